"""The rig itself: it must fail a board that is wrong, and name an operator's mistakes."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import obspy
import pytest

from hil_tests.rig.checks import checks_of
from hil_tests.rig.driver import Driver
from hil_tests.rig.link import RigSession
from hil_tests.rig.scenario import read_scenario
from hil_tests.rig.targets import Bench
from recorder_sync.base.errors import RecorderSyncError
from test_support.pico.on_a_bench import emulated_bench

ROOT = Path(__file__).parents[1]
HEAD = "format_version = 1\nlength_s = 14\n"
QUAKE = '[[signal]]\nkind = "quake"\nat_s = 8\ncounts = 900\nhz = 5\ndecay_s = 1\n'
BENCH = 'format_version = 1\nport = "loop://"\nnetwork = "network"\n'


def failures(target, path, network):
    scenario = read_scenario(path)
    return [
        each.what for each in checks_of(scenario, Driver(target, scenario, network).play(), network) if not each.passed
    ]


@pytest.mark.long
def test_a_run_ends_in_a_sheet_and_junit_xml(runtime, write, tmp_path):
    runtime("micropython")
    obspy.read().write(tmp_path / "rjob.mseed", format="MSEED")  # 100 Hz, with P 4.7 s after its start
    recording = '[[signal]]\nkind = "waveform"\nat_s = 6\nfile = "rjob.mseed"\n[[expect]]\nonset_s = 10.7\n'
    write("real.toml", f'format_version = 1\nlength_s = 14\nnoise_counts = 60\n{recording}flags = ["coda_truncated"]')
    wrong = "[[expect]]\nonset_s = 9\npeak_counts = [1, 2]\nduration_s = [90, 99]\nlater_onsets_s = [12]\n"
    write("wrong.toml", f'title = "<b>"\n{HEAD}{QUAKE}{wrong}')
    options = f"--target=micropython --scenario={tmp_path} --sheet={tmp_path} --junitxml={tmp_path}/junit.xml"
    command = [sys.executable, "-m", "pytest", "hil_tests/test_scenarios.py", "-pno:cacheprovider", *options.split()]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert "1 failed, 1 passed" in done.stdout, done.stdout + done.stderr
    sheet = (tmp_path / "virtual-rig-micropython.html").read_text()
    assert ("NOT ACCEPTED" in sheet, "&lt;b&gt;: FAILED" in sheet, sheet.count(">FAIL<")) == (True, True, 5)
    cases = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert [case.find("failure") is None for case in cases] == [True, False]


def test_one_wrong_count_and_a_dead_switch_are_found(target, write, network, monkeypatch):
    feed = RigSession.feed

    def spoilt(session, first, frames):
        frames = frames.copy()
        frames[2100:2101, 1] += 1
        feed(session, first, frames)

    board = target("micropython")
    monkeypatch.setattr(RigSession, "feed", spoilt)
    monkeypatch.setattr(board, "switch_off", lambda: None)
    monkeypatch.setattr(board, "switch_on", lambda: None)
    rest = '[[fault]]\nkind = "power_cut"\nat_s = 12\nfor_s = 1\n[[expect]]\nonset_s = 8\nflags = ["coda_truncated"]'
    assert failures(board, write("s.toml", HEAD + QUAKE + rest), network) == ["at 8 s: waveform", "with its power off"]


@pytest.mark.long
def test_a_square_wave_of_under_half_a_cycle_is_played_for_a_whole_one(target, write, network):
    square = '[[signal]]\nkind = "square"\nat_s = 9\nhz = 1\nfor_s = 0.4\n'
    head = 'format_version = 1\nlength_s = 30\nsource = "loop-back"\n'
    text = f'{head}{square}[[expect]]\nonset_s = 9\nflags = ["clipped"]'
    assert failures(target("pico"), write("s.toml", text), network) == []


@pytest.mark.long
def test_a_loop_back_that_saturates_the_converter_fails(emulator, tmp_path, network):
    with emulated_bench(tmp_path / "bench") as (path, pico):
        sound = pico.adc.signal
        pico.adc.signal = lambda times_s: 20 * sound(times_s)
        with Bench(path) as board:
            found = failures(board, ROOT / "hil_tests/scenarios/loop-back.toml", network)
    assert found == ["at 12 s: largest sample, short of full scale"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format_version = 2", "this release reads 1"),
        (HEAD + QUAKE.replace("decay_s", "decay"), r"did you mean 'decay_s'\? \(line 8\)"),
        (HEAD + QUAKE.replace("= 8", "= 80"), "must be from 0 to 14"),
        (HEAD + 'source = "loop-back"\n' + QUAKE, "must be one of square"),
        (HEAD + '[[expect]]\nonset_s = 1\nflags = "gap"', "must be a list"),
        (
            HEAD + '[[fault]]\nkind = "power_cut"\nat_s = 1\nfor_s = 5\n[[fault]]\nkind = "pull"\nat_s = 3',
            "is off until 6",
        ),
    ],
)
def test_a_mistake_in_a_scenario_is_named(write, text, cause):
    with pytest.raises(RecorderSyncError, match=cause):
        read_scenario(write("s.toml", text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "either the commands"),
        ('[power]\non = "true"', "'off' is missing"),
        ('[power]\non = "true"\noff = "false"', "cannot switch the power off: false: status 1"),
        ('[power]\non = "true"\noff = "./absent"', "cannot switch the power off"),
        ('[power]\nperson = true\n[signal]\nsources = ["wire"]', "'sources' must be"),
    ],
)
def test_a_mistake_in_a_bench_file_is_named(write, text, cause):
    with pytest.raises(RecorderSyncError, match=cause):
        Bench(write("b.toml", BENCH + text)).switch_off()


def test_a_person_can_be_the_switch(write):
    asked = []
    bench = Bench(write("b.toml", BENCH + "[power]\nperson = true"), asked.append)
    bench.switch_off()
    bench.switch_on()
    assert [line.split(",")[0] for line in asked] == ["Switch the board OFF", "Switch the board ON"]
