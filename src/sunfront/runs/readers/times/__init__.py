"""From timestamps to a regular axis in standard time, and to whole years."""
