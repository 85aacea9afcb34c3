"""From a table of designs to its front, and to one design for each rule."""
