"""A study's file, its keys and its cases."""
