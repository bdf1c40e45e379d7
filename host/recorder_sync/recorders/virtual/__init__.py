"""Recorders without hardware: the real firmware in a process of its own, fed from waveform files."""
