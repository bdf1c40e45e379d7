"""The command `shaking`, and what `replay`, `pull`, `import` and `status` say of strong shaking."""

import json
import re

import numpy as np
import pytest

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.output.text.bulletins import import_lines, pull_lines
from recorder_sync.recorders.haul import haul_of
from recorder_sync.shaking.measured import Flaw
from recorder_sync.shaking.results import Doubt, Outcome
from test_support.facility import CREST, HZ, TOE, G, add_dam, add_event, at, sine
from test_support.manual import page
from test_support.signals import digitise, flat_response, noise, station, traces, write_files


@pytest.fixture(scope="module")
def shaken(tmp_path_factory):
    """An event at the crest and the toe, two events in one record a day later, and then shaking without an event."""
    with Network(folder := tmp_path_factory.mktemp("shaken"), Reporter()) as network:
        add_dam(network, ["CRST", "TOE"])
        CREST.record(network, sine(0.2))
        TOE.record(network, sine(0.04))
        two = sine(0.005, length_s=50) + sine(0.03, 32, length_s=50) + sine(1e-4, 12, 22, 50, hz=7)
        CREST.record(network, two, start_ns=at(86400))
        TOE.but(station="FAR").record(network, sine(0.001), start_ns=at(2 * 86400))
        for event, at_s in (("main", 11), ("small", 86411), ("large", 86431)):
            add_event(network, event, at_s, 5)
        network.rewrite(lambda text, _: text.replace("# time_zone", "time_zone"))
    return folder


@pytest.fixture
def shaking(cli, shaken):
    return lambda *arguments: cli("shaking", "--network", shaken, *arguments)


def listed(outcome):
    return [(each["station"], each["event"], round(each["pga_g"], 3)) for each in outcome.json["shaking"]]


def test_every_record_is_listed_with_or_without_an_event(shaking):
    outcome = shaking("--json", "--periods", "0.2,1")
    expected = [("CRST", "main", 0.2), ("TOE", "main", 0.04), ("CRST", "large", 0.03), ("FAR", None, 0.001)]
    assert listed(outcome) == expected
    crest, toe, two, _ = outcome.json["shaking"]
    assert (crest["exceeded"], toe["exceeded"], two["other_events"]) == (["inspect"], [], ["small"])
    assert (crest["periods_s"], crest["damping"], crest["start"][:18]) == ([0.2, 1], 0.05, "2026-12-24T00:00:0")
    assert [each["channel"] for each in crest["channels"]] == ["HNZ", "HNN", "HNE"]
    assert [each["pga_g"] for each in crest["channels"]] == pytest.approx([0.1, 0.2, 0.16], rel=0.01)
    # At resonance an oscillator swings 1 / (2 damping) times as far. Motion along a line has a median of cos 45°.
    assert crest["channels"][1]["psa_g"][0] == pytest.approx(2, rel=0.02)
    assert crest["rotd50_g"][0] == pytest.approx(np.hypot(2, 1.6) / np.sqrt(2), rel=0.02)
    assert (crest["pga_m_s2"], crest["pgv_mm_s"]) == pytest.approx((0.2 * G, 100 * G / np.pi / HZ), rel=0.01)
    assert [(each["event"], each["outcome"]) for each in outcome.json["facilities"]] == [
        ("main", "exceeded"),
        ("small", "unknown"),
        ("large", "unknown"),
    ]
    assert [each["station"] for each in outcome.json["alarms"]] == ["CRST"]


def test_the_damping_is_the_one_asked_for(shaking):
    crest, _ = shaking("--json", "--periods", "0.2", "--damping", "0.2", "--event", "main").json["shaking"]
    assert crest["channels"][1]["psa_g"] == pytest.approx([0.5], rel=0.02)


@pytest.mark.parametrize(
    ("options", "expected", "verdicts"),
    [
        ("--event small", [("CRST", "small", 0.005)], ["small"]),
        ("--latest 1", [("FAR", None, 0.001)], []),
        ("--latest 1 --facility dam", [("CRST", "large", 0.03)], ["large"]),
        ("--latest 2", [("CRST", "large", 0.03), ("FAR", None, 0.001)], ["large"]),
        ("--latest 1 --to 2026-12-25", [("CRST", "main", 0.2), ("TOE", "main", 0.04)], ["main"]),
        ("--from 2026-12-25 --facility Dam", [("CRST", "large", 0.03)], ["small", "large"]),
        ("--to 2026-12-01", [], []),
    ],
)
def test_choosing(shaking, options, expected, verdicts):
    outcome = shaking("--json", "--periods", "1", *options.split())
    assert (listed(outcome), [each["event"] for each in outcome.json["facilities"]]) == (expected, verdicts)


def test_the_text_has_the_verdict_first_and_in_local_time(shaking):
    outcome = shaking("--periods", "0.2")
    assert outcome.status == 0
    assert outcome.out.startswith('Dam: shaking EXCEEDED the level "inspect" on Thu 24 Dec 2026, 11:00:12 AEDT.\n')
    assert re.search(r"XX\.CRST\.\.HN +2026-12-24 00:00:12\.\d\d +main +0\.2 .* EXCEEDED inspect\n", outcome.out)
    assert re.search(r"period s +HNZ +HNN +HNE +RotD50\n +0\.2 ", outcome.out)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--damping 5", "give 0.05 for 5%"),
        ("--damping 5%", "such as 0.05 for 5%"),
        ("--damping nan", "not a number from 0 to 0.9"),
        ("--periods 0,1", "not a number from 0.01 to 20"),
        ("--periods 1;2", "not a list of periods"),
        ("--facility Damn", "did you mean 'Dam'?"),
        ("--facility Mine", "it has 'Dam'"),
        ("--event none", "no event 'none'"),
    ],
)
def test_a_mistake_is_named(shaking, options, said):
    assert said in shaking(*options.split()).error


def test_python_has_the_same_fields_and_checks(shaken):
    with api.open_network(shaken) as network:
        found = network.shaking("main", periods=np.array([0.2]), facility="Dam")
        assert (found.shaking[0].exceeded, found.facilities[0].ratios[0].pga) == (("inspect",), 5)
        with pytest.raises(api.RecorderSyncError, match="periods"):
            network.shaking(periods=[])


def test_every_json_key_and_word_is_listed(shaking):
    names = {*re.findall(r'"(\w+)": ', shaking("--json").out), *Flaw, *Doubt, *Outcome}
    assert {"relay", "over", "psa_g"} <= names
    assert [each for each in names if f"`{each}`" not in page("reference/verdicts.md")] == []


def test_a_record_that_cannot_be_measured_is_listed_with_the_reason(cli, network):
    CREST.send_summary(network, sine(0.2))
    TOE.but(has_response=False).record(network, sine(0.2), start_ns=at(100))
    found = cli("shaking", "--network", network.folder, "--json", "--periods", "1").json["shaking"]
    assert [(each["reason"], each["flaws"]) for each in found] == [
        ("incomplete", ["no_waveform"]),
        ("no_response", ["no_response"]),
    ]
    assert [(each["pga_g"], each["rotd50_g"], each["channels"][0]["psa_g"]) for each in found] == [
        (None, [None], [None])
    ] * 2
    assert "no waveform" in cli("shaking", "--network", network.folder).out


def test_a_lone_crest_raises_its_alarm_and_status_calls_for_attention(cli, network, tmp_path):
    """The other radios are down, so there is no event."""
    counts = digitise(sine(0.2, 30, length_s=60) * G * 427_000 + noise(60, channels=3))
    crest = station("CRST", 0, flat_response(427_000, "M/S**2"), "HN")
    files = write_files(tmp_path, traces(counts, "CRST", band="HN"), [crest])
    add_dam(network)
    _, verdict, *_ = lines = cli("replay", *files, "--network", network.folder).out.splitlines()
    assert verdict == 'Dam: shaking EXCEEDED the level "inspect" on Thu 24 Dec 2026, 00:00:30 UTC.'
    assert any(line.startswith("ALARM at XX.CRST") for line in lines[: lines.index("1 record")])

    (record,) = cli("shaking", "--network", network.folder, "--json").json["shaking"]
    assert (record["event"], record["exceeded"], record["pga_g"]) == (None, ["inspect"], pytest.approx(0.2, rel=0.01))
    status = cli("status", "--network", network.folder)
    assert (status.status, status.out.splitlines()[1]) == (3, verdict)
    assert status.out.endswith("Attention is needed for the shaking at Dam.\n")
    document = json.loads(cli("status", "--network", network.folder, "--json").out)
    assert (document["ok"], document["facilities"][0]["exceeded"]) == (False, ["inspect"])


def test_a_haul_has_only_the_alarming_verdicts_on_what_it_brought(network):
    add_dam(network)
    CREST.record(network, sine(0.5), start_ns=at(-100))
    visits = [CREST.record(network, sine(pga_g), start_ns=at(at_s)) for pga_g, at_s in ((0.2, 0), (0.04, 100))]
    haul = haul_of(network, choose_method(network), visits, [], Reporter())
    assert ([each.exceeded for each in haul.facilities], len(haul.alarms)) == ([("inspect",)], 1)
    for lines in (pull_lines(haul), import_lines(haul)):
        assert lines[1].startswith("Dam: shaking EXCEEDED")
    quiet = haul_of(network, choose_method(network), visits[1:], [], Reporter())
    assert (quiet.facilities, quiet.alarms, pull_lines(quiet)[0]) == ((), (), "1 record")
