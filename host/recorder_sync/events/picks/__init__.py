"""Picks from an analyst or another picker: reading them, and adding them to events."""
