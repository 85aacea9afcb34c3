"""From a table's columns to the series that was asked for."""
