"""What an event is: an earthquake, a distant one, or noise."""

import numpy as np
import pytest

from recorder_firmware.clock import Clock
from recorder_shared import timing
from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.recorders.link.pull import Visit
from recorder_sync.service.neighbours import note_silence
from test_support.bench import Bench
from test_support.nuisances import gust, regional, storm, teleseism, vehicle
from test_support.quakes import SITES, Quake, board, motion, setup
from test_support.signals import START

OTHERS = ("XX.EST", "XX.NTH", "XX.STH", "XX.WST")


def quiet(length_s=45):
    return {code: motion(site, [], length_s) for code, site in SITES.items()}


def with_vehicle(nm_s=10_000, codes=SITES):
    return {code: each + (code == "DAM") * vehicle(45, 20, nm_s) for code, each in quiet().items() if code in codes}


def test_a_vehicle_is_noise_which_is_kept_but_not_handed_on_until_a_reviewer_says_so(played, tmp_path):
    network = played(with_vehicle())
    (event,) = network.events()
    assert (event.kind, event.tag) == ("noise", None)
    assert f"would have shown clearly at {', '.join(OTHERS)}, and did not" in event.evidence[-1]
    assert (network.publish(new=True).events, len(network.catalog())) == ((), 0)
    assert len(network.publish(new=True, kinds="noise", dry_run=True).events) == 1
    reviewed = network.review(event.event, tag="earthquake").event
    assert (reviewed.kind, reviewed.evidence[0]) == ("earthquake", "a reviewer tagged it as earthquake")
    assert [each.event for each in network.publish(new=True).events] == [event.event]


@pytest.mark.parametrize(
    ("motions", "words"),
    [
        pytest.param(with_vehicle(codes=["DAM"]), "no other station speaks against it", id="alone"),
        pytest.param(with_vehicle(codes=["DAM", "EST"]), "too few are silent", id="one sensor may be loose"),
        pytest.param(with_vehicle(1e6), "too large to be explained away", id="large"),
        pytest.param(
            {
                code: motion(site, [Quake(20, 0, -37.701, 145.801, 3)], 45, 10 if code == "DAM" else 200)
                for code, site in SITES.items()
            },
            "no other station speaks against it",
            id="too small to show at noisier stations",
        ),
    ],
)
def test_without_enough_against_it_an_event_stays_an_earthquake(played, motions, words):
    (event,) = played(motions).events()
    assert (event.kind, words in event.evidence[-1]) == ("earthquake", True)


def test_dead_sensors_and_lost_samples_are_not_silence(played):
    motions = with_vehicle()
    motions["EST"][:], motions["NTH"][:] = 0, 7
    motions["STH"], motions["WST"] = motions["STH"][:2100], motions["WST"][:1500]
    assert [event.kind for event in played(motions).events()] == ["earthquake"]


@pytest.mark.long
@pytest.mark.parametrize(("runs_from_s", "kind"), [(0, "noise"), (95, "earthquake")])
def test_recorders_without_a_ring_are_silent_once_they_report_that_they_were_running(network, runs_from_s, kind):
    def kinds():
        sort_records(network, Reporter())
        with api.open_network(network.folder, reporter=Reporter()) as opened:
            return [event.kind for event in opened.events()]

    def board(code, frames, from_s=0):
        start_ns = (START + from_s).ns
        return Bench(frames, setup=setup(code, SITES[code]), start_ns=start_ns, clock=Clock(0, timing.GPS, start_ns))

    neighbours = [board(code, motion(SITES[code], [], 180), runs_from_s) for code in ("EST", "NTH")]
    for each in neighbours:
        each.play(until_s=10).pull(network)
    board("DAM", motion(SITES["DAM"], [], 130) + vehicle(130, 100, 30_000)).play().pull(network)
    assert kinds() == ["earthquake"]
    for each in neighbours:
        note_silence(network, each.serial, each.play(until_s=180).pull(network).health)
    assert kinds() == [kind]


@pytest.mark.parametrize(
    "width", [1, pytest.param(0.1, marks=pytest.mark.long), pytest.param(4, marks=pytest.mark.long)]
)
def test_a_plane_wave_is_distant_and_has_no_magnitude(played, width):
    sites = {
        code: (-37.7 + width * (lat + 37.7), 145.8 + width * (lon - 145.8), 0) for code, (lat, lon, _) in SITES.items()
    }
    network = played({code: motion(site, [], 80) + teleseism(site, 80) for code, site in sites.items()}, sites)
    (event,) = network.events()
    assert (event.kind, event.epicentre, event.preferred, event.ml_at_least) == ("distant", None, None, None)
    assert {(each.magnitude, each.md, bool(each.records)) for each in event.stations} == {(None, None, True)}
    assert network.publish(new=True).events == ()
    if width >= 1:
        azimuth_deg, slowness_s_km = (
            float(word) for word in event.evidence[0].split() if word[0].isdigit() and word != "5"
        )
        assert (azimuth_deg, slowness_s_km) == (pytest.approx(300, abs=12), pytest.approx(0.06, abs=0.012))


def test_an_agency_s_origin_says_whether_a_plane_wave_was_distant(played, write):
    network = played({code: motion(site, [], 80) + teleseism(site, 80) for code, site in SITES.items()})
    network.import_origins(write("far.csv", f"event,time,latitude,longitude,depth_km\nfar,{START - 400},-6,130,100\n"))
    far = network.event("far")
    assert (far.kind, far.magnitude, "km from the nearest station" in far.evidence[0]) == ("distant", None, True)


def test_a_gust_at_a_lone_station_is_no_earthquake(played):
    motions = {"DAM": motion(SITES["DAM"], [], 200) + sum(gust(200, 20 + 30 * n, 4 + n, 3000, n) for n in range(6))}
    network = played(motions)
    assert len(network.bulletin().records) == 6
    assert sum(event.kind == "earthquake" for event in network.events()) <= 1


@pytest.mark.long
@pytest.mark.parametrize("seed", [11, 12])
def test_a_storm_leaves_its_two_earthquakes_and_at_most_one_more(played, seed):
    quakes = Quake(100, 2), Quake(300, 1.5, -37.70, 145.86)
    motions = {code: motion(site, quakes, 400) + storm(400, [seed, ord(code[0])]) for code, site in SITES.items()}
    events = played(motions).events()
    found = [each for each in events if each.kind == "earthquake"]
    assert (len(found) <= 3, len(events) > 10) == (True, True)
    for quake in quakes:
        (event,) = (each for each in found if abs(each.time.timestamp() - START.timestamp - quake.at_s) < 1)
        assert (quake.miss_km(vars(event)) < 2, event.magnitude) == (True, pytest.approx(quake.magnitude, abs=0.15))


@pytest.mark.long
def test_shaking_that_grows_with_distance_is_noise_however_well_its_times_fit(played):
    quake, codes = Quake(15, 0.2, -37.71, 145.82, 3), ("DAM", "STH", "WST")
    gains = dict(
        zip(sorted(codes, key=lambda code: quake.distance_km(SITES[code])), np.geomspace(1, 3000, 3), strict=True)
    )
    motions = {
        code: motion(SITES[code], [], 45) + gain * motion(SITES[code], [quake], 45, 0) for code, gain in gains.items()
    }
    (event,) = played(motions).events()
    assert (event.kind, event.evidence[-1]) == ("noise", "the farther stations shook far more than the nearer ones")


@pytest.mark.parametrize(
    ("km", "s_builds_s", "channels"),
    [
        (190, 2.5, 3),
        *(pytest.param(*each, marks=pytest.mark.long) for each in ((240, 6, 3), (280, 2.5, 3), (280, 2.5, 1))),
    ],
)
def test_a_regional_earthquake_is_neither_distant_nor_two_local_ones(played, km, s_builds_s, channels):
    motions = {
        code: (motion(site, [], 150) + regional(site, 150, km, s_builds_s=s_builds_s))[:, :channels]
        for code, site in SITES.items()
    }
    (event,) = played(motions).events()
    dam = next(each for each in event.stations if each.station == "DAM")
    # Lg is slower than the first S, for which it is taken.
    assert (event.kind, 0.9 < dam.hypocentral_km / km < 1.5, event.magnitude > 4.5) == ("earthquake", True, True)


@pytest.mark.long
def test_a_local_earthquake_between_a_regional_one_s_p_and_s_is_kept(played):
    quake = Quake(75, 3.2, -37.62, 145.95)
    motions = {code: motion(site, [quake], 150) + regional(site, 150, 280) for code, site in SITES.items()}
    found = (each for each in played(motions).events() if each.kind == "earthquake" and each.epicentre)
    assert min(quake.miss_km(vars(each)) for each in found) < 3


@pytest.mark.parametrize("magnitude", [2.5, 6])
def test_an_earthquake_under_the_network_is_located_from_its_summaries_alone(network, monkeypatch, magnitude):
    monkeypatch.setattr(Visit, "take_waveform", lambda *_: False)
    for code in SITES:
        board(code, [quake := Quake(15, magnitude, coda_s=1)], 40).pull(network)
    sort_records(network, Reporter())
    (entry,) = network.store.catalogue.entries()
    assert (entry.judgement.kind, entry.judgement.is_large) == ("earthquake", magnitude > 3)
    assert quake.miss_km(vars(entry.origin)) < 1


@pytest.mark.long
def test_unplugged_sensors_outvote_no_clear_earthquake_nor_a_small_one_after_it(played):
    quakes = [Quake(15, 2.2), Quake(60, 0.8)]
    motions = {code: motion(site, quakes[: 1 + (code == "DAM")], 90, 2) for code, site in SITES.items()}
    motions |= {code: motion(SITES[code], [], 90, 2) for code in ("NTH", "WST")}
    motions["STH"], motions["EST"] = motions["STH"][:5500], motions["EST"][:5500]
    clear, small = played(motions).events()
    assert (clear.kind, small.kind) == ("earthquake", "earthquake")
    assert "at XX.NTH, XX.WST, and did not, but its picks leave no doubt" in clear.evidence[-1]


@pytest.mark.long
def test_traffic_at_one_station_says_nothing_of_an_earthquake_at_another(played):
    traffic = sum(vehicle(240, 20 + 35 * n, seed=n) for n in range(5))
    quake = Quake(210, 0, -37.731, 146.021, 2)
    motions = {code: motion(site, [quake], 240, 30) + (code == "DAM") * traffic for code, site in SITES.items()}
    assert [each.kind for each in played(motions).events()] == ["noise"] * 5 + ["earthquake"]


@pytest.mark.long
@pytest.mark.parametrize("at_one_station", [False, True])
def test_strong_shaking_in_a_teleseism_s_waves_is_an_event_of_its_own(played, at_one_station):
    motions = {
        code: motion(site, [] if at_one_station else [Quake(40, 4.2)], 100) + teleseism(site, 100)
        for code, site in SITES.items()
    }
    motions["DAM"] += at_one_station * vehicle(100, 42, 1e6)
    assert [each.kind for each in played(motions).events()] == ["distant", "earthquake"]
