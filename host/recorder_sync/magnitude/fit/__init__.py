"""A region's own scale from its readings, and the review of any scale."""
