"""The manual's examples and lists, against the code."""

import argparse
import json
import re
import shlex

import pytest

from hil_tests.rig.scenario import read_scenario
from hil_tests.rig.targets import Bench
from recorder_shared import frames
from recorder_shared.config import SETTINGS
from recorder_shared.hardware import PINS
from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.cli.grammar import build_parser
from recorder_sync.instrument.response import EPOCH_KEYS
from recorder_sync.magnitude.readings.columns import QUANTITIES
from recorder_sync.network.file import BOARD_KEYS, TEMPLATE, parse_network_file
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.settings import board_setup
from recorder_sync.scales import builtin_names
from recorder_sync.scales.forms import FORMS
from test_support.manual import ROOT, blocks, page
from test_support.pico.rig import SERIAL
from test_support.pico.stations import write_network
from test_support.signals import digitise, noise, quake, station, traces, write_files
from test_support.vault import amplified, pulsed, sensor
from tools import bench
from tools.figures import MISSED, Figure

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def keys(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys, value.values()))
    return set().union(*map(keys, value)) if isinstance(value, list) else set()


def unlisted(names, name):
    text = page(name)
    return [each for each in names if not re.search(f'[`"]{each}[`"(]', text)]


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)


def anchors(path):
    """Returns the anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links(path):
    """Yields the file and the anchor of each link that stays within the repository."""
    for link in re.findall(r"\]\((?!https?:)(.*?)\)", prose(path)):
        name, _, anchor = link.partition("#")
        yield (path.parent / name).resolve() if name else path, anchor


def commands(parser, name=""):
    """Yields the name and the parser of every command, including those such as `fit joint`."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, command in action.choices.items():
                yield name + word, command
                yield from commands(command, f"{name}{word} ")


def test_every_link_and_anchor_resolves():
    broken = [
        f"{path.relative_to(ROOT)}: {target.name}#{anchor}"
        for path in PAGES
        for target, anchor in relative_links(path)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    readme, *others = PAGES
    assert set(others) - {target for target, _ in relative_links(readme)} == set()


def test_every_command_and_option_is_listed():
    text = page("reference/commands.md")
    columns = {"--" + name.replace("_", "-") for name in (*QUANTITIES, "station", "component", "time")}
    missing = []
    for name, parser in commands(build_parser()):
        options = {option for action in parser._actions for option in action.option_strings} - {"-h", "--help"}
        if name == "magnitude":
            options -= columns  # the page says that every column is also an option
        missing += [f"{name}: {each}" for each in (name, *options) if not re.search(f"[` ]{each}[` ]", text)]
    assert missing == []


def test_every_example_command_line_is_valid():
    code = "".join(block for path in PAGES for block in re.findall(r"```.*?```", path.read_text("utf-8"), re.DOTALL))
    lines = re.findall(r"^(?:\$ )?recorder-sync ([^|\n]*)", code, re.MULTILINE)
    assert len(lines) > 50
    parser = build_parser()
    for line in lines:
        parser.parse_args(shlex.split(line, comments=True))


def test_the_example_network_file_and_its_keys():
    file = parse_network_file("".join(blocks("reference/network-file.md", "toml")), "example")
    assert file.metadata.channels["XX.DAM.10.EH1"][0].depth_m == 250
    assert len(file.epochs["XX.DAM..EHZ"]) == 2
    assert file.model.vp_km_s[0] == 5.2
    in_template = re.findall(r"^(?:# )?(\w+) = ", TEMPLATE, re.MULTILINE)
    assert {"scale", "tops_km", "silent_hours"} <= set(in_template)
    assert unlisted([*in_template, *EPOCH_KEYS, *BOARD_KEYS], "reference/network-file.md") == []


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
    exec(blocks("reference/python.md", "python")[1])
    assert capsys.readouterr().out == blocks("reference/python.md", "text")[1]


@pytest.mark.filterwarnings("ignore::recorder_sync.api.RecorderSyncWarning")
def test_the_example_program_on_a_network_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("reference/python.md", "python")[0])
    assert capsys.readouterr().out == blocks("reference/python.md", "text")[0]


def test_every_column_and_key_of_readings_and_scales_is_listed(cli, write):
    path = write("r.csv", "event,station,moment_n_m\na,A,1e15\na,B,x\n")
    found = keys(cli("magnitude", path, "--scale", "mw,mw-1982", "--explain", "A", "--json").json)
    assert unlisted(found, "reference/json.md#Magnitudes from readings") == []
    assert unlisted(QUANTITIES, "reference/input-files.md#Readings") == []
    assert unlisted(cli("scales", "--json").json["scales"][0], "reference/json.md#Scales") == []
    assert unlisted(FORMS, "reference/scales.md") == []


def test_every_public_name_is_listed():
    def methods(kind, prefix=""):
        return [prefix + name for name in dir(kind) if name[0] != "_" and callable(getattr(kind, name))]

    names = [*methods(api.SeismicNetwork), *methods(api.Boards, "boards."), *methods(api.Calibration, "calibration.")]
    assert unlisted([*api.__all__, *names], "reference/python.md") == []
    assert unlisted(api.ReasonCode, "reference/magnitudes.md") == []


def test_the_example_entry_of_a_board_holds_the_defaults(tmp_path):
    folder = write_network(tmp_path, {})
    with Network(folder, Reporter()) as network:
        plain = board_setup(network, network.file.recorders[SERIAL])
        example = parse_network_file("format_version = 1\n" + blocks("guides/boards.md", "toml")[0], "example")
        assert board_setup(network, example.recorders[SERIAL]).data == plain.data
    assert unlisted(PINS, "guides/hardware.md") == []


def test_the_wiring_table_and_diagram_show_the_default_pins():
    defaults = {name: default for name, (default, _) in PINS.items()}
    rows = re.findall(r"^\| (`.*`) \| ([\d, ]+) \|", page("guides/hardware.md#Wiring"), re.MULTILINE)
    names, gpios = (re.findall(r"\w+", " ".join(column)) for column in zip(*rows, strict=True))
    assert dict(zip(names, map(int, gpios), strict=True)) == defaults

    # In the diagram, a part's pin and the Pico's GPIO are written at the same height, in the table's order.
    labels = re.findall(r'<text x="(200|368)" y="(\d+)">(\w+)<', page("guides/wiring.svg"))
    gpio_at = {y: text for x, y, text in labels if x == "368"}
    drawn = [(text, gpio_at[y]) for x, y, text in labels if x == "200"]
    parts_pins = ["RX", "TX", "SCLK", "DIN", "DOUT", "CS", "DRDY", "PPS", "TX", "CLK", "DI", "DO", "CS", "IN"]
    assert drawn == [(pin, f"GP{defaults[name]}") for pin, name in zip(parts_pins, names[:-1], strict=True)]
    assert f">GP{defaults['supply']}<" in page("guides/wiring.svg")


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
    assert unlisted(found, "reference/json.md#Records and events") == []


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
    found |= keys(on("revise", "--scale", "hutton-boore").json) | keys(on("check").json)
    assert {"gap_deg", "silent_s", "applied", "author"} <= found
    assert unlisted(unlisted(found, "reference/json.md#Records and events"), "reference/json.md#Network commands") == []
    (service,) = re.findall("ExecStart=.*?recorder-sync (pull.*)", page("guides/network.md"))
    assert build_parser().parse_args(shlex.split(service)).every == 60


def test_every_key_of_calibration_is_listed(cli, network, write):
    pulsed(45, {0: sensor(), 12: amplified(sensor(), 0.5)}, rate=100, pulse_every_s=15).play().pull(network)
    sweep = write("sweep.csv", "frequency_hz,counts_per_m_s\n" + "".join(f"{hz},1e9\n" for hz in range(1, 11)))
    commands = [f"{each} --network {network.folder}" for each in ("calibration history", "calibration accept")]
    commands += [f"pulse {network.folder / network.store.pulses()[0].waveform_file}", f"calibration sweep {sweep}"]
    found = keys([cli(*each.split(), "--json").json for each in commands])
    assert {"earliest", "pulse_m_s2", "kind", "points"} <= found
    assert unlisted({name.removesuffix("_sd") for name in found}, "reference/json.md#Calibration") == []
