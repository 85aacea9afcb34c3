"""The proposal for a client: one content, made from the run folder alone, for the page and for Word."""
