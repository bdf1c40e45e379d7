"""Each command calls the Python interface and shows the result. A module is imported only when its command runs."""
