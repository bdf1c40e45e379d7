"""Instrumental intensity on the Modified Mercalli scale."""

import math

CITATION = "Worden and others (2012)"

# Each line holds from its log10 of PGV in cm/s upwards. The lowest, for intensities under 2, is as ShakeMap has it.
_LINES = ((0.53, 2.89, 3.16), (-1.21, 3.78, 1.47), (-math.inf, 4.62, 2.17))
_LEAST, _MOST = 1.0, 10.0


def intensity(pgv_mm_s: float) -> float:
    """Returns the intensity for the larger horizontal's PGV. Like ShakeMap 4, it does not use the PGA."""
    if pgv_mm_s <= 0:
        return _LEAST
    log_pgv = math.log10(pgv_mm_s / 10)
    constant, slope = next((constant, slope) for least, constant, slope in _LINES if log_pgv >= least)
    return min(max(constant + slope * log_pgv, _LEAST), _MOST)
