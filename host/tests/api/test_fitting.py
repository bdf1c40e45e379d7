"""Fitting and reviewing scales from Python, against planted values."""

import subprocess
import sys
import tomllib
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pytest

from recorder_sync import api
from tools.planted import Planted

pytestmark = pytest.mark.filterwarnings("ignore::recorder_sync.api.RecorderSyncWarning")


def hutton_boore(km):
    return 1.11 * np.log10(km / 100) + 0.00189 * (km - 100) + 3


@pytest.fixture
def made(tmp_path, monkeypatch):
    """r.csv, in the current folder, has readings without noise for every fit."""
    monkeypatch.chdir(tmp_path)
    made = Planted(60, 6, 6, (10, 400))
    made.write(
        tmp_path / "r.csv",
        hypocentral_km=made.km,
        depth_km=0,
        time=np.where(made.event < 30, "1985-06-01T00:00:00", "1988-06-01T00:00:00"),
        wa_mm=made.wa_mm(hutton_boore(made.km), 0),
        duration_s=10 ** ((made.size + made.site + 0.87) / 2),
        felt_radius_km=np.exp((made.size - 0.4) / 1.1),
        magnitude=made.size,
    )
    return made


def files():
    return sorted(path.name for path in Path().iterdir())


def test_a_fitted_scale_goes_straight_to_compute_and_review_and_nothing_is_written(made):
    readings = api.read_readings("r.csv")
    fit = api.fit_joint(readings, scale="richter", distance="hypocentral")
    assert isinstance(fit.attenuation, api.ParametricAttenuation)
    assert fit.attenuation.coefficients["spreading"].value == pytest.approx(1.11)
    assert [site.log_s for site in fit.sites] == pytest.approx(made.site_terms)
    assert {site.status for site in fit.sites} == {api.SiteStatus.RELIABLE}
    assert [each.magnitude for each in api.compute(readings, fit.fitted_scale)] == pytest.approx(made.sizes, abs=0.001)
    old, new = api.review_scale(readings, scale=["richter", fit.fitted_scale]).reviews
    assert (new.scale.name, fit.scale_file, fit.report) == ("fitted-joint", None, None)
    assert new.scatter < 0.001 < 0.1 < old.scatter
    assert files() == ["r.csv"]


def test_columns_in_memory_with_arrays_for_options_and_a_mapping_of_known_events(made):
    terms = np.where(made.km < 200, 0.1, -0.1)
    columns = {"event": made.event, "station": made.names[made.station], "epicentral_km": made.km}
    readings = api.read_readings(columns | {"magnitude": made.size + made.site + terms})
    fit = api.fit_joint(
        readings, edges=np.arange(0, 401, 200), known={"7": made.sizes[7]}, name="ours", output="a.toml"
    )
    assert [(each.from_km, each.to_km) for each in fit.distance] == [(0, 200), (200, 400)]
    assert [each.term for each in fit.distance] == pytest.approx([0.1, -0.1])
    assert api.load_scale("a.toml").name == "ours"
    record = tomllib.loads(Path("a.toml").read_text())["fit"]
    assert (record["data"], record["options"]["edges"], "sha256" in record) == ("the readings", [0, 200, 400], False)


def test_wilkie_s_p1_is_what_the_assigned_magnitudes_leave(made):
    fit = api.fit_wilkie("r.csv", p2=0.002, p3=0, bedrock="S000", site_terms=False)
    rest = hutton_boore(made.km) - made.site - np.log10(made.km) - 0.002 * made.km
    p1 = np.array([rest[made.station == n].mean() for n in range(6)])
    assert [each.p1 for each in fit.station_p1] == pytest.approx(p1)
    assert [site.log_s for site in fit.sites] == pytest.approx(p1[0] - p1)


def test_site_corrections_by_period(made):
    fit = api.fit_sites("r.csv", scale="hutton-boore", min_stations=6, periods=[date(1987, 1, 1)])
    split = datetime(1987, 1, 1, tzinfo=UTC)
    assert [(each.start, each.end, each.readings) for each in fit.corrections[:2]] == [
        (None, split, 30),
        (split, None, 30),
    ]
    assert [each.correction for each in fit.corrections[::2]] == pytest.approx(-made.site_terms, abs=1e-6)


def test_durations_are_held_to_a_scale_that_was_never_written(made):
    local = api.fit_joint("r.csv", scale="hutton-boore", distance_terms=False).fitted_scale
    fit = api.fit_duration("r.csv", assigned=local, form="parham", distance_terms=False)
    assert fit.assigned == "r-joint"
    assert fit.boards["S002"] == pytest.approx((-0.87 - made.site_terms[2], 2, 1), abs=0.001)


def test_the_felt_radius_and_a_report_alone(made):
    fit = api.fit_felt(Path("r.csv"), report="felt.html")
    assert [fit.coefficients[name].value for name in ("constant", "ln_radius")] == pytest.approx([0.4, 1.1])
    assert (fit.report, files()) == (Path("felt.html"), ["felt.html", "r.csv"])


def test_the_record_is_that_of_the_command_that_does_the_same(made):
    options = {"nodes": [10, 100, 400], "anchor": 17, "smoothing": 0, "station_terms": False, "probation": False}
    fit = api.fit_joint("r.csv", scale="richter", columns={"magnitude": ""}, output="new.toml", **options)
    assert (fit.scale.name, fit.scale_file, files()) == ("new", Path("new.toml"), ["new.toml", "r.csv"])
    record = tomllib.loads(Path("new.toml").read_text())["fit"]
    assert (record["command"], record["data"], record["replaces"]) == ("fit joint", "r.csv", "richter")
    assert record["options"] == {
        "column": ["magnitude="],
        "scale": "richter",
        "reliable-within": 0.2,
        "no-probation": True,
        "nodes": [10, 100, 400],
        "smoothing": 0,
        "anchor": [17],
        "no-station-terms": True,
    }


def test_warnings_go_to_the_reporter_or_else_to_python(made):
    options, said = {"columns": {"magnitude": ""}, "form": "parham"}, "the file assigns no magnitudes"
    with pytest.warns(api.RecorderSyncWarning, match=said):
        api.fit_duration("r.csv", **options)
    api.fit_duration("r.csv", **options, reporter=(reporter := api.Reporter()))
    assert any(said in text for text in reporter.warnings)


@pytest.mark.parametrize(
    ("function", "options", "said"),
    [
        (api.fit_joint, {"edges": [0, 50, 20]}, "--edges: must be 2 to 500 rising numbers"),
        (api.fit_joint, {"edges": []}, "--edges: must be 2 to 500 rising numbers"),
        (api.fit_joint, {"nodes": "10,20"}, "--nodes: '10,20' is not a number"),
        (api.fit_joint, {"edges": [0, 50], "parametric": True}, "--parametric cannot go with --edges"),
        (api.fit_joint, {"anchor": 17, "known": {"e1": 2}}, "--known cannot go with --anchor"),
        (api.fit_joint, {"anchor": (17, 99)}, "--anchor: 99 is not a number from -10 to 10"),
        (api.fit_joint, {"reference_station": "S000", "equal_stations": True}, "cannot go with"),
        (api.fit_joint, {"spreading": float("nan")}, "--spreading: nan is not a number"),
        (api.fit_joint, {"distance": "far"}, "must be one of hypocentral, epicentral"),
        (api.fit_joint, {"depth_km": 9000}, "--depth-km: 9000 is not a number"),
        (api.fit_joint, {"output": "r.csv"}, "ends in .toml"),
        (api.fit_joint, {"name": "Victoria"}, "is built in"),
        (api.fit_joint, {"scale": api.load_scale("richter")}, "by its name or its file"),
        (api.fit_wilkie, {"p2": 0}, "--p2 goes with --p3"),
        (api.fit_wilkie, {"reliable_within": -1}, "--reliable-within: -1 is not a number"),
        (api.fit_sites, {"min_stations": 2.5}, "2.5 is not a whole number"),
        (api.fit_sites, {"periods": [1987]}, "periods: 1987 is not a date"),
        (api.fit_duration, {"form": "lee"}, "must be one of gibson, parham"),
        (api.fit_duration, {"per_station": True, "station_terms": False}, "cannot go with"),
        (api.review_scale, {"band_hz": (25, 1)}, "--band-hz: must be 2 rising numbers"),
        (api.review_scale, {"edges": [0, 50], "bin_km": 20}, "cannot go with"),
        (api.review_scale, {"min_stations": 1}, "from 2 to 100"),
        (api.review_scale, {"report": "r.csv"}, "ends in .html"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(made, function, options, said):
    with pytest.raises(api.RecorderSyncError, match=said):
        function("r.csv", **options)
    assert files() == ["r.csv"]


def test_no_keyword_is_ignored(made):
    with pytest.raises(TypeError, match="'egdes'"):
        api.fit_joint("r.csv", egdes=[0, 50])
    with pytest.raises(api.RecorderSyncError, match="have been read already"):
        api.fit_joint(api.read_readings("r.csv"), peak_to_peak=True)
    with pytest.raises(api.RecorderSyncError, match="what read_readings returns"):
        api.fit_joint({"magnitude": [1]})


def test_the_module_loads_no_heavy_library():
    code = "import sys, recorder_sync.api.fitting; print(list({'obspy', 'scipy', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
