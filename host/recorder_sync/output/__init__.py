"""Results as text, JSON, plots, pages and the formats of other programs. Nothing here computes a result."""
