"""Finds and locates the events in a network's records, and decides which part of each record belongs to which."""
