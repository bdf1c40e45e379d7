"""Events, waveforms and stations in the formats that other programs read."""
