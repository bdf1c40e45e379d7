"""Replaying, pulling and listing records from Python. The station is 11 km from the origin."""

import threading

import numpy as np
import obspy
import pytest
from obspy.core import event as quakeml
from obspy.core.inventory import Network, Response

from recorder_sync import api
from test_support.pulses import KM, MICRON_NM_S, TRUE_ML
from test_support.signals import START, burst, digitise, noise, pendulum, station, traces

FRAMES = digitise(noise(45, channels=3) + burst(45, 20, 5, MICRON_NM_S, ramp_s=2))
STREAM = traces(FRAMES)
INVENTORY = obspy.Inventory([Network("XX", [station(km=KM)])])
EVENT = "20261224-000014"


def catalog(name="smi:agency/event/quake", at_s=18.2, latitude=0, longitude=0, depth_m=0):
    origin = quakeml.Origin(time=START + at_s, latitude=latitude, longitude=longitude, depth=depth_m)
    return obspy.Catalog([quakeml.Event(resource_id=name, origins=[origin])])


@pytest.fixture
def empty(tmp_path):
    with api.open_network(tmp_path / "network", create=True, reporter=api.Reporter()) as network:
        yield network


@pytest.fixture
def simulation(empty):
    with api.simulate(STREAM, INVENTORY, keys=empty.folder / "keys", reporter=api.Reporter()) as running:
        running.wait_until_played()
        yield running


def test_a_stream_with_a_masked_gap_is_replayed_and_left_as_it_was(empty):
    stream, inventory = STREAM.copy(), INVENTORY.copy()
    stream[2].data = np.ma.masked_array(stream[2].data, (np.arange(4500) // 50) == 44)
    given = stream.copy()
    haul = empty.replay(stream, inventory, origins=catalog(), settings={"on_ratio": 5}, save=True)
    assert (stream[:2], stream[2].stats, inventory) == (given[:2], given[2].stats, INVENTORY)
    np.testing.assert_array_equal(stream[2].data.filled(0), given[2].data.filled(0))

    (record,), (event,) = haul.records, haul.events
    assert ([each.gap for each in record.channels], record.new, haul.errors) == ([False, False, True], True, ())
    assert (event.event, event.magnitude) == ("smi:agency/event/quake", pytest.approx(TRUE_ML, abs=0.01))
    before, after = empty.waveforms(event.event).select(channel="HHE")
    assert (before.stats.endtime, after.stats.starttime) == (START + 21.99, START + 22.5)
    assert "on_ratio = 5" in (empty.folder / "network.toml").read_text()


def test_a_geophone_s_response_goes_in_and_comes_out_again(empty):
    top = abs(pendulum(40, 4.5, 0.7))
    poles = list(np.roots([1, 1.4, 1]) * 2 * np.pi * 4.5)
    response = Response.from_paz([0j, 0j], poles, 1e9 * top, 40, "M/S", "COUNTS", 40, normalization_factor=1 / top)
    inventory = obspy.Inventory([Network("XX", [station(km=KM, response=response)])])
    (event,) = empty.replay(STREAM[0], inventory, origins=catalog()).events
    (trace,) = empty.waveforms(event.event).remove_response(empty.inventory(), "VEL", pre_filt=(1, 2, 20, 30))
    assert np.abs(trace.data).max() == pytest.approx(31.416e-6 / abs(pendulum(5, 4.5, 0.7)), rel=0.02)


@pytest.mark.long
def test_a_sweep_shows_what_each_setting_catches_and_stores_nothing(empty):
    found = empty.sweep(STREAM, INVENTORY, {"min_duration_s": np.array([1, 10])}, origins=catalog())
    assert [(each.settings, each.events, each.missed) for each in found.sweep] == [
        ({"min_duration_s": 1}, 1, 0),
        ({"min_duration_s": 10}, 0, 1),
    ]
    (caught,) = found.caught
    assert (caught.stations, caught.magnitude) == ((1, 0), round(TRUE_ML, 1))
    assert empty.bulletin() == api.Bulletin(records=(), events=(), other_events=())


def test_a_pull_calls_a_function_with_each_new_event_until_it_succeeds(empty, simulation):
    failed = empty.pull(simulation.url, origins=catalog(), on_event=lambda event: 1 / 0)
    assert [(each.serial, each.new, each.freed) for each in failed.recorders] == [(simulation.serial, 1, 1)]
    assert ["ZeroDivisionError" in each for each in failed.errors] == [True]
    heard = []
    for _ in range(2):
        assert empty.pull(on_event=heard.append, over=TRUE_ML - 0.1).errors == ()
    assert heard == empty.events()
    assert heard[0].magnitude == pytest.approx(TRUE_ML, abs=0.01)


def test_a_recorder_that_cannot_be_reached_is_listed_and_not_raised(empty, tmp_path):
    haul = empty.pull(url := str(tmp_path / "no-such-port"))
    assert (haul.recorders, [url in each for each in haul.errors]) == ((), [True])


def test_pulling_goes_on_until_it_is_stopped_and_the_function_may_use_the_network(empty, simulation):
    stop, heard = threading.Event(), []

    def hear(event):
        heard.append(empty.waveforms(event.event))
        stop.set()

    (deadline := threading.Timer(60, stop.set)).start()
    try:
        empty.keep_pulling(simulation.url, every=0.1, stop=stop, on_event=hear, origins=catalog())
    finally:
        deadline.cancel()
    assert [len(each) for each in heard] == [3]
    assert len(empty.bulletin().records) == 1


def test_a_bulletin_s_fields_are_the_json_keys_with_the_same_values(opened, on, as_keys):
    shown = on("bulletin", "--scale", "richter").json
    assert as_keys(opened.bulletin(scale="richter")) | {"warnings": [], "errors": []} == shown
    assert (len(shown["records"]), [each["scale"] for each in shown["events"]]) == (6, ["richter"] * 2)
    assert [len(opened.bulletin(EVENT).records), len(opened.bulletin(start=START + 60).records)] == [5, 1]


def test_a_catalog_s_origin_takes_over_our_event_until_it_is_forgotten(opened):
    ours = opened.event(EVENT)
    (name,) = opened.import_origins(catalog(at_s=15, latitude=-37.72, longitude=145.84, depth_m=7000))
    event = opened.event(EVENT)
    assert (event.event, event.origin, event.depth_km, event.former_ids) == (name, "imported", 7, (EVENT,))
    opened.forget_origin(name)
    assert (opened.event(EVENT).stations, len(opened.events())) == (ours.stations, 2)


def test_our_own_catalog_comes_back_as_origins_under_the_same_id(opened):
    assert opened.import_origins(opened.catalog(EVENT)[0]) == [EVENT]
    assert [each.origin for each in opened.events()] == ["imported", "unlocated"]
