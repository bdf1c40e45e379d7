"""What has been measured on a waveform is kept, and is measured again only when something that it rests on changes."""

import json
import shutil
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import pytest

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.events.imports import add_origins
from recorder_sync.events.sorting import sort_records
from recorder_sync.network import measurements, recordings
from recorder_sync.network.folder import Network
from recorder_sync.network.origin import Origin
from recorder_sync.service.windows import fetch_windows
from test_support import quakes, swarm
from test_support.bench import Bench, memory_ring
from test_support.pulses import HALVED, MICRON_NM_S, SOUND, TRUE_ML
from test_support.signals import START, burst, digitise, flat_response, station, traces, write_files
from test_support.vault import pulsed

FIRST, SECOND, THIRD = "20261224-000014", "20261224-000025", "20261224-000037"
GEOPHONE = api.ResponseParts(sensitivity=1e9, natural_hz=4.5, damping=0.6)
KEPT = "measurements.sqlite"


@pytest.fixture
def folder(measured_swarm, tmp_path):
    return shutil.copytree(measured_swarm, tmp_path / "swarm")


@pytest.fixture
def opened(folder):
    with api.open_network(folder, reporter=Reporter()) as network:
        yield network


@pytest.fixture
def afresh(tmp_path_factory):
    """afresh(folder) is the bulletin of a copy that has no kept measurements."""

    def bulletin(folder):
        copy = tmp_path_factory.mktemp("afresh") / "network"
        return listed(shutil.copytree(folder, copy, ignore=shutil.ignore_patterns(f"{KEPT}*")))

    return bulletin


def listed(folder):
    with api.open_network(folder, reporter=Reporter()) as network:
        return network.bulletin()


def edit(network, old, new):
    text = (path := network.folder / "network.toml").read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def edit_dam(network, response):
    """Edits the response of DAM's north channel."""
    head = 'channel = "XX.DAM..HHN"\nmotion = "velocity"\n'
    edit(network, head + "sensitivity = 1000000000.0", head + response)


def waveform(network, code):
    (path,) = network.folder.glob(f"waveforms/*/*/XX.{code}.*")
    return path


def import_origin(network):
    path = network.folder.parent / "origins.csv"
    path.write_text(f"event,time,latitude,longitude,depth_km\nagency,{START + 39},-37.73,145.83,9\n")
    network.import_origins(path)


def locate_with(network, old, new):
    edit(network, old, new)
    network.locate()


def pull_record(network):
    with Network(network.folder, Reporter()) as inner:
        quakes.board("WST", swarm.QUAKES, swarm.LENGTH_S).pull(inner)
        sort_records(inner, Reporter())


def pull_window(network):
    site = quakes.SITES["WST"]
    setup = quakes.setup("WST", site, on_ratio=100, min_duration_s=10)
    board = Bench(quakes.motion(site, [quakes.Quake(15, 0.3)], 110), setup=setup, ring=memory_ring()).play(until_s=110)
    with Network(network.folder, Reporter()) as inner:
        assert not board.pull(inner).records
        assert fetch_windows(board.session(), inner, board.serial, Reporter())
        sort_records(inner, Reporter())


def replay_twice(network):
    site = quakes.SITES["WST"]
    listing = station("WST", response=flat_response())
    for each in (listing, *listing):
        each.latitude, each.longitude, each.elevation = site
    stream = traces(digitise(quakes.motion(site, swarm.QUAKES, swarm.LENGTH_S)), "WST")
    waves, _, inventory = write_files(network.folder.parent, stream, [listing])
    first = network.replay(waves, inventory)
    assert network.replay(waves, inventory, settings={"full_scale_counts": 8192}).events != first.events


def truncate(network):
    path = waveform(network, "DAM")
    path.write_bytes(path.read_bytes()[: 512 * (path.stat().st_size // 1024)])


def replace_with_louder(network):
    stream = network.waveforms(FIRST).select(station="DAM")
    for trace in stream:
        trace.data *= 2
    stream.write(waveform(network, "DAM"), "MSEED", reclen=512)


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


LATE_P = quakes.Quake(38).arrival(quakes.SITES["DAM"], "P") + 0.6
EDITS = {
    "pick": {"picks": {"DAM:P": LATE_P}},
    "dropped pick": {"picks": {"EST:P": None}},
    "duration": {"durations": {"DAM": 40}},
    "exclusion": {"exclude": ["DAM:HHN", "EST"]},
    "origin": {"origin": (START + 40, -37.73, 145.83, 9)},
    "tag": {"tag": "noise"},
    "note": {"note": "felt"},
}
CHANGES = {
    "gain": partial(edit_dam, response="sensitivity = 2e9"),
    "pendulum": partial(edit_dam, response="sensitivity = 1e9\nnatural_hz = 4.5\ndamping = 0.6"),
    "epoch": lambda network: network.calibration.swap("DAM", GEOPHONE, start="2026-01-01"),
    "damping": lambda network: network.revise(scale="iaspei-ml", apply=True),
    "classical": lambda network: network.revise(amplitude="classical", apply=True),
    "deleted": lambda network: waveform(network, "DAM").unlink(),
    "emptied": lambda network: waveform(network, "DAM").write_bytes(b""),
    "truncated": truncate,
    "replaced": replace_with_louder,
    "model": partial(
        locate_with, old="[trigger]", new="[model]\ntops_km = [0]\nvp_km_s = [5.2]\nvs_km_s = [3]\n[trigger]"
    ),
    "coordinates": partial(locate_with, old="latitude = -37.56", new="latitude = -37.57"),
    "record": pull_record,
    "window": pull_window,
    "replay": replay_twice,
}
QUICK = ("tag", "gain", "pendulum", "deleted")


def cases(names):
    return [name if name in QUICK else long(name) for name in names]


def test_the_swarm_s_amplitudes_come_from_waveforms_and_are_right(opened):
    events = opened.events()
    assert [each.magnitude for each in events] == pytest.approx([each.magnitude for each in swarm.QUAKES], abs=0.02)
    assert [each.wa_source for at in events[2].stations for each in at.readings] == ["waveform"] * 4


@pytest.mark.parametrize("name", cases(EDITS))
def test_kept_values_are_fresh_ones_after_an_edit_and_after_its_undoing(opened, afresh, name):
    before = opened.bulletin()
    edits = opened.review(THIRD, **EDITS[name]).event.edits
    assert before != opened.bulletin() == afresh(opened.folder)
    opened.review(THIRD, undo=[each.edit for each in edits])
    assert (undone := opened.bulletin()) == afresh(opened.folder)
    assert [each.stations for each in undone.events] == [each.stations for each in before.events]


@pytest.mark.parametrize("name", cases(CHANGES))
def test_kept_values_are_fresh_ones_after_a_change(opened, afresh, name):
    before = opened.bulletin()
    CHANGES[name](opened)
    after = opened.bulletin()
    assert [each.stations for each in after.events] != [each.stations for each in before.events]
    assert after == listed(opened.folder) == afresh(opened.folder)


@pytest.mark.long
def test_kept_values_are_fresh_ones_when_an_origin_is_imported_and_forgotten(opened, afresh):
    before = opened.bulletin()
    import_origin(opened)
    assert before != opened.bulletin() == afresh(opened.folder)
    opened.forget_origin("agency")
    assert (forgotten := opened.bulletin()) == afresh(opened.folder)
    assert [each.stations for each in forgotten.events] == [each.stations for each in before.events]


def test_a_waveform_that_is_replaced_by_another_record_s_is_warned_of(cli, opened):
    shutil.copy(waveform(opened, "DAM"), waveform(opened, "NTH"))
    assert cli("events", "--network", opened.folder, "--json").json["warnings"]


def test_a_waveform_that_has_been_altered_is_warned_of(cli, opened):
    replace_with_louder(opened)
    assert cli("events", "--network", opened.folder, "--json").json["warnings"]


def pulsed_network(folder, history, quake_s, until_s=None):
    """Its one station is pulsed every 20 s, and records an earthquake of TRUE_ML."""
    ground = burst(90, quake_s, 5, MICRON_NM_S, rate=100, ramp_s=2)
    board = pulsed(ground, history, rate=100, longitude=0.1, pulse_every_s=20, pulse_rest_s=0)
    with Network(folder, Reporter()) as network:
        board.play(until_s).pull(network)
        add_origins(network, [Origin("quake", (START + quake_s - 1.8).ns, 0, 0, 0)], Reporter())
    return board


def test_kept_values_are_fresh_ones_after_new_pulses_and_an_accepted_calibration(tmp_path, afresh):
    board = pulsed_network(tmp_path, {0: SOUND, 15: HALVED}, 35, until_s=55)
    with api.open_network(tmp_path, reporter=Reporter()) as opened:
        before = opened.bulletin()
        with Network(tmp_path, Reporter()) as network:
            assert board.play().pull(network).pulses
        assert before != opened.bulletin() == afresh(tmp_path)
        opened.calibration.accept(start=START + 15)
        assert (accepted := opened.bulletin()) == afresh(tmp_path)
    assert accepted.events[0].magnitude == pytest.approx(TRUE_ML, abs=0.02)
    assert accepted.events[0].stations[0].readings[0].wa_source == "waveform"


@pytest.mark.long
def test_kept_values_are_fresh_ones_when_the_pulse_under_an_earthquake_is_known_otherwise(tmp_path, afresh):
    """The spoiled pulse is taken to be like the one before it, until a new epoch leaves only the one after."""
    pulsed_network(tmp_path, {0: SOUND, 15: HALVED}, 26)
    with api.open_network(tmp_path, reporter=Reporter()) as opened:
        before = opened.bulletin()
        opened.calibration.accept(start=START + 15)
        assert (after := opened.bulletin()) == afresh(tmp_path)
    assert "during_pulse" in after.records[0].flags
    assert after.records[0].channels[0].peak_counts != before.records[0].channels[0].peak_counts
    assert after.events[0].magnitude == pytest.approx(TRUE_ML, abs=0.02)


@pytest.mark.parametrize(
    ("kind", "forgotten", "change"),
    [
        long("Metered", 2, CHANGES["damping"]),  # the filter; a pendulum would change the frames too
        ("_Peaks", 2, CHANGES["gain"]),  # the response
        long("Metered", 3, lambda network: network.review(SECOND, tag="noise")),  # the frames
    ],
    ids=["filter", "response", "frames"],
)
def test_these_tests_would_notice_an_input_that_is_left_out_of_the_key(
    folder, afresh, monkeypatch, kind, forgotten, change
):
    measure_once = recordings.Recording.measure_once

    def forgetful(self, measured, inputs, measure):
        kept = [each for place, each in enumerate(inputs) if (measured.__name__, place) != (kind, forgotten)]
        return measure_once(self, measured, tuple(kept), measure)

    with monkeypatch.context() as patch, api.open_network(folder, reporter=Reporter()) as network:
        patch.setattr(recordings.Recording, "measure_once", forgetful)
        network.events()
        change(network)
        stale = network.bulletin()
    assert stale != afresh(folder)


@dataclass
class Effort:
    """The stations whose waveforms were read, and how many values of each kind were measured."""

    read: list[str]
    measured: Counter


@pytest.fixture
def effort(monkeypatch):
    spent, read, once = Effort([], Counter()), recordings.read_waveform, measurements.Measurements.once

    def reading(content, record):
        spent.read.append(record.setup.description.station)
        return read(content, record)

    def counting(self, kind, inputs, measure):
        return once(self, kind, inputs, lambda: (spent.measured.update([kind.__name__]), measure())[1])

    monkeypatch.setattr(recordings, "read_waveform", reading)
    monkeypatch.setattr(measurements.Measurements, "once", counting)
    return spent


def test_only_the_first_listing_reads_waveforms_and_each_once(folder, effort):
    (folder / KEPT).unlink()
    first = listed(folder)
    assert sorted(effort.read) == sorted(swarm.STATIONS)
    effort.read.clear()
    effort.measured.clear()
    assert listed(folder) == first
    assert effort == Effort([], Counter())


@pytest.mark.parametrize(
    "words",
    [
        f"review {THIRD} --tag blast --note felt --exclude DAM --duration EST=40",
        "publish --new",
        "revise --scale hutton-boore --site-term DAM=0.2 --apply",
        "revise --amplitude classical --apply",
        "export --format quakeml --output {}/events.xml",
    ],
)
def test_what_needs_no_new_measurement_makes_none(cli, folder, effort, tmp_path, words):
    assert cli(*words.format(tmp_path).split(), "--network", folder).status == 0
    listed(folder)
    assert effort == Effort([], Counter())


def test_a_change_at_one_channel_measures_that_channel_alone_and_changing_it_back_nothing(opened, effort):
    text = (opened.folder / "network.toml").read_text()
    CHANGES["pendulum"](opened)
    opened.events()
    assert effort == Effort(["DAM"], Counter(WoodAndersonFilter=1, Metered=3, _Peaks=3))  # one for each event
    spent = effort.measured.copy()
    (opened.folder / "network.toml").write_text(text)
    opened.events()
    assert effort.measured == spent


def test_a_new_station_s_record_measures_no_other_station_s_waveform(opened, effort):
    with Network(opened.folder, Reporter()) as network:
        quakes.board("WST", swarm.QUAKES, swarm.LENGTH_S).pull(network)
    assert all(at.records for each in opened.events() for at in each.stations)
    assert set(effort.read) == {"WST"}


@pytest.mark.parametrize("words", ["events --all --json", f"review {THIRD} --tag blast"])
def test_a_listing_and_a_tag_load_no_slow_library(folder, words):
    code = "import json, sys; from recorder_sync.cli import main; assert main(sys.argv[1:]) == 0"
    code += "; print(json.dumps(sorted({'scipy', 'matplotlib'} & set(sys.modules))))"
    command = [sys.executable, "-c", code, *words.split(), "--network", folder]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert THIRD in done.stdout
    assert json.loads(done.stdout.splitlines()[-1]) == []


def run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


DAMAGE = {
    "garbage": lambda path: path.write_bytes(bytes(range(256)) * 64),
    "empty": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:6000]),
    "zeroed pages": lambda path: path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\0")),
    "a folder": lambda path: (path.unlink(), path.mkdir()),
    "another table": partial(run_sql, statement="ALTER TABLE measurements RENAME TO other"),
    "not JSON": partial(run_sql, statement="UPDATE measurements SET value = '{'"),
    "other fields": partial(run_sql, statement="""UPDATE measurements SET value = '{"other": 1}'"""),
    "no value": partial(run_sql, statement="UPDATE measurements SET value = NULL"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_file_of_measurements_changes_no_result(folder, name):
    with api.open_network(folder) as network:
        sound = network.event(SECOND)
    DAMAGE[name](folder / KEPT)
    with api.open_network(folder) as network:
        assert network.event(SECOND) == sound


def test_a_file_of_garbage_is_replaced(folder, effort):
    DAMAGE["garbage"](folder / KEPT)
    listed(folder)
    effort.measured.clear()
    listed(folder)
    assert sum(effort.measured.values()) <= 1  # the one that found the damage


@pytest.mark.parametrize("mode", ["NORMAL", "EXCLUSIVE"], ids=["against writing", "against reading"])
def test_a_locked_file_of_measurements_changes_no_result(folder, monkeypatch, mode):
    monkeypatch.setattr(measurements, "_WAIT_S", 0)
    sound = listed(folder)
    run_sql(folder / KEPT, "DELETE FROM measurements WHERE value LIKE '%wa_code%'")
    with closing(sqlite3.connect(folder / KEPT, isolation_level=None)) as other:
        other.execute(f"PRAGMA locking_mode = {mode}")
        other.execute("BEGIN EXCLUSIVE")
        assert listed(folder) == sound
    assert (folder / KEPT).exists()


def test_a_file_that_stays_locked_is_not_waited_for_again_and_again(folder, monkeypatch):
    waits = []

    class Counting(sqlite3.Connection):
        def execute(self, *arguments):
            try:
                return super().execute(*arguments)
            except sqlite3.OperationalError:
                waits.append(arguments[0])
                raise

    monkeypatch.setattr(measurements, "_WAIT_S", 0)
    run_sql(folder / KEPT, "DELETE FROM measurements")
    with closing(sqlite3.connect(folder / KEPT, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Counting))
        listed(folder)
    assert 0 < len(waits) <= 3
