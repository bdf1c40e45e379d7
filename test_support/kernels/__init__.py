"""Helpers that make the same calls of kernels in every way that they can run."""
