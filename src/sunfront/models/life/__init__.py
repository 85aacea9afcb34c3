"""How a battery ages, and the project's years in their order."""
