"""Results as lines for a terminal. Every table is laid out by `table.py`."""
