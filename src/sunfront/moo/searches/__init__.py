"""Which designs to try."""
