"""One pymoo Problem per paper."""
