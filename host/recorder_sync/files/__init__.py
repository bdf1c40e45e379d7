"""Reads people's files as they come, and writes ours so that they survive a power cut."""
