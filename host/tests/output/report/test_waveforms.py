"""A station's chart, measured against its own ticks and the synthetic earthquake."""

from array import array

import numpy as np
import obspy
import pytest

from recorder_shared.kernels import MISSING
from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Window
from recorder_sync.output.report.waveforms import Waveform, station_chart
from test_support.quakes import SITES, Quake, motion
from test_support.signals import START
from test_support.svg import charts, labelled, lines, start


def test_the_picks_and_the_largest_swing_are_drawn_at_their_times_and_sizes(on, recorded):
    event = on("events").json["events"][0]
    on("report")
    chart = charts(recorded / f"report/events/{event['event']}.html")[1]
    assert chart.get("aria-label").startswith("XX.DAM")
    origin, ticks_x = obspy.UTCDateTime(event["time"]), labelled(chart, "centre", "x")

    def time_at(x):
        return origin + 1 + (x - ticks_x["1"]) / (ticks_x["2"] - ticks_x["1"])

    for phase in "PS":
        x, _ = start(chart.find_class(f"{phase.lower()}-pick")[0])
        assert abs(time_at(x) - Quake().arrival(SITES["DAM"], phase)) < 0.05

    vertical = motion(SITES["DAM"], [Quake(), Quake(75, 1.0)], 105)[:, 0]
    peak = np.abs(vertical).argmax()
    (points,) = lines(chart.find_class("trace")[0].get("d"))
    (_, bottom_y), *_, (top_label, top_y) = [
        (each.text, float(each.get("y"))) for each in chart.find_class("end") if float(each.get("y")) < 65
    ]
    counts = np.polyval(np.polyfit([bottom_y, top_y], [-float(top_label), float(top_label)], 1), points[:, 1])
    drawn = np.abs(counts).argmax()
    assert counts[drawn] == pytest.approx(vertical[peak], rel=0.02)
    assert abs(time_at(points[drawn, 0]) - (START + peak / 100)) < 0.005


def test_a_record_that_did_not_trigger_is_drawn_even_with_a_flat_and_a_lost_channel(recorded):
    with api.open_network(recorded) as opened:
        event = opened.events()[0]
    with Network(recorded, Reporter()) as network:
        (record,) = network.store.recordings(event.stations[0].records)
        vertical, *_ = network.samples(record)
    samples = [vertical, array("i", [7] * len(vertical)), array("i", [MISSING] * len(vertical))]
    chart = station_chart(event, event.stations[0], [Waveform(Window(**vars(record)), samples, None)])
    _, (flat,), lost = (lines(each.path) for each in chart.shapes if each.style == "trace")
    assert (np.ptp(flat[:, 1]), lost) == (0, [])
    assert "did not trigger, so no coda was followed" in [each.text for each in chart.texts]
    assert list(chart.legend) == ["P pick", "S pick", "W-A peak"]
