"""A year of each kind of system, step by step, for many designs at once."""
