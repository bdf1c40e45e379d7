"""The exported configuration, put through the arithmetic of SeisComP's source. SeisComP itself is not run.

The facts are from `libs/seiscomp/processing` of SeisComP/common, and each is marked with its file.
"""

import math

import numpy as np
import pytest

from recorder_sync import api
from test_support.signals import pendulum

pytestmark = pytest.mark.filterwarnings("ignore::recorder_sync.api.RecorderSyncWarning")

DEPTH_KM, HERTZ = 7, 2
GROUND_NM = {"Z": 300, "N": 1000, "E": 700}  # a sine on each component
VERTICAL = ["anu", "eastern-australia", "south-australia", "tasmania", "victoria-vertical", "western-australia"]
HORIZONTAL = ["bakun-joyner", "hutton-boore", "iaspei-ml", "mundaring", "richter", "victoria", "victoria-1985"]
COMBINERS = {"max": max, "average": lambda n, e: (n + e) / 2, "geometric_mean": lambda n, e: math.sqrt(n * e)}
USER = """format_version = 1
name = "mine"
citation = "ours"
based_on = "hutton-boore"
"""


def seiscomp(text, kind, epicentral_km):
    """The magnitude at AU.TMD, a station at sea level with a 4.5 Hz geophone."""
    written = dict(line.split(" = ") for line in text.splitlines() if line and not line.startswith("#"))

    def setting(name, default):  # processor.cpp
        keys = (f"module.trunk.{level}.{name}" for level in ("AU.TMD", "AU", "global"))
        return next((written[key].strip('"') for key in keys if key in written), default)

    # amplitudeprocessor.cpp, amplitudes/ML.cpp
    gain, period_s, damping = (
        float(setting(f"amplitudes.WoodAnderson.{name}", usual))
        for name, usual in (("gain", 2080), ("T0", 0.8), ("h", 0.7))
    )
    mm_per_nm = 1e-6 * gain * abs(pendulum(HERTZ, 1 / period_s, damping))
    if setting(f"amplitudes.{kind}.enableResponses", "false") != "true":
        mm_per_nm *= abs(pendulum(HERTZ, 4.5, 0.7))
    assert setting(f"amplitudes.{kind}.preFilter", "BW(3,0.5,12)" if kind == "MLc" else "") == ""
    if kind == "MLv":
        size_nm = 2 * GROUND_NM["Z"]  # amplitudes/MLv.cpp
    else:  # amplitudes/MLh.cpp, which is the type ML, and amplitudes/MLc.cpp
        combiner = setting(f"amplitudes.{kind}.combiner", "max" if kind == "MLc" else "average")
        size_nm = COMBINERS[combiner](GROUND_NM["N"], GROUND_NM["E"])

    km, table = epicentral_km, f"magnitudes.{kind}.logA0"  # magnitudes/ML.cpp, magnitudes/MLv.cpp
    if kind == "MLc":  # magnitudes/MLc.cpp
        assert setting("magnitudes.MLc.calibrationType", "parametric") == "A0"
        is_slant = setting("magnitudes.MLc.distMode", "hypocentral") == "hypocentral"
        km, table = np.hypot(km, DEPTH_KM * is_slant), "magnitudes.MLc.A0.logA0"
    nodes_km, log_a0 = np.array([pair.split(":") for pair in setting(table, "").split(",")], float).T
    assert (np.diff(nodes_km) > 0).all()
    at_km = np.interp(km, nodes_km, log_a0, math.nan, math.nan)  # magnitudes/utils.cpp
    return math.log10(size_nm * mm_per_nm) - at_km + float(setting(f"magnitudes.{kind}.offset", 0))


def check(scale, kind, components, asked=None):
    km = np.concatenate([np.geomspace(1, 880, 60), np.arange(20, 470, 10) + 0.01])
    theirs = seiscomp(api.seiscomp_config(scale, magnitude_type=asked, network_code="AU", depth_km=DEPTH_KM), kind, km)
    rows = [
        (event, "TMD", name, GROUND_NM[name], HERTZ, each, DEPTH_KM)
        for event, each in enumerate(km)
        for name in components
    ]
    headers = "event", "station", "component", "ground_nm", "frequency_hz", "epicentral_km", "depth_km"
    events = api.compute(api.read_readings(dict(zip(headers, zip(*rows, strict=True), strict=True))), scale)
    ours = np.array([event.magnitude for event in events], float)
    assert np.isfinite(ours).sum() > 30
    assert theirs == pytest.approx(ours, abs=0.006, nan_ok=True)


@pytest.mark.parametrize("scale", VERTICAL)
def test_a_vertical_scale_allows_for_the_doubled_amplitude(scale):
    check(scale, "MLv", "Z")


@pytest.mark.parametrize("kind", ["ML", "MLc"])
@pytest.mark.parametrize("scale", HORIZONTAL)
def test_a_horizontal_scale_gives_the_same_magnitudes(scale, kind):
    check(scale, kind, "NE", kind)


@pytest.mark.parametrize(("kind", "components"), [("MLv", "Z"), ("ML", "NE")])
def test_a_vertical_term_and_a_vector_sum_are_carried_by_the_table(write, kind, components):
    scale = write("mine.toml", USER + 'components = "horizontal-vector"\nvertical_term = 0.13\n')
    if kind == "MLv":
        check(scale, kind, components, kind)
        return
    # The mean of two amplitudes times root 2 is their vector sum only if they are equal.
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(GROUND_NM, "E", GROUND_NM["N"])
        check(scale, kind, components, kind)


def test_what_seiscomp_cannot_express_is_said(cli):
    done = cli("scales", "seiscomp", "victoria-vertical")
    assert "true only for a depth of 10 km" in done.err
    assert "stops at 8 degrees" in done.err
    assert "doubles every MLv amplitude" in done.err
    assert "no rule for a vertical" in cli("scales", "seiscomp", "richter", "--type", "MLv").err
    assert "--network-code" in cli("scales", "seiscomp", "victoria").err
    assert "no Wood-Anderson scale" in cli("scales", "seiscomp", "lee").error
