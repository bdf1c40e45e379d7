"""A network as static HTML."""
