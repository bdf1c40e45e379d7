"""Calibration: what pulses through a sensor's calibration coil say about its response.

A recorder's own pulses are fitted (`fits`), compared with their epoch (`checks`, `history`), and then used to verify a
record's gain (`bracket`) or to propose a new epoch (`proposals`). Bench work needs no network: `recording`, `search`
and `found` measure the pulses in anybody's file, and `sweep` and `coil` handle sine sweeps and weight lifts.
"""
