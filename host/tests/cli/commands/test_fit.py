"""The fits' files, their refusals, and the guide."""

import hashlib
import html
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from recorder_sync.scales.forms import FORMS
from tools.planted import Planted

GUIDE = (Path(__file__).parents[4] / "docs/guides/fitting.md").read_text("utf-8")
FIT_KEYS = (Path(__file__).parents[4] / "docs/reference/json.md").read_text("utf-8").partition("\n## Fits\n")[2]
ODD_NAME = '<b>"$x^$'


@pytest.fixture
def made(tmp_path, monkeypatch):
    """r.csv, in the current folder, has something for every fit."""
    monkeypatch.chdir(tmp_path)
    made = Planted(60, 5, 4, (10, 900))
    made.names = np.array([*made.names[:4], ODD_NAME])
    made.write(
        tmp_path / "r.csv",
        **{"epicentral_km": made.km, "depth_km": 5, "latitude": 1, "longitude": 1, "magnitude": made.size},
        **{"station_latitude": 1, "station_longitude": 2, "felt_radius_km": np.exp(made.size + made.noise(0.1))},
        wa_mm=made.wa_mm(0.7 + np.log10(made.km) + 0.0056 * made.km * np.exp(-0.0013 * made.km), 0.1),
        duration_s=10 ** ((made.size + made.site + 0.87 + made.noise(0.1)) / 2),
    )
    return made


def test_the_guide_prints_what_it_shows(cli, reference, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(reference / "nnsn-bulletin/mag2nor.cat", "bulletin.nor")
    blocks = re.findall(r"```console\n(.*?)```", GUIDE, re.DOTALL)
    assert len(blocks) == 6
    for block in blocks:
        command, *shown = block.splitlines()
        printed = cli(*shlex.split(command)[2:]).out.splitlines()
        assert [line for line in printed if line in shown] == shown


def keys(value):
    if isinstance(value, dict):
        by_name = {"events", "event_ci95", "stations", "boards"}
        return set(value).union(
            *(keys(each) for key, each in value.items() if key not in by_name or isinstance(each, list))
        )
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


@pytest.mark.parametrize(
    "command",
    [
        "joint --robust",
        "joint --edges 0,300,600,900",
        "wilkie",
        "sites",
        "duration --per-station",
        "felt",
        "review --zones z.json",
    ],
)
def test_each_writes_a_report_in_which_names_stay_text(cli, made, write, command):
    write("z.json", '{"type": "Polygon", "id": "<b>", "coordinates": [[[0, 0], [9, 0], [0, 9]]]}')
    action, *options = command.split()
    found = cli("fit", action, "r.csv", *options, "--json").json
    page = Path(found["report"]).read_text("utf-8")
    assert page.count("data:image/png") >= 3
    assert "<b>" not in page
    assert action == "felt" or ODD_NAME in html.unescape(page)
    coefficients = {name for form in FORMS.values() for name in form.limits}
    assert [key for key in keys(found) - coefficients if f"`{key}`" not in FIT_KEYS] == []
    if action != "review":
        assert "held out of the fit" in page
        events = cli("magnitude", "r.csv", "--scale", found["scale_file"], "--json").json["events"]
        in_use = {each["event"]: each["magnitude"] for each in events}
        changes = {each["event"]: each["after"] for each in found["catalogue"]["largest"]}
        assert len(changes) == 10
        assert changes == pytest.approx({name: in_use[name] for name in changes}, abs=0.001)


def test_a_scale_records_its_making_stands_alone_and_replaces_only_another_fit(cli, made, write):
    old = write("old.toml", 'format_version = 1\nname = "old"\ncitation = "x"\nbased_on = "drake"\n')
    old.write_text(old.read_text() + 'site_terms = { sign = "add", stations = { S000 = -0.5, S001 = -0.5 } }\n')
    command = "fit", "joint", "r.csv", "--scale", "old.toml", "--no-distance-terms", "--json"
    first = cli(*command).json
    assert first["catalogue"]["mean_change"] == pytest.approx(0, abs=0.02)  # the old terms average 0.2
    assert cli(*command).json["scale_file"] == "r-joint-2.toml"
    assert "the scale that the fit starts from" in cli(*command, "--output", "old.toml").error
    assert "no fit wrote it" in cli("fit", "joint", "r.csv", "--output", "old.toml").error
    old.unlink()
    record = tomllib.loads(Path("r-joint.toml").read_text())["fit"]
    assert record["sha256"] == hashlib.sha256(Path("r.csv").read_bytes()).hexdigest()
    assert record["options"] == {"scale": "old.toml", "no-distance-terms": True, "reliable-within": 0.2}
    assert record["held_out"]["scatter_after"] == first["held_out"]["scatter_after"]
    reading = "magnitude", "--scale", "r-joint.toml", "--wa-mm", 1, "--epicentral-km", 100, "--station", "NEW"
    assert re.search(r"2\.900\n  Not averaged: on probation", cli(*reading).out)  # Drake's value, with no term


def test_assigned_magnitudes_from_a_file_or_a_scale(cli, made, write):
    def fitted(*options):
        return cli("fit", "wilkie", "r.csv", "--p2", 0.0056, "--p3", 0.0013, *options, "--no-files", "--json").json

    sizes = write("sizes.csv", "event,ML\n" + "".join(f"e{n},{size + 1}\n" for n, size in enumerate(made.sizes[:50])))
    own, from_file = fitted(), fitted("--assigned", sizes)
    assert from_file["station_p1"][1]["p1"] == pytest.approx(own["station_p1"][1]["p1"] + 1, abs=0.02)
    assert "left out: 10 events such as 'e50', with no magnitude from sizes.csv" in from_file["warnings"]
    assert fitted("--assigned", "victoria")["catalogue"]["mean_change"] == pytest.approx(0, abs=0.002)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("joint --edges 0,50,20", "must be 2 to 500 rising numbers"),
        ("joint --edges 0,...,20", "'...' needs two rising numbers"),
        ("joint --edges 0,1,...,9000", "2 to 500"),
        ("joint --edges 2000,3000", "no event has two readings at the distances fitted"),
        ("joint --edges 0,900 --anchor 17", "--anchor goes with --nodes or --parametric"),
        ("joint --smoothing 0", "--smoothing goes with --nodes"),
        ("joint --known nope=3", "has no event 'nope'"),
        ("joint --known e1=big", "'big' is not a magnitude"),
        ("joint --reference-station NOPE", "'NOPE' has no reading"),
        ("joint --parametric --scale lee", "lee is no such scale"),
        ("joint --column station=", "has no station column"),
        ("joint --output r.csv", "ends in .toml"),
        ("joint --output victoria.toml", "victoria is built in"),
        ("wilkie --p2 0.005", "--p2 goes with --p3"),
        ("wilkie --assigned md", "no event gets a magnitude from the bulletin's MD"),
        ("sites --periods 2020-01-01", "have no times"),
        ("sites --periods soon", "--periods: 'soon' is not a date"),
        ("sites --min-stations 5", "lower --min-stations"),
        ("duration --scale victoria", "victoria is none"),
        ("duration --column magnitude= --column wa_mm=", "has no magnitudes to fit to"),
        ("review --scale richter,drake,lee", "one scale, or two"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(cli, made, command, said):
    action, *options = command.split()
    assert said in cli("fit", action, "r.csv", *options).error
    assert [path.name for path in Path().iterdir()] == ["r.csv"]
