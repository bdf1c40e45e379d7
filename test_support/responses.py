"""A geophone and a digitiser as an inventory lists them, stage by stage, for tests to spoil."""

import numpy as np
from obspy.core.inventory import CoefficientsTypeResponseStage, InstrumentSensitivity, PolesZerosResponseStage, Response

from test_support.signals import pendulum

NATURAL_HZ, DAMPING, V_PER_M_S, COUNTS_PER_V = 4.5, 0.7, 100, 4e6


def true_gain(hz):
    """In counts per m/s."""
    return V_PER_M_S * COUNTS_PER_V * abs(pendulum(hz, NATURAL_HZ, DAMPING))


def digital_stage(number, gain, units_in, at_hz=20):
    decimation = {"input_sample_rate": 100, "factor": 1, "offset": 0, "delay": 0, "correction": 0}
    return CoefficientsTypeResponseStage(
        *(number, gain, at_hz, units_in, "COUNTS", "DIGITAL"),
        numerator=[],
        denominator=[],
        **{f"decimation_{key}": value for key, value in decimation.items()},
    )


def geophone(at_hz=20, factor=1):
    poles = list(np.roots([1, 2 * DAMPING, 1]) * 2 * np.pi * NATURAL_HZ)
    shape = abs(pendulum(at_hz, NATURAL_HZ, DAMPING))
    sensor = PolesZerosResponseStage(
        *(1, V_PER_M_S * shape, at_hz, "M/S", "V", "LAPLACE (RADIANS/SECOND)", at_hz, [0j, 0j], poles),
        normalization_factor=1 / shape,
    )
    return Response(
        instrument_sensitivity=InstrumentSensitivity(factor * true_gain(at_hz), at_hz, "M/S", "COUNTS"),
        response_stages=[sensor, digital_stage(2, factor * COUNTS_PER_V, "V", at_hz)],
    )
