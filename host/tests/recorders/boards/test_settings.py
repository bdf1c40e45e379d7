"""The default pre-event time gives way to the settings that were chosen, and a clock must suit the board."""

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.settings import board_setup, summarise, warn_of_setup
from test_support.pico.rig import SERIAL
from test_support.pico.stations import write_network


def pre_event_s(folder, rate_hz, trigger):
    with Network(write_network(folder, {"rate_hz": rate_hz, "trigger": trigger}), Reporter()) as network:
        return summarise(board_setup(network, network.file.recorders[SERIAL]))["trigger.pre_event_s"]


@pytest.mark.parametrize(
    ("rate_hz", "trigger", "expected_s"),
    [
        (250, {}, 10),
        (500, {}, 5),
        # 64,000 bytes hold 213 hops of 0.1 s, or 166 of 0.064 s. A search of 4.9 s takes 56 hops, twice.
        (250, {"onset_search_s": 4.9}, 10),
        (250, {"onset_search_s": 5}, 5),
        (500, {"onset_search_s": 3}, 2.5),
        (200, {"onset_search_s": 8}, 6.25),  # 3750 samples, as in release 0.1.0
        (250, {"onset_search_s": 7.4}, 5),  # the longest search that release 0.1.0 took
        (250, {"onset_search_s": 5, "pre_event_s": 1}, 1),
    ],
)
def test_the_default_is_halved_if_it_does_not_fit(tmp_path, rate_hz, trigger, expected_s):
    assert pre_event_s(tmp_path, rate_hz, trigger) == expected_s


@pytest.mark.parametrize("trigger", [{"onset_search_s": 5, "pre_event_s": 10}, {"onset_search_s": 7.5}])
def test_a_chosen_time_is_never_lowered_and_the_default_never_below_half(tmp_path, trigger):
    with pytest.raises(RecorderSyncError, match=r"pre_event_s, onset_search_s .* a board has 64000"):
        pre_event_s(tmp_path, 250, trigger)


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ({"clock_mhz": 40}, "clock_mhz is 40, but must be one of 48, 56, .*, 120 when rate_hz is 250"),
        ({"clock_mhz": 64, "rate_hz": 500}, "must be one of 72, "),
        ({"clock_mhz": 50}, "must be one of"),
        ({"clock_mhz": 48_000_000}, "to 120"),
        ({"clock_mhz": 64.5}, "whole number"),
        ({"clock_mhz": 64, "card": False}, "needs a card"),
    ],
)
def test_a_clock_that_could_lose_samples_is_refused(tmp_path, entry, complaint):
    with (
        Network(write_network(tmp_path, entry), Reporter()) as network,
        pytest.raises(RecorderSyncError, match=complaint),
    ):
        board_setup(network, network.file.recorders[SERIAL])


LEVELS = [{"name": "inspect", "pga_g": 0.05}, {"name": "blast", "pgv_mm_s": 5}, {"name": "felt", "cav_g_s": 0.16}]


def with_levels(folder, entry):
    with Network(write_network(folder, entry, levels=LEVELS), Reporter()) as network:
        return summarise(board_setup(network, network.file.recorders[SERIAL]))


def test_a_board_gets_its_facility_s_levels_by_pga_and_pgv(tmp_path):
    chosen = with_levels(tmp_path, {"rate_hz": 500, "alarm": {"votes": 2, "relay": ["blast"]}})
    assert {name: value for name, value in chosen.items() if "alarm" in name or "level" in name} == {
        "pins.alarm": 14,
        "level.Dam.inspect": "0.05 g",
        "level.Dam.blast": "5 mm/s",
        "alarm.votes": 2,
        "alarm.hold_s": 60,
        "alarm.relay": ["blast"],
        "alarm.relay_when_clipped": False,
    }
    assert chosen["trigger.pre_event_s"] == 4


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ({"pins": {"alarm": 15}}, "coil and alarm are both on GP15"),
        ({"pins": {"alarm": 22}}, "is 22, but must be one of"),
        ({"alarm": {"relay": ["felt"]}}, "no facility has a level of that name by PGA or PGV"),
        ({"rate_hz": 500, "trigger": {"pre_event_s": 6}}, "a board has 58000"),
        ({"alarm": {"hold": 5}}, "did you mean 'hold_s'"),
    ],
)
def test_a_mistake_about_the_alarm_is_named(tmp_path, entry, complaint):
    with pytest.raises(RecorderSyncError, match=complaint):
        with_levels(tmp_path, entry)


def test_a_level_that_the_sensor_cannot_reach_is_warned_of(tmp_path):
    """At 5 Hz this geophone gives 0.784 of 2e8 counts for 1 m/s, and 0.4 g is 0.125 m/s."""
    levels, reporter = [LEVELS[0], {"name": "evacuate", "pga_g": 0.4}], Reporter()
    with Network(write_network(tmp_path, {}, levels=levels), reporter) as network:
        warn_of_setup(network, board_setup(network, network.file.recorders[SERIAL]), reporter)
    (warning,) = reporter.warnings
    assert warning.startswith("XX.DAM clips at about 41% of the level 'evacuate'")
