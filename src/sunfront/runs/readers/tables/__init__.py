"""From a file's bytes to a table with timestamps, and what the file says of itself."""
