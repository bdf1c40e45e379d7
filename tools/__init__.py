"""For developers: runtime set-up and benchmarks."""
