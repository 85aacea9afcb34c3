"""How names, numbers, dates and units are written in cells of text."""
