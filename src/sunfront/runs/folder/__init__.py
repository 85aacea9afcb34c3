"""The run folder: its records and tables, how it is written, and how it is read."""
