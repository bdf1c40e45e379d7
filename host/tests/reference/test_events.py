"""The sets of real earthquakes, scored as in docs/internals/accuracy.md; and the cases that lie beside them."""

import json
from statistics import median

import pytest
from obspy import UTCDateTime

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from test_support.quakes import MINE_MODEL, MINE_TRIGGER
from tools.score_events import LEAST_HELD, SETS, held_share, replayed, score, table

pytestmark = pytest.mark.long

# Release 0.1.0's medians over the events that it located, by the same scoring.
FIRST_HALF_AXIS_KM, FIRST_MISS_KM = 1.41, 0.82


def test_the_agencies_events_are_found_picked_and_held_by_their_ellipses(reference, runtime, tmp_path):
    runtime("micropython")
    events = {name: replayed(reference / name, tmp_path / name, "micropython") for name in SETS}
    scores = [score(reference / name, found) for name, found in events.items()]
    print("\n" + "\n".join(table(scores)))
    assert [each.name for each in scores if not each.is_met] == []
    located = [each for found in scores for each in found.located]
    assert held_share(scores) >= LEAST_HELD
    assert median(each.major_km for each in located) <= 1.5 * FIRST_HALF_AXIS_KM
    assert median(each.miss_km for each in located) <= FIRST_MISS_KM
    # The agency lists each file's main event, so anything else that is nearly as large has taken its peak.
    sizes = sorted(each["magnitude"] for each in events["bohemia-swarm"] if each["magnitude"])
    assert sum(size > 2.9 for size in sizes) <= 5


@pytest.fixture
def case(reference, runtime, tmp_path):
    """case(name) gives its events, those that were planted with the event found for each, and the other earthquakes."""
    runtime("micropython")

    def run(name, toml="", settings=None, within_s=1):
        folder = reference.parent / "cases" / name
        with api.open_network(tmp_path / name, create=True, reporter=Reporter()) as network:
            with (network.folder / "network.toml").open("a") as file:
                file.write(toml)
            network.replay(folder / "data.mseed", folder / "stations.xml", settings=settings, runtime="micropython")
            events = network.events(ground_motion=False)
        truth, others, found = json.loads((folder / "truth.json").read_text()), [], []
        for event in (each for each in events if each.kind == "earthquake"):
            at_s = UTCDateTime(event.time) - UTCDateTime(truth["start"])
            if planted := next((each for each in truth["quakes"] if abs(each["t"] - at_s) < within_s), None):
                truth["quakes"].remove(planted)
                found.append((planted, event))
            else:
                others.append(event)
        return events, found, others

    return run


def test_trucks_are_no_earthquakes(case):
    events, _, _ = case("truck")
    assert {each.kind for each in events} == {"noise"}


def test_a_teleseism_is_distant(case):
    (event,), _, _ = case("teleseism")
    assert (event.kind, event.preferred) == ("distant", None)


def test_a_storm_has_its_two_earthquakes(case):
    _, found, others = case("storm")
    assert (len(found), len(others) <= 1) == (2, True)


def test_a_mine_s_five_events_are_within_a_tenth(case):
    _, found, others = case("mine", MINE_MODEL, MINE_TRIGGER, within_s=0.1)
    assert ([event.magnitude - planted["m"] for planted, event in found], others) == (
        pytest.approx([0] * 5, abs=0.1),
        [],
    )


def test_a_swarm_has_no_phantom(case):
    events, found, _ = case("swarm")
    assert (len(found) >= 102, len(events)) == (True, len(found))
    assert median(abs(event.magnitude - planted["m"]) for planted, event in found if event.magnitude) < 0.02
