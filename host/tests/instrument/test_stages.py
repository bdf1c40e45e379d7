"""Each defect of a response either leaves the true gain, with a remark, or is refused with its cause."""

import numpy as np
import pytest
from obspy import Inventory
from obspy.core.inventory import Network

from recorder_sync.base.progress import Reporter
from recorder_sync.network.stations.reader import read_metadata
from test_support.responses import COUNTS_PER_V, V_PER_M_S, digital_stage, geophone, true_gain
from test_support.signals import flat_response, station

HZ = np.array([1, 3, 10])


def read(response, band="EH"):
    """Returns the vertical's response or else the cause, and the remarks on it."""
    found = read_metadata(Inventory([Network("XX", [station(response=response, band=band)])]), Reporter())
    name = f"XX.AAA..{band}Z"
    remarks = " ".join(each.text for each in found.remarks if each.subject_id == name)
    return found.epochs[name][0].response if name in found.epochs else found.channels[name][0].no_response, remarks


def spoiled(overall=(), sensor=(), digitiser=(), stages=2, extra=None):
    response = geophone()
    for part, changes in zip(
        (response.instrument_sensitivity, *response.response_stages), (overall, sensor, digitiser), strict=True
    ):
        for key, value in dict(changes).items():
            setattr(part, key, value(getattr(part, key)) if callable(value) else value)
    response.response_stages = response.response_stages[:stages] + ([extra] if extra else [])
    return response


def times(factor):
    return lambda value: value * factor


NOMINAL_AT_1_HZ = {
    "stage_gain": V_PER_M_S,
    "stage_gain_frequency": 1,
    "normalization_frequency": 1,
    "normalization_factor": 1,
}


@pytest.mark.parametrize(
    ("response", "remark"),
    [
        (spoiled(), ""),
        (spoiled({"value": times(-1)}, {"stage_gain": times(-1)}), ""),
        (spoiled({"value": 1}), ""),
        (spoiled({"output_units": None}, digitiser={"output_units": None}), ""),
        (spoiled({"value": times(1e-9), "input_units": "nm/s"}), ""),
        (spoiled({"value": times(2 * np.pi * 20), "input_units": "M"}), ""),
        (spoiled({"value": times(1.1)}), "0.909 times its stated sensitivity; the stages are used"),
        (spoiled(extra=digital_stage(3, None, "COUNTS")), "is passed over"),
        (spoiled({"frequency": 0.1}, extra=digital_stage(3, None, "COUNTS")), "outside its passband"),
        (spoiled({"value": 0}), ""),
        (spoiled(sensor={"poles": lambda poles: [poles[0]] * 2}), "taken as a conjugate pair"),
        (spoiled(digitiser={"stage_gain": None}), "a stage is incomplete"),
        (spoiled(stages=1), "its stages end in 'V'; its poles, zeros and overall sensitivity are used"),
        (spoiled(sensor={"stage_gain": 1}, digitiser={"stage_gain": 1}), "placeholders"),
        (spoiled(sensor={"normalization_factor": times(40)}), "normalisation factor is wrong"),
        (spoiled(sensor={"poles": lambda poles: [-each for each in poles]}), "positive real part"),
        (
            spoiled({"value": V_PER_M_S * COUNTS_PER_V, "frequency": 1}, NOMINAL_AT_1_HZ, {"stage_gain_frequency": 1}),
            "outside its passband",
        ),
    ],
)
def test_a_harmless_defect_leaves_the_true_gain(response, remark):
    found, remarks = read(response)
    assert found.gain(HZ) == pytest.approx(true_gain(HZ), rel=0.002)
    assert remark in remarks
    assert bool(remarks) == bool(remark)


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (spoiled({"value": times(1 / COUNTS_PER_V), "output_units": "V"}, stages=1), "ends in 'V', not in counts"),
        (spoiled({"value": times(1 / COUNTS_PER_V)}, stages=1), "adds no digitiser"),
        (spoiled({"value": times(1 / COUNTS_PER_V)}, {"output_units": "COUNTS"}, stages=1), "a sensor's volts"),
        (spoiled({"value": times(10)}), "0.1 times its stated sensitivity"),
        (spoiled(digitiser={"stage_gain": times(2)}), "2 times its stated sensitivity"),
        (spoiled({"value": times(10)}, {"poles": [], "zeros": []}), "0.1 times its stated sensitivity"),
        (spoiled({"value": times(10)}, extra=digital_stage(3, None, "COUNTS")), "0.1 times its stated sensitivity"),
        (spoiled({"value": None}, digitiser={"stage_gain": None}), "no overall sensitivity"),
        (spoiled({"input_units": "M/S**2"}), "first stage is to 'M/S', but its sensitivity is to 'M/S**2'"),
        (spoiled({"input_units": "NM/S"}), "first stage is to 'M/S', but its sensitivity is to 'NM/S'"),
        (spoiled({"input_units": "PA"}, {"input_units": "PA"}), "no unit of ground motion"),
        (spoiled(sensor={"poles": lambda poles: [poles[0], poles[0] * 1.1]}), "lacks its conjugate"),
        (spoiled({"frequency": 0.1}, digitiser={"stage_gain": None}), "outside its passband"),
        (spoiled({"frequency": 0.1}, stages=1), "outside its passband"),
        (spoiled(sensor={"pz_transfer_function_type": "LAPLACE (HERTZ)"}, stages=1), "in Hz and labelled rad/s"),
        (spoiled({"input_units": "NM/S"}, {"input_units": "NM/S"}), "too high"),
        (spoiled({"input_units": "M"}, {"input_units": "M"}), "flat to displacement"),
        (spoiled({"input_units": "M/S**2"}, {"input_units": "M/S**2"}), "poles and zeros are a geophone's"),
        (flat_response(1), "placeholder"),
        (flat_response(800), "a sensor's volts"),
    ],
)
def test_a_defect_that_leaves_the_gain_in_doubt_is_refused(response, cause):
    assert cause in read(response)[0]


def test_poles_in_hertz_that_are_labelled_as_radians_are_refused():
    response = geophone(at_hz=5)
    response.response_stages[0].poles = [pole / (2 * np.pi) for pole in response.response_stages[0].poles]
    assert "in Hz and labelled rad/s" in read(response)[0]


def test_poles_that_are_rightly_in_hertz_may_have_a_nominal_normalisation():
    response = geophone(at_hz=5)
    sensor = response.response_stages[0]
    sensor.poles, sensor.pz_transfer_function_type = [pole / (2 * np.pi) for pole in sensor.poles], "LAPLACE (HERTZ)"
    sensor.normalization_factor, sensor.stage_gain = 1, V_PER_M_S
    assert read(response)[0].gain(HZ) == pytest.approx(true_gain(HZ), rel=0.002)


@pytest.mark.parametrize(
    ("band", "response", "motion", "words"),
    [
        ("HN", flat_response(4e5, "M/S**2"), "acceleration", "taken as flat"),
        ("HN", flat_response(4e5, "M/S"), None, "its code is an accelerometer's"),
        ("HN", geophone(), "velocity", "its code is an accelerometer's"),
        ("HH", flat_response(6e8, "M/S**2"), None, "its code is a seismometer's"),
        ("HH", flat_response(4e5, "M/S**2"), "acceleration", "its code is a seismometer's"),
    ],
)
def test_a_code_that_contradicts_the_units_is_overruled_only_if_the_gain_bears_them_out(band, response, motion, words):
    found, remarks = read(response, band)
    assert getattr(found, "motion", None) == motion
    assert words in (remarks if motion else found)
