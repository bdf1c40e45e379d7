"""Quarries in the network file, and the events that are taken for their blasts."""

from datetime import datetime

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.file import parse_network_file
from test_support.quakes import SITES
from test_support.signals import START

ZONE = 'time_zone = "Australia/Melbourne"\n'
QUARRY = '\n[[quarry]]\nname = "Hillside"\nlatitude = -37.72\nlongitude = 145.84\n'


def quarry(keys, zone=ZONE):
    return parse_network_file(f"format_version = 2\n{zone}{QUARRY}{keys}\n", "network.toml").quarries[0]


@pytest.mark.parametrize(
    ("keys", "utc", "is_working"),
    [
        ("", "2026-12-27T03:00", True),
        ('hours = ["09:00-16:30"]', "2026-12-23T22:00", True),  # 9:00 in summer time
        ('hours = ["09:00-16:30"]', "2026-06-23T22:00", False),  # 8:00 in winter
        ('hours = ["09:00-16:30"]', "2026-12-24T05:30", False),
        ('days = ["Mon-Fri"]', "2026-12-25T12:59", True),
        ('days = ["Mon-Fri"]', "2026-12-25T13:00", False),  # Saturday there
        ('days = ["sat-mon", "Wednesday"]', "2026-12-27T03:00", True),
        ('hours = ["22:00-02:00"]\ndays = ["Fri"]', "2026-12-25T14:00", True),  # Friday's shift, on Saturday
        ('hours = ["22:00-02:00"]\ndays = ["Fri"]', "2026-12-24T14:00", False),
    ],
)
def test_hours_are_local(keys, utc, is_working):
    assert quarry(keys).is_working(datetime.fromisoformat(utc + "Z")) == is_working


@pytest.mark.parametrize(
    ("keys", "zone", "cause"),
    [
        ('hours = ["9-17"]', ZONE, 'such as "09:00-16:30"'),
        ('hours = ["09:00-25:00"]', ZONE, "24-hour clock"),
        ('days = ["Mo"]', ZONE, 'such as "Mon-Fri"'),
        ("days = []", ZONE, "is empty"),
        ('hours = ["09:00-16:30"]', "", "set time_zone"),
        ("", 'time_zone = "Melbourne"\n', 'such as "Australia/Melbourne"'),
        ("", 'time_zone = "../zone"\n', 'such as "Australia/Melbourne"'),
        ("radius = 2", ZONE, "did you mean 'radius_km'"),
    ],
)
def test_a_mistake_is_named(keys, zone, cause):
    with pytest.raises(RecorderSyncError, match=cause):
        quarry(keys, zone)


@pytest.mark.parametrize(
    ("keys", "depth_km", "kind", "words"),
    [
        ('hours = ["10:00-12:00"]', 0, "blast", "so it is probably a blast"),
        ('hours = ["13:00-17:00"]', 0, "earthquake", "outside its working hours"),
        ("", None, "earthquake", "too deep for a blast"),
        ("largest_ml = 1", 0, "earthquake", "may be larger than its blasts"),
    ],
)
def test_a_shallow_event_at_a_quarry_in_its_hours_is_a_blast(on, recorded, tmp_path, keys, depth_km, kind, words):
    path = recorded / "network.toml"
    path.write_text(ZONE + path.read_text() + QUARRY + keys)
    if depth_km is not None:
        on("review", "20261224-000014", "--origin", f"{START + 15},-37.722,145.843,{depth_km}")
    event = on("events").json["events"][0]
    assert (event["kind"], "from the quarry Hillside" in event["evidence"][-1]) == (kind, True)
    assert words in event["evidence"][-1]
    published = [each["event"] for each in on("publish", "--new", "--dry-run").json["events"]]
    assert (event["event"] in published) == (kind == "earthquake")
    on("export", "--format", "nordic", "--output", tmp_path / "events.nordic")
    assert (tmp_path / "events.nordic").read_text()[21:23] == ("LP" if kind == "blast" else "L ")  # SEISAN's codes
    assert on("review", event["event"], "--tag", "earthquake").json["event"]["kind"] == "earthquake"


def test_an_event_of_unknown_size_is_no_blast(on, recorded):
    (recorded / "network.toml").write_text((recorded / "network.toml").read_text() + QUARRY)
    excluded = (word for code in SITES for word in ("--exclude", code))
    event = on("review", "20261224-000014", "--origin", f"{START + 15},-37.722,145.843,0", *excluded).json["event"]
    assert (event["kind"], "has no valid magnitude" in event["evidence"][-1]) == ("earthquake", True)
