"""The tables of a study, each declared once. A problem only overrides their defaults."""
