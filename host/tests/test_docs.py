"""The manual's examples and lists, against the code."""

import json
import re
import shlex
from pathlib import Path

import pytest

from hil_tests.rig.scenario import read_scenario
from hil_tests.rig.targets import Bench
from recorder_shared import frames
from recorder_shared.config import SETTINGS
from recorder_shared.hardware import PINS
from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.cli.grammar import build_parser
from recorder_sync.magnitude.readings.columns import QUANTITIES
from recorder_sync.network.file import parse_network_file
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.settings import board_setup
from recorder_sync.scales import builtin_names
from recorder_sync.scales.forms import FORMS
from test_support.pico.rig import SERIAL
from test_support.pico.stations import write_network
from test_support.signals import digitise, noise, quake, station, traces, write_files
from test_support.vault import amplified, pulsed, sensor
from tools import bench
from tools.figures import MISSED, Figure

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def keys(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys, value.values()))
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


def unlisted(names, name):
    return [each for each in names if not re.search(f'[`"]{each}[`"(]', page(name))]


def test_the_example_network_file():
    assert len(parse_network_file(blocks("reference/network-file.md", "toml")[0], "example").epochs["XX.DAM..EHZ"]) == 2


def test_the_example_scale_files(write):
    formula, table, duration = (
        write(f"{n}.toml", text) for n, text in enumerate(blocks("reference/scales.md", "toml"))
    )
    assert api.station_magnitude(formula, station="DAM", wa_mm=1, hypocentral_km=100).magnitude == 2.79
    assert api.station_magnitude(table, wa_mm=1, epicentral_km=80).magnitude == 2.9
    assert api.station_magnitude(duration, station="ADE", duration_s=100, epicentral_km=0).magnitude == 3.1


@pytest.mark.filterwarnings("ignore::recorder_sync.api.RecorderSyncWarning")
def test_the_examples_on_readings_print_what_they_show(cli, write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("readings.csv", blocks("guides/readings.md", "csv")[0])
    for block in blocks("guides/readings.md", "console"):
        command, *shown = block.splitlines()
        assert cli(*shlex.split(command)[2:]).out.splitlines() == shown
    exec(blocks("reference/python.md", "python")[0])
    assert capsys.readouterr().out == blocks("reference/python.md", "text")[0]


def test_every_column_key_and_public_name_is_listed(cli, write):
    path = write("r.csv", "event,station,moment_n_m\na,A,1e15\na,B,x\n")
    found = keys(cli("magnitude", path, "--scale", "mw,mw-1982", "--explain", "A", "--json").json)
    assert unlisted(found, "reference/json.md") == []
    assert unlisted(QUANTITIES, "guides/readings.md") == []
    assert unlisted([*cli("scales", "--json").json["scales"][0], *FORMS], "reference/scales.md") == []
    assert unlisted(api.__all__, "reference/python.md") == []


def test_the_example_entry_of_a_board_holds_the_defaults(tmp_path):
    folder = write_network(tmp_path, {})
    with Network(folder, Reporter()) as network:
        plain = board_setup(network, network.file.recorders[SERIAL])
        example = parse_network_file("format_version = 1\n" + blocks("guides/boards.md", "toml")[0], "example")
        assert board_setup(network, example.recorders[SERIAL]).data == plain.data
    assert unlisted(PINS, "guides/hardware.md") == []


def test_the_example_bench_and_scenario(write):
    bench_file, scenario = (write(f"{n}.toml", text) for n, text in enumerate(blocks("guides/rig.md", "toml")))
    assert Bench(bench_file).sources == ["link", "loop-back"]
    assert [step.kind for step in read_scenario(scenario).faults] == ["power_cut"]


def test_a_benchmark_s_new_figures_replace_only_its_own():
    before, row = page("internals/speed.md"), f"| link {Figure('a share', 84.2, '%', least=85)}"
    after = bench.rewritten(before, {"link": [row]})
    assert bench.rows_of(after, "link") == [f"| link | a share | 84% | ≥ 85% {MISSED} |"]
    assert bench.rows_of(after, "cycles") == bench.rows_of(before, "cycles") != []


def test_the_example_frame():
    assert frames.encode(1, 2, 7, bytes([5, 0, 0, 0])).hex(" ").upper() in page("reference/protocol.md")


def test_every_setting_and_scale_is_listed():
    assert [name for name in SETTINGS if f"`{name}`" not in page("reference/recorder.md")] == []
    assert unlisted(builtin_names(), "reference/scales.md") == []


def test_every_json_key_is_listed(cli, tmp_path):
    stream = traces(digitise(noise(60, channels=3) + quake(60, 20, 50_000)))
    found = keys(cli("replay", *write_files(tmp_path, stream, [station(km=30)], [("a", 15, 0)]), "--json").json)
    assert "wa_nm" in found
    assert unlisted(found, "reference/json.md") == []


def test_the_guide_to_a_network_runs_and_its_keys_are_listed(cli, on, write, recorded, tmp_path, monkeypatch):
    """Its recorder is not there, so the commands after `pull` get a network that has events."""
    monkeypatch.chdir(tmp_path)
    write("stations.csv", blocks("guides/network.md", "csv")[0])
    init, _, *rest = (shlex.split(line)[1:] for line in blocks("guides/network.md", "sh")[0].splitlines())
    found = keys(cli(*init, "--json").json)
    for words in rest:
        latest = ["--latest", "1"] * (words[0] == "report")
        outcome = cli(*(recorded if word == "dam" else word for word in words), *latest, "--json")
        assert outcome.status == 0 or (words[0], outcome.status) == ("status", 3)
        document = json.loads(outcome.out)
        found |= keys([each | {"health": None} for each in document.pop("recorders", [])]) | keys(document)
    found |= keys(on("revise", "--scale", "hutton-boore").json)
    assert {"gap_deg", "silent_s", "applied", "author"} <= found
    assert unlisted(found, "reference/json.md") == []
    assert (
        parse_network_file("format_version = 1\n" + blocks("internals/events.md", "toml")[0], "example").model.vp_km_s[
            0
        ]
        == 5.2
    )
    (service,) = re.findall("ExecStart=.*?recorder-sync (pull.*)", page("guides/network.md"))
    assert build_parser().parse_args(shlex.split(service)).every == 60


def test_every_key_of_calibration_is_listed(cli, network, write):
    pulsed(45, {0: sensor(), 12: amplified(sensor(), 0.5)}, rate=100, pulse_every_s=15).play().pull(network)
    sweep = write("sweep.csv", "frequency_hz,counts_per_m_s\n" + "".join(f"{hz},1e9\n" for hz in range(1, 11)))
    commands = [f"{each} --network {network.folder}" for each in ("calibration history", "calibration accept")]
    commands += [f"pulse {network.folder / network.store.pulses()[0].waveform_file}", f"calibration sweep {sweep}"]
    found = keys([cli(*each.split(), "--json").json for each in commands])
    assert {"earliest", "pulse_m_s2", "kind", "points"} <= found
    assert unlisted({name.removesuffix("_sd") for name in found}, "reference/json.md") == []
