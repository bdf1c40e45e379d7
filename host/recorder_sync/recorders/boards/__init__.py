"""Looking after a real board: installing, configuring and testing it, and reading its card."""
