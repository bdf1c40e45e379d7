"""Each scale against its paper, through the Python interface. Expected values are worked out here, from the papers."""

import statistics
from math import exp, hypot, log, pi, radians, sin
from math import log10 as lg

import numpy as np
import pytest

from recorder_shared import formulas
from recorder_sync import api

pytestmark = pytest.mark.filterwarnings("ignore::recorder_sync.api.RecorderSyncWarning")
DEGREE_KM = 111.19492664
USER = 'format_version = 1\nname = "mine"\ncitation = "ours"\n'


def one(scale, **reading):
    return api.station_magnitude(scale, **reading).magnitude


def events(scale, options=None, **columns):
    return api.compute(api.read_readings(columns), scale, **options or {})


def victoria(r):
    return 0.7 + lg(r) + 0.0056 * r * exp(-0.0013 * r)


def stewart(ground_nm, hz, km):
    return 4.85 + lg(2e-6 * ground_nm) + 0.84 * lg(km) + 0.0003 * hz * km / 2.3 - 2.89 * lg(hz) + 2.45 * lg(hz) ** 2


def alewine(k, degrees):
    return lg(20) + 5.04 + (48.25 * k * (degrees - 90) + lg(sin(radians(degrees))) + (lg(degrees) - 1.954) / 3) / 2


LOCAL = {"wa_mm": 10, "epicentral_km": 120, "depth_km": 50}  # so R is 130 km
REGIONAL = {"ground_nm": 500, "frequency_hz": 4, "epicentral_km": 150}
SURFACE = {"ground_nm": 40_000, "period_s": 20, "epicentral_km": 60 * DEGREE_KM}
WHITE = 2.07 + lg(2 * 0.5 * 2 * pi * 4) + 1.31 * lg(150 / DEGREE_KM) + 0.08 * 150 / DEGREE_KM
PUBLISHED = {
    "victoria": (LOCAL | {"station": "TMD"}, 1 + victoria(130) - 0.66),
    "victoria-vertical": (LOCAL | {"station": "TMD"}, 1.05 + victoria(130)),
    "victoria-1985": (LOCAL | {"station": "TMD"}, 1.7 + lg(130) + 0.00301 * 130 - 0.67),
    "bakun-joyner": (LOCAL, 1.7 + lg(130) + 0.00301 * 130),
    "south-australia": (LOCAL, 1.7 + 1.1 * lg(120) + 0.0013 * 120),
    "south-australia-hypocentral": (LOCAL, 1.7 + 1.1 * lg(130) + 0.0013 * 130),
    "western-australia": (LOCAL, 1.66 + 1.137 * lg(130) + 0.000657 * 130),
    "eastern-australia": (LOCAL, 1 + 1.34 * lg(1.3) + 0.00055 * 30 + 3.13),
    "hutton-boore": (LOCAL, 1 + 1.11 * lg(1.3) + 0.00189 * 30 + 3),
    "iaspei-ml": (LOCAL, lg(1e7 / 2080) + 1.11 * lg(130) + 0.00189 * 130 - 2.09),
    "mcgregor-ripper": (LOCAL, 1 + 2.26 + 0.00746 * 130 - 0.0000051 * 130**2),
    "richter": (LOCAL, 4.1),
    "drake": (LOCAL, 4.0),
    "mundaring": (LOCAL, 4.24),
    "tasmania": ({"station": "TAU", "trace_mm": 24, "pen_gain": 20, "epicentral_km": 100}, 4.0),
    "anu": ({"station": "CAN", "trace_half_mm": 70, "epicentral_km": 100}, 3.0),
    "lee": ({"duration_s": 100, "epicentral_km": 20}, 4 + 0.07 - 0.87),
    "gibson": ({"duration_s": 100, "hypocentral_km": 50}, -1.06 + 1.04 * 2**1.612 + 0.15),
    "gregson": ({"station": "KLB", "duration_s": 100, "coda_mm": 2, "epicentral_km": 100}, 4.2 + lg(2) + 3 - 4.1),
    "white": (REGIONAL, WHITE),
    "white-to-ml": (REGIONAL, (WHITE - 0.7) / 0.71),
    "ml-to-white": ({"magnitude": 3}, 2.83),
    "stewart": (REGIONAL, stewart(500, 4, 150)),
    "stewart-to-ml": (REGIONAL, 1.05 * stewart(500, 4, 150)),
    "stewart-to-ml-1972": ({"magnitude": 3}, 1.33 * 3 - 0.73),
    "ml-1972-to-stewart": ({"magnitude": 3.26}, 3),
    "ml-1972-to-ml": ({"magnitude": 3.26}, 3.15),
    "mlg": (REGIONAL | {"station": "ELC"}, 2.94 + 0.833 * lg(15) + 0.4342 * 0.06 + lg(0.5) + 0.26),
    "mlg-model1": (REGIONAL | {"station": "ELC"}, 2.94 + 0.833 * lg(15) + 0.4342 * 0.45 + lg(0.5) + 0.27 - 0.161),
    "ms-gutenberg": (SURFACE, lg(40) + 1.656 * lg(60) + 1.818),
    "ms-prague": (SURFACE | {"depth_km": 80}, lg(2) + 1.66 * lg(60) + 3.3 + 0.25),
    "ms-alewine": (SURFACE | {"component": "Z"}, lg(2) + alewine(1.2e-4, 60) - 0.17),
    "ms-alewine-oceanic": (SURFACE, lg(2) + alewine(3e-4, 60)),
    "mw": ({"moment_dyn_cm": 1e25}, 25 / 1.5 - 10.7),
    "mw-1982": ({"moment_n_m": 1e18}, 6),
    "mw-iaspei": ({"moment_n_m": 1e18}, (18 - 9.1) / 1.5),
    "felt-victoria": ({"felt_radius_km": 30, "depth_km": 10}, 1.01 * log(hypot(30, 10)) + 0.43),
    "felt-mccue": ({"felt_radius_km": 30, "depth_km": 10}, 1.01 * log(30) + 0.13),
}


def test_every_scale_has_a_case():
    assert set(api.scale_names()) == {*PUBLISHED, "mb", "ms-marshall-basham"}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_formula(name):
    reading, expected = PUBLISHED[name]
    assert one(name, **reading) == pytest.approx(expected, abs=0.001)


def test_scales_whose_tables_the_user_gives(write):
    q = write("q.dat", "# Q\n2\n20 80\n2\n0 100\n2 2\n6.0 6.4\n7.0 7.8\n")
    b, p = write("b.csv", "distance (deg),B (nm)\n20,1.0\n100,1.8\n"), write("p.csv", "T;P\n10;-0,3\n30;0,1\n")
    reading = SURFACE | {"depth_km": 50}
    assert one(api.load_scale("mb", tables={"q": q}), **reading) == pytest.approx(lg(2) + 7.0, abs=0.001)
    ms = api.load_scale("ms-marshall-basham", tables={"b": b, "p": p})
    assert one(ms, **reading) == pytest.approx(lg(40_000) + 1.4 - 0.1, abs=0.001)
    with pytest.raises(api.RecorderSyncError, match="--table q=FILE"):
        one("mb", **reading)


def test_moment_and_energy_from_a_spectral_level():
    event = events("mw", spectral_level_m_s=[1e-6], epicentral_km=[10])[0]
    moment_n_m = 4 * pi * 2700 * 3500**3 * 1e-6 * 1e4 / 0.85
    assert (event.moment_n_m, event.energy_j) == pytest.approx((moment_n_m, moment_n_m * 3e6 / 6e10), rel=1e-3)


def test_the_printed_wood_anderson_magnifications(paper_table):
    for row in paper_table("wood-anderson-magnification"):
        trace_mm = formulas.trace_mm(formulas.wood_anderson_nm(1e6, float(row["frequency_hz"]), 0.8), 2800)
        assert trace_mm == pytest.approx(float(row["magnification"]), rel=0.006)


def test_richter_s_table(paper_table):
    rows = paper_table("richter-1958-log-a0")
    found = events("richter", wa_mm=[1] * len(rows), epicentral_km=[row["epicentral_km"] for row in rows])
    assert [event.magnitude for event in found] == [float(row["minus_log_a0"]) for row in rows]


def test_every_cell_of_alewine_s_table(paper_table, write):
    rows = paper_table("alewine-table1")
    errors = []
    for k in {row["k_per_km"] for row in rows}:
        cells = [row for row in rows if row["k_per_km"] == k]
        scale = write("k.toml", f'{USER}based_on = "ms-alewine"\ncoefficients.absorption_per_km = {k}')
        degrees = [float(row["distance_km"]) / 111.2 for row in cells]
        ones = np.ones(len(cells))
        found = events(scale, {"extrapolate": True}, ground_um=ones, period_s=20 * ones, epicentral_deg=degrees)
        errors += [event.magnitude - float(row["minus_log_bt"]) for event, row in zip(found, cells, strict=True)]
    assert len(errors) == 1019
    assert np.abs(errors).max() <= 0.004 + 1e-9


def test_alewine_s_normalisation_is_as_printed(write):
    scale = write("k.toml", f'{USER}based_on = "ms-alewine-oceanic"\ncoefficients.standard_absorption_per_km = 1.2e-4')
    expected = lg(2) + alewine(3e-4, 60) - 0.434 * 60 * DEGREE_KM * (1.2e-4 - 3e-4)
    assert one(scale, **SURFACE) == pytest.approx(expected, abs=0.001)


def test_wilkie_s_table_8_follows_from_table_4(paper_table):
    rows = paper_table("wilkie-tables4-8-site-terms")
    assert len(rows) == 17
    for row in rows:
        found = api.station_magnitude("victoria", station=row["station"], wa_mm=1, hypocentral_km=100)
        assert found.log_s == float(row["log_s"]) == pytest.approx(0.7 - float(row["p1"]))
        assert found.magnitude == pytest.approx(victoria(100) - 0.7 + float(row["p1"]), abs=0.001)


def test_the_papers_other_station_and_distance_terms(paper_table):
    def shift(scale, station, km=30):
        reading = {"ground_nm": 100, "frequency_hz": 5, "epicentral_km": km, "depth_km": 0}
        return one(scale, station=station, **reading) - one(scale, station="NONE", **reading)

    for row in paper_table("wilkie-table7-corrections"):
        if printed := row["correction_8_or_more"] or row["correction_3_or_more"]:
            assert shift("victoria-1985", row["station"]) == pytest.approx(float(printed), abs=0.0011)
    for row in paper_table("leu-table4-station-terms"):
        assert shift("mlg-model1", row["station"]) == pytest.approx(-float(row["model1"]), abs=0.0011)
        assert shift("mlg", row["station"]) == pytest.approx(-float(row["model3"]), abs=0.0011)
    for row in paper_table("leu-table2-distance-terms"):
        km = float(row["from_km"]) or 1  # a bin includes its lower edge
        expected = 2.94 + 0.833 * lg(km / 10) + 0.4342 * 0.003 * km - float(row["d"])
        assert one("mlg-model1", ground_um=1, epicentral_km=km) == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("column", "printed"), [("ml_old", [1.96, 0.32, 2.34, 0.30]), ("ml_new", [1.77, 0.16, 2.47, 0.20])]
)
def test_wilkie_s_table_9(cli, reference, column, printed):
    path = reference.parent / "papers/tables/wilkie-table9-events.csv"
    found = cli("magnitude", path, "--column", f"magnitude={column}", "--json").json["events"]
    assert [event[key] for event in found for key in ("magnitude", "sd")] == pytest.approx(printed, abs=0.01)


@pytest.mark.parametrize(("scale", "wa_mm"), [("hutton-boore", 2.747), ("iaspei-ml", 2.079)])
@pytest.mark.parametrize(
    "given", [{"ground_nm": 1000}, {"velocity_um_s": 31.416}, {"trace_mm": 50, "magnification": 5e4}]
)
def test_a_micron_at_five_hertz(scale, wa_mm, given):
    at = {"frequency_hz": 5, "hypocentral_km": 100}
    assert one(scale, **given, **at) == pytest.approx(3 + lg(wa_mm), abs=0.002)


def test_no_constant_converts_the_wood_anderson_conventions():
    def shift(**timing):
        reading = {"wa_mm": 1, "hypocentral_km": 100, **timing}
        return one("hutton-boore", wa_magnification=2080, wa_damping=0.7, **reading) - one("hutton-boore", **reading)

    assert [shift(frequency_hz=1.25), shift(frequency_hz=20)] == pytest.approx([0.07, 0.13], abs=0.005)
    assert shift() == pytest.approx(lg(2600 / 2080), abs=0.001)
    assert one("iaspei-ml", wa_nm=480.8, hypocentral_km=100) == pytest.approx(3, abs=0.005)


@pytest.mark.parametrize(("rule", "expected"), [("mean", 1.825), ("median", 2.05), ("trimmed-mean", 1.90)])
def test_averages(rule, expected):
    sizes = [2.1, 1.0, 2.2, 2.0]
    found = events("victoria", {"average": rule}, event="aaaab", station="ABCDA", magnitude=[*sizes, 3])
    assert (found[0].magnitude, found[0].sd) == pytest.approx((expected, statistics.stdev(sizes)), abs=0.001)
    assert (found[1].magnitude, found[1].sd) == (3, None)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("largest", lg(8)),
        ("vertical", lg(8)),
        ("horizontal-mean", lg(12) / 2),
        ("horizontal-amplitude-mean", lg(3.5)),
        ("horizontal-vector", lg(5)),
        ("each", lg(12) / 2),
    ],
)
def test_component_rules(write, rule, expected):
    scale = write("rule.toml", f'{USER}based_on = "hutton-boore"\ncomponents = "{rule}"')
    found = events(scale, station="AAA", component=["HHN", "east", "z"], wa_mm=[3, 4, 8], hypocentral_km=[100] * 3)
    assert found[0].magnitude == pytest.approx(3 + expected, abs=0.001)


@pytest.mark.parametrize(
    ("scale", "reading", "why"),
    [
        ("bakun-joyner", {"wa_mm": 1, "hypocentral_km": 476}, "0 to 475 km"),
        ("mcgregor-ripper", {"wa_mm": 1, "hypocentral_km": 15}, "16 to 600 km"),
        ("richter", {"wa_mm": 1, "epicentral_km": 601}, "0 to 600 km"),
        ("gibson", {"duration_s": 900, "hypocentral_km": 50}, "magnitudes of 0.5 to 3.5"),
        ("ms-prague", SURFACE | {"period_s": 12}, "periods of 17 to 23 s"),
    ],
)
def test_outside_its_range_a_scale_says_why_or_marks_its_value(scale, reading, why):
    refused, marked = (api.station_magnitude(scale, extrapolate=flag, **reading) for flag in (False, True))
    assert (refused.magnitude, refused.used) == (None, False)
    assert why in refused.reason
    assert marked.used
    assert marked.extrapolated
    assert why in marked.notes[0]


def test_site_terms_of_either_sign_and_probation(write):
    def scale(terms):
        return write("site.toml", f'{USER}based_on = "hutton-boore"\n[site_terms]\n{terms}')

    reading = {"station": "dam", "wa_mm": 1, "hypocentral_km": 100}
    assert one(scale('sign = "subtract"\nstations.DAM = 0.2'), **reading) == 2.8
    assert one(scale('sign = "add"\nstations.DAM = 0.2'), **reading) == 3.2
    assert one(scale('sign = "add"\nstations = {DAM = 0.2, XX.DAM = 0.3}'), network="XX", **reading) == 3.3
    with pytest.raises(api.RecorderSyncError, match="sign"):
        one(scale("stations.DAM = 0.2"), **reading)
    waiting = scale('sign = "add"\nunlisted = "probation"\nstations.A = 0.2')
    event = events(waiting, station="AB", wa_mm=[1, 10], hypocentral_km=[100, 100])[0]
    assert (event.magnitude, event.stations[1].magnitude, event.stations[1].used) == (3.2, 4, False)


def test_a_user_s_table_and_parham_s_coefficients_by_station(write):
    write("curve.csv", "Distance (km);log A0\n0;-1,3\n60;-2,8\n100;-3,0\n")
    table = write("table.toml", f'{USER}based_on = "richter"\ntables.attenuation = "curve.csv"')
    assert one(table, wa_mm=1, epicentral_km=80) == 2.9
    assert "0 to 100 km" in api.station_magnitude(table, wa_mm=1, epicentral_km=101).reason
    own = "constant = -1, log_duration = 1.5, log_duration_squared = 0.25, per_km = 0.001, per_km_depth = 0.01"
    parham = write(
        "p.toml", f'{USER}formula = "duration"\ndistance = "epicentral"\nstation_coefficients.ADE = {{{own}}}'
    )
    reading = {"duration_s": 100, "epicentral_km": 50, "depth_km": 10}
    assert one(parham, station="ADE", **reading) == pytest.approx(-1 + 3 + 1 + 0.05 + 0.1)
    assert "no coefficients" in api.station_magnitude(parham, station="CLV", **reading).reason


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('based_on = "richter"\ntables.attenuation = {distance_km = [0, 100], log_a0 = [1.4, 3]}', "minus_log_a0"),
        ('based_on = "richter"\ntables.attenuation = {distance_km = [9, 5], minus_log_a0 = [1, 3]}', "must rise"),
        ('based_on = "bad.toml"', "circle"),
        ('based_on = "victoia"', "did you mean victoria"),
        ('based_on = "victoria"\ncoefficients.spredding = 1', "did you mean 'spreading'"),
        ('formula = "local"', "distance"),
    ],
)
def test_a_wrong_scale_file_names_the_cause(write, text, cause):
    with pytest.raises(api.RecorderSyncError, match=cause):
        api.load_scale(write("bad.toml", USER + text))


def test_every_scale_is_listed_shown_and_plotted(cli, tmp_path):
    listed = cli("scales", "--json").json["scales"]
    assert [scale["name"] for scale in listed] == api.scale_names()
    for scale in listed:
        assert scale["citation"] in cli("scales", "show", scale["name"]).out
    assert cli("scales", "plot", *PUBLISHED, "--output", tmp_path / "all.svg").status == 0
    assert all(name in (tmp_path / "all.svg").read_text() for name in PUBLISHED)
