"""Studies, batches and their results."""
