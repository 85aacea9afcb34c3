"""The proposal's charts and diagram. They are drawn at 72 dpi, so that a point is one of the page's CSS pixels."""
