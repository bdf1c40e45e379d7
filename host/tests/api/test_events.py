"""Listing, reviewing, locating, publishing and revising from Python."""

import math
import shutil
from dataclasses import replace
from datetime import UTC, date, timedelta, timezone

import pytest
from obspy.core.event import Origin

from recorder_sync import api
from test_support.quakes import SITES, Quake, board
from test_support.signals import START

EVENT = "20261224-000014"


def moment(time):
    return time.datetime.replace(tzinfo=UTC)


def names(events):
    return [each.event for each in events]


def test_an_event_s_fields_are_the_json_keys_with_the_same_values(opened, on, as_keys):
    opened.review(EVENT, note="felt", exclude="EST")
    opened.publish(EVENT)
    located, lone = events = opened.events()
    assert as_keys(events) == on("events").json["events"]
    assert (located.magnitude, lone.magnitude) == (pytest.approx(2, abs=0.03), pytest.approx(1, abs=0.1))
    assert abs(located.time - moment(START + 15)) < timedelta(seconds=0.3)
    assert len({*events, *opened.events()}) == 2  # they are values


def test_events_are_chosen_by_id_time_number_and_publication(opened):
    first, second = opened.events()
    in_melbourne = second.time.astimezone(timezone(timedelta(hours=11)))
    assert opened.events(start=second.time) == opened.events(start=in_melbourne) == opened.events(latest=1) == [second]
    assert opened.events(end=second.time.replace(tzinfo=None)) == opened.events(end=START + 60, latest=5) == [first]
    assert opened.events(start=date(2026, 12, 24), end="2026-12-25") == [first, second]
    assert opened.events("latest", EVENT, second.event) == [second, first]
    assert opened.events(published=True) == []
    opened.publish(second.event)
    assert names(opened.events(published=True)) == [second.event]


def test_without_ground_motion_the_rest_is_the_same(opened):
    (quick,), whole = opened.events(EVENT, ground_motion=False), opened.event(EVENT)
    assert all(each.ground_motion for each in whole.stations)
    assert quick.stations == tuple(replace(each, ground_motion=None) for each in whole.stations)


def test_a_review_takes_times_of_every_kind_and_can_be_undone(opened):
    before, s_time = opened.event(EVENT), {code: Quake().arrival(SITES[code], "S") + 0.05 for code in SITES}
    picks = {"DAM:S": s_time["DAM"], "NTH:S": moment(s_time["NTH"]), "EST:S": str(s_time["EST"]), "WST:P": None}
    reviewed = opened.review(
        EVENT, picks=picks, durations={"EST": 100}, exclude="STH:ML", tag=api.Kind.BLAST, by="duty"
    )
    event = reviewed.event
    manual = {each.station: each.time for each in event.picks if each.manual}
    assert manual == {code: moment(s_time[code]) for code in ("DAM", "NTH", "EST")}
    assert (len(event.picks), event.count, event.tag, bool(reviewed.changed)) == (9, 4, "blast", True)
    assert [each.duration_s for each in event.stations if each.station == "EST"] == [100]
    assert ({each.author for each in event.edits}, opened.event(EVENT)) == ({"duty"}, event)
    undone = opened.review(EVENT, undo=(each.edit for each in event.edits)).event
    assert replace(undone, edits=()) == before


@pytest.mark.parametrize(
    "origin",
    [Origin(time=START + 15, latitude=-37.72, longitude=145.84, depth=7000), (moment(START + 15), -37.72, 145.84, 7)],
    ids=["ObsPy", "parts"],
)
def test_an_origin_is_set_from_obspy_s_or_from_its_parts(opened, origin):
    event = opened.review(EVENT, origin=origin).event
    assert (event.origin, event.time, event.epicentre, event.depth_km) == (
        "set",
        moment(START + 15),
        (-37.72, 145.84),
        7,
    )
    distances_km = {code: Quake().distance_km(site) for code, site in SITES.items()}
    assert {each.station: each.hypocentral_km for each in event.stations} == pytest.approx(distances_km, abs=0.002)


def assert_locating_changes_nothing(network):
    reviewed = network.events()
    assert network.locate().events == ()
    assert network.events() == reviewed


@pytest.mark.parametrize(
    ("event", "origin"),
    [
        pytest.param("20261224-000025", (START + 26, -37.70, 145.86, 7), id="where it was"),
        *(
            pytest.param(event, origin, id=name, marks=pytest.mark.long)
            for name, event, origin in [
                ("far off", "20261224-000025", (START + 26, -37.2, 146.5, 7)),
                ("too early", "20261224-000025", (START + 21, -37.70, 145.86, 7)),
                ("onto the next", "20261224-000025", (START + 38, -37.72, 145.84, 7)),
                ("onto the first", "20261224-000037", (START + 15, -37.72, 145.84, 7)),
                ("minutes later", "20261224-000014", (START + 200, -37.72, 145.84, 7)),
            ]
        ),
        pytest.param(
            "20261224-000014",
            (START + 500, -37.72, 145.84, 7),
            id="beyond its records",
            marks=pytest.mark.long,
        ),
    ],
)
def test_a_first_origin_in_a_swarm_leaves_the_events_that_locating_anew_would(measured_swarm, tmp_path, event, origin):
    with api.open_network(shutil.copytree(measured_swarm, tmp_path / "swarm")) as network:
        network.review(event, origin=origin)
        assert_locating_changes_nothing(network)


def test_a_first_origin_gathers_the_parts_of_its_earthquake_as_locating_anew_would(network):
    """A station with wrong coordinates sees the earthquake as another, until they are mended."""
    far = (-37.68, 145.3, 0)
    for code, site in (("DAM", None), ("FAR", far)):
        board(code, [Quake()], 45, site).pull(network)
    text = (path := network.folder / "network.toml").read_text()
    path.write_text(text.replace("longitude = 145.3", "longitude = 145.8").replace("-37.68", "-37.7"))
    with api.open_network(network.folder) as opened:
        opened.locate()
        first, second = names(opened.events())
        path.write_text(text)
        opened.review(first, origin=(START + 15, -37.72, 145.84, 7))
        assert [(each.event, each.former_ids, each.count) for each in opened.events()] == [(first, (second,), 2)]
        assert_locating_changes_nothing(opened)


def test_locating_with_the_true_model_moves_the_event_to_its_source(opened):
    path = opened.folder / "network.toml"
    path.write_text(path.read_text() + "\n[model]\ntops_km = [0]\nvp_km_s = [6.0]\nvs_km_s = [3.45]\n")
    assert names(opened.locate(end=START + 60).events) == [EVENT]
    event = opened.event(EVENT)
    assert event.depth_km == pytest.approx(7, abs=0.3)
    assert abs(event.time - moment(START + 15)) < timedelta(seconds=0.06)


def test_publishing_fixes_an_event_until_it_is_published_again_or_withdrawn(opened):
    both = names(opened.events())
    foreseen = opened.publish(new=True, dry_run=True)
    assert (names(foreseen.events), foreseen.dry_run, opened.events(published=True)) == (both, True, [])
    assert opened.publish(new=True).events == foreseen.events
    reviewed = opened.review(EVENT, exclude="DAM")
    standing = opened.event(EVENT)
    assert (reviewed.event.count, standing.count, reviewed.published) == (4, 5, standing.published)
    assert standing.changes == reviewed.unpublished_changes != ()
    assert names(opened.publish(changed=True).events) == [EVENT]
    assert (opened.event(EVENT).count, opened.event(EVENT).changes) == (4, ())
    assert names(opened.withdraw(*both, dry_run=True).events) == names(opened.events(published=True)) == both
    opened.withdraw(EVENT)
    assert names(opened.events(published=True)) == both[1:]


def test_a_revision_is_shown_and_then_applied(opened):
    before = opened.event(EVENT)
    (shown,) = opened.revise(site_terms={"EST": 0.5}, md_site_terms={"EST": -1}).events
    assert shown.after.value == pytest.approx(before.magnitude - 0.5 / 5, abs=0.0011)
    assert opened.event(EVENT) == before
    assert opened.revise(site_terms={"EST": 0.5}, md_site_terms={"EST": -1}, apply=True).applied
    after = opened.event(EVENT)
    assert (after.magnitude, after.md) == (
        shown.after.value,
        pytest.approx(before.md + 1 / before.md_count, abs=0.0011),
    )
    opened.revise(site_terms={"EST": None}, md_site_terms={"EST": None}, apply=True)
    assert opened.event(EVENT) == before


def test_a_scale_file_is_taken_as_a_path(opened, write):
    scale = 'format_version = 1\nname = "ours"\ncitation = "ours"\nbased_on = "victoria"\ncoefficients.constant = 1\n'
    before = opened.event(EVENT).magnitude
    opened.revise(scale=write("ours.toml", scale), apply=True)
    assert math.isclose(opened.event(EVENT).magnitude, before + 0.3, abs_tol=0.0011)
