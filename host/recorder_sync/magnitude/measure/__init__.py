"""Turns a network's records into readings: amplitudes, durations and ground motion."""
