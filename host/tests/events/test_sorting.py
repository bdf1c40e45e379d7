"""From records, with no origin given, to events."""

from itertools import count

import numpy as np
import pytest
from obspy import UTCDateTime

from recorder_firmware.clock import Clock
from recorder_shared import timing
from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.bench import Bench
from test_support.quakes import SITES, Quake, board, motion, setup
from test_support.signals import START, burst, noise, quake


@pytest.fixture
def pulled(cli, network):
    """pulled(*boards) gives the network's events afterwards."""

    def run(*boards):
        for each in boards:
            each.pull(network)
        sort_records(network, Reporter())
        return cli("events", "--network", network.folder, "--json").json["events"]

    return run


def test_an_earthquake_is_picked_located_and_measured(on):
    event, truth = on("events").json["events"][0], Quake()
    assert (event["event"], event["origin"], len(event["picks"])) == ("20261224-000014", "located", 10)
    for pick in event["picks"]:
        late_s = UTCDateTime(pick["time"]) - truth.arrival(SITES[pick["station"]], pick["phase"])
        assert abs(late_s) < (0.05 if pick["phase"] == "P" else 0.15)
    assert truth.miss_km(event) < min(0.5, event["uncertainty"]["minor_km"])
    assert event["depth_km"] == pytest.approx(truth.depth_km, abs=1)
    assert event["preferred"] == {"type": "ML", "value": pytest.approx(2, abs=0.04), "status": "valid"}


def test_one_station_gives_a_distance_from_s_minus_p_and_says_so(on):
    event = on("events").json["events"][1]
    (station,) = event["stations"]
    assert (event["origin"], event["latitude"], event["uncertainty"]) == ("unlocated", None, None)
    assert "distances are from S-P" in event["warnings"][0]
    assert station["hypocentral_km"] == pytest.approx(Quake().distance_km(SITES["DAM"]), rel=0.12)
    assert event["magnitude"] == pytest.approx(1, abs=0.07)


def test_late_records_update_the_event_which_keeps_its_id_whatever_their_order(on, pulled):
    stages = [pulled(board(code, [Quake()], 75)) for code in reversed(SITES)]
    assert [[event["origin"] for event in events] for events in stages] == [["unlocated"]] * 2 + [["located"]] * 3
    assert len({events[0]["event"] for events in stages}) == 1
    at_once = on("events").json["events"][0]
    assert [stages[-1][0][key] for key in ("latitude", "longitude")] == pytest.approx(
        [at_once["latitude"], at_once["longitude"]], abs=0.002
    )


@pytest.mark.parametrize(
    "second",
    [
        pytest.param(Quake(19, 2.8), id="larger"),
        pytest.param(Quake(21, 1.8), id="smaller", marks=pytest.mark.long),
        pytest.param(Quake(19, 2.0, -37.60, 145.66), id="elsewhere", marks=pytest.mark.long),
    ],
)
def test_two_earthquakes_seconds_apart_stay_two(pulled, second):
    quakes = Quake(), second
    events = pulled(*(board(code, quakes, 50) for code in SITES))
    assert len(events) == 2
    for event, truth in zip(events, quakes, strict=True):
        assert abs(UTCDateTime(event["time"]) - START - truth.at_s) < 0.5
        assert truth.miss_km(event) < 3
        assert event["magnitude"] == pytest.approx(truth.magnitude, abs=0.15)


@pytest.mark.parametrize("admitted", [True, False])
@pytest.mark.long
def test_a_bad_clock_neither_moves_the_event_nor_makes_another(pulled, admitted):
    clock = Clock(
        0, timing.HOLDOVER if admitted else timing.REPLAYED, (START + (0.4 if admitted else 4)).ns, 450_000 * admitted
    )
    (event,) = pulled(*(board(code, [Quake()], 45, clock=clock if code == "EST" else None) for code in SITES))
    assert Quake().miss_km(event) < 1
    assert all(pick["weight"] == 0 for pick in event["picks"] if (pick["station"], pick["phase"]) == ("EST", "P"))
    assert ("the clock is doubtful at XX.EST, which had no part in a location" in event["warnings"]) == admitted
    assert (event["count"], event["magnitude"]) == (5, pytest.approx(2, abs=0.06))


def test_a_bump_and_a_pump_are_records_but_no_events(pulled, network):
    quiet = noise(80, channels=3)
    bump, pump = quiet + burst(80, 20, 3, 3000), quiet + burst(80, 20, 60, 3000)
    boards = (Bench(each, setup=setup(code, SITES[code])).play() for code, each in (("DAM", bump), ("EST", pump)))
    assert (pulled(*boards), len(network.store.records())) == ([], 2)


def test_an_imported_origin_wins_and_can_be_forgotten(on, write):
    ours = on("review", "20261224-000014", "--note", "felt").json["event"]
    origins = write("o.csv", f"event,time,latitude,longitude,depth_km\nagency,{START + 15.8},-37.75,145.9,10\n")
    document = on("bulletin", "--origins", origins).json
    (theirs,), (lone,) = document["events"], document["other_events"]
    assert (theirs["event"], theirs["former_ids"], theirs["origin"]) == ("agency", [ours["event"]], "imported")
    assert (theirs["latitude"], theirs["note"], len(theirs["picks"]), lone["origin"]) == (
        -37.75,
        "felt",
        10,
        "unlocated",
    )
    assert on("locate").json["events"] == []
    assert on("review", ours["event"]).json["event"]["event"] == "agency"
    back = on("bulletin", "--forget", "agency").json["events"][0]
    assert back | {"former_ids": []} == ours
    assert "is not imported" in on("bulletin", "--forget", ours["event"]).error


def test_a_new_model_applies_when_asked(on, recorded):
    before = on("events").json["events"][0]
    with (recorded / "network.toml").open("a") as file:
        file.write("[model]\nvp_km_s = [6.0]\nvs_km_s = [3.45]\nvelocity_error = 0.005\n")
    assert on("events").json["events"][0] == before
    assert before["event"] in [each["event"] for each in on("locate").json["events"]]
    after = on("events").json["events"][0]
    assert (after["event"], after["uncertainty"]["velocity_factor"]) == (before["event"], pytest.approx(1, abs=0.005))
    assert after["uncertainty"]["time_error_s"] < 0.7 * before["uncertainty"]["time_error_s"]


def test_md_is_preferred_when_every_station_clipped(pulled):
    (event,) = pulled(
        *(board(code, [Quake(coda_s=12)], 110, settings={"full_scale_counts": 4000}) for code in list(SITES)[:3])
    )
    assert all(station["clipped"] for station in event["stations"])
    assert (event["magnitude"], event["preferred"]) == (None, {"type": "MD", "value": event["md"], "status": "valid"})
    assert 1 < event["ml_at_least"] < 2
    assert event["warnings"][-1].endswith("so this MD is low") == (event["ml_at_least"] > event["md"] + 0.3)


@pytest.mark.parametrize("codes", [list(SITES)[:4], ["DAM"]])
def test_the_big_earthquake_always_gets_an_answer(pulled, cli, network, codes):
    big = Quake(magnitude=6.2, coda_s=60)
    (event,) = pulled(*(board(code, [big], 60) for code in codes))
    assert (event["magnitude"], event["md"], event["preferred"]["status"]) == (None, None, "lower_bound")
    assert 3.5 < event["ml_at_least"] == event["preferred"]["value"] < big.magnitude
    assert event["md_extrapolated"] == pytest.approx(-1.06 + 1.04 * np.log10(42) ** 1.612, abs=0.15)  # cut off
    assert all(station["ground_motion"]["lower_bound"] for station in event["stations"])
    assert len(codes) == 1 or big.miss_km(event) < 3
    assert "Preferred: ML at least" in cli("bulletin", "--network", network.folder).out


def test_a_coda_beyond_the_scale_gives_a_marked_md(on):
    edits = [word for code in SITES for word in ("--duration", f"{code}=600", "--exclude", f"{code}:ML")]
    event = on("review", "20261224-000014", *edits).json["event"]
    expected = np.mean(
        [-1.06 + 1.04 * np.log10(600) ** 1.612 + 0.003 * Quake().distance_km(each) for each in SITES.values()]
    )
    assert event["preferred"] == {"type": "MD", "value": pytest.approx(expected, abs=0.01), "status": "extrapolated"}


def test_peak_velocity_and_acceleration_are_the_ground_s(on):
    for station in on("events").json["events"][0]["stations"][1:]:
        spectrum = np.fft.rfft(motion(SITES[station["station"]], [Quake()], 75), axis=0)
        spectrum[round(42.5 * 75) :] = 0  # the stated band ends at 40 Hz, and its taper at 45
        radians = 2j * np.pi * np.fft.rfftfreq(7500, 0.01)[:, None]
        velocity, acceleration = (
            8 * np.abs(np.fft.irfft(each, 8 * 7500, axis=0)).max() for each in (spectrum, spectrum * radians)
        )
        assert station["ground_motion"]["pgv_mm_s"] == pytest.approx(velocity * 1e-6, rel=0.02)
        assert station["ground_motion"]["pga_m_s2"] == pytest.approx(acceleration * 1e-9, rel=0.03)


def test_a_half_dead_sensor_does_not_speak_for_an_earthquake_that_clipped_the_rest(pulled):
    big = Quake(magnitude=6.2)
    faint = Bench(motion(SITES["WST"], [Quake(magnitude=1.7)], 45), setup=setup("WST", SITES["WST"])).play()
    (event,) = pulled(faint, *(board(code, [big], 45) for code in ("DAM", "NTH", "EST")))
    assert (event["magnitude"], event["preferred"]["status"]) == (pytest.approx(1.7, abs=0.1), "lower_bound")
    assert event["preferred"]["value"] > 4


@pytest.mark.parametrize("wrong", [(37.73, 146.02, 200), (-37.73, 147.02, 200)], ids=["sign", "degree"])
@pytest.mark.long
def test_a_station_with_wrong_coordinates_is_named_and_makes_no_second_event(pulled, wrong):
    misplaced = Bench(motion(SITES["EST"], [Quake()], 45), setup=setup("EST", wrong)).play()
    (event,) = pulled(misplaced, *(board(code, [Quake()], 45) for code in ("DAM", "NTH", "WST")))
    assert Quake().miss_km(event) < 2
    assert any(each.startswith("no pick at XX.EST fits") for each in event["warnings"])


def test_a_clock_that_is_far_out_is_suspected_on_both_events(pulled):
    late = board("EST", [Quake()], 45, clock=Clock(0, timing.REPLAYED, (START + 25).ns))
    events = pulled(late, *(board(code, [Quake()], 45) for code in ("DAM", "NTH", "WST")))
    assert [any("XX.EST missed event" in each for each in event["warnings"]) for event in events] == [True, True]


def test_a_foreshock_s_ground_motion_is_its_own(pulled):
    first, _ = pulled(*(board(code, [Quake(), Quake(24, 4.2)], 50) for code in ("DAM", "NTH", "EST")))
    alone_mm_s = np.abs(motion(SITES["DAM"], [Quake()], 50)).max() * 1e-6
    assert first["stations"][0]["ground_motion"]["pgv_mm_s"] == pytest.approx(alone_mm_s, rel=0.1)


@pytest.mark.long
def test_stray_bursts_at_every_station_make_no_large_event(pulled):
    random = np.random.default_rng(5)

    def stormy(code):
        bursts = sum(
            quake(120, at_s, 1, decay_s=0.4) * random.uniform(500, 5000, 3) for at_s in random.uniform(8, 110, 5)
        )
        return Bench(noise(120, channels=3) + bursts, setup=setup(code, SITES[code])).play()

    assert [event["event"] for event in pulled(*map(stormy, SITES)) if (event["magnitude"] or 0) > 3] == []


def test_records_that_come_in_a_pause_are_stored_at_once_and_sorted_next_time(network):
    *early, late = (board(code, [Quake()], 75) for code in SITES)
    for each in early:
        each.pull(network)
    pauses, visits = count(), []
    sort_records(
        network, Reporter(), pause=lambda: next(pauses) == len(early) + 2 and visits.append(late.pull(network))
    )
    assert [(visit.freed, visit.errors) for visit in visits] == [(1, [])]
    assert [len(entry.origin.picks) for entry in network.store.catalogue.entries()] == [8]
    sort_records(network, Reporter())
    assert [len(entry.origin.picks) for entry in network.store.catalogue.entries()] == [10]


def test_what_another_command_sorts_during_the_search_is_not_undone(network):
    *early, late = (board(code, [Quake()], 75) for code in SITES)
    for each in early:
        each.pull(network)
    pauses = count()

    def meddle():
        if next(pauses) == len(early) + 2:
            with Network(network.folder, Reporter()) as other:
                late.pull(other)
                sort_records(other, Reporter())

    sort_records(network, Reporter(), pause=meddle)
    assert [len(entry.origin.picks) for entry in network.store.catalogue.entries()] == [10]
