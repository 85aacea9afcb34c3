"""Bills, and money over a project's life."""
