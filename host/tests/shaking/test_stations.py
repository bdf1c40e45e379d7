"""A facility's stations, and the sensors of each."""

import pytest

from recorder_shared.kernels import MISSING
from recorder_sync.base.progress import Reporter
from recorder_sync.network.facility_doubts import warn_of_doubtful_facilities
from recorder_sync.shaking.verdicts import verdicts_between
from test_support.facility import CREST, TOE, add_dam, append, outcomes, sine, verdict

GEOPHONE = CREST.but(velocity=True, full_scale_g=0.01)


def test_a_silent_station_never_counts_as_safe(network):
    TOE.adopt(network)
    CREST.record(network, sine(0.2))
    add_dam(network, ["CRST", "TOE"])
    found = verdict(network)
    assert outcomes(found) == {"inspect": "exceeded", "evacuate": "unknown"}
    assert (outcomes(found, "TOE")["evacuate"], found.may_have_exceeded, found.ratios) == ("silent", (), ())


def test_a_station_that_the_file_lacks_is_silent_and_warned_of(network):
    CREST.record(network, sine(0.01))
    TOE.record(network, sine(0.01))
    add_dam(network, ["TOE", "CRTS"])
    assert outcomes(verdict(network), "CRTS")["inspect"] == "silent"
    warn_of_doubtful_facilities(network.file, reporter := Reporter())
    (warning,) = reporter.warnings
    assert "XX.CRTS" in warning
    assert warning.endswith("did you mean XX.CRST?")


def test_ratios_are_of_the_horizontals_of_each_station_over_each_later_one(network):
    CREST.record(network, sine(0.03, shares=(0.1, 1, 0.5)))
    TOE.record(network, sine(0.01, hz=25, shares=(2, 0.5, 1)))
    TOE.but(station="ABUT", full_scale_g=0.01).record(network, sine(0.02))
    add_dam(network, ["CRST", "TOE", "ABUT"])
    (ratio,) = verdict(network).ratios  # the third has clipped
    assert (ratio.station, ratio.over) == ("XX.CRST", "XX.TOE")
    assert (ratio.pga, ratio.pgv) == pytest.approx((3, 15), rel=0.03)


@pytest.mark.parametrize(
    ("start_s", "end_s", "said"), [(2, 28, "not_exceeded"), (0, 11, "silent"), (15, 30, "incomplete")]
)
def test_a_window_counts_only_if_it_covers_the_shaking(network, start_s, end_s, said):
    CREST.record(network, sine(0.01))
    TOE.send_window(network, sine(0.001), start_s, end_s)
    add_dam(network, ["CRST", "TOE"])
    assert outcomes(verdict(network), "TOE")["inspect"] == said


@pytest.mark.parametrize(("toe_g", "said"), [(0.03, "dead"), (0.001, "not_exceeded")])
def test_a_station_with_only_noise_has_no_ratio_and_is_not_safe_if_its_neighbour_shook(network, toe_g, said):
    TOE.record(network, sine(toe_g))
    CREST.send_window(network, sine(0), 2, 28)
    add_dam(network, ["CRST", "TOE"])
    assert (outcomes(verdict(network), "CRST")["inspect"], verdict(network).ratios) == (said, ())
    assert (verdict(network).stations[0].pga_g is None) == (said == "dead")


@pytest.mark.parametrize(("start_s", "clock_error_s"), [(14, 0), (2, 60)])
def test_a_window_that_is_short_or_mistimed_gives_lower_bounds(network, start_s, clock_error_s):
    TOE.record(network, sine(0.04))
    CREST.send_window(network, sine(0.14), start_s, 28, clock_error_s)
    add_dam(network, ["CRST", "TOE"])
    found = verdict(network)
    assert outcomes(found, "CRST") == {"inspect": "exceeded", "evacuate": "incomplete"}
    assert (found.stations[0].pga_g, found.stations[0].lower_bound) == (pytest.approx(0.14, rel=0.1), True)
    assert found.levels[1].stations[0].share == pytest.approx(0.14 / 0.4, rel=0.1)


def test_a_window_that_ends_before_the_strong_shaking_is_not_called_dead(network):
    TOE.record(network, sine(0.001, for_s=10) + sine(0.04, 18))
    CREST.send_window(network, sine(0), 2, 14)
    add_dam(network, ["CRST", "TOE"])
    assert outcomes(verdict(network), "CRST")["inspect"] == "incomplete"


def test_a_window_s_shaking_from_before_its_neighbour_triggered_is_in_the_same_verdict(network):
    CREST.record(network, sine(0.01))
    TOE.send_window(network, sine(0.09, 8, for_s=3) + sine(0.005), 9, 28)
    add_dam(network, ["CRST", "TOE"])
    _, toe = verdict(network).stations
    assert (toe.pga_g, toe.lower_bound, toe.reason) == (pytest.approx(0.09, rel=0.1), True, "incomplete")


def test_a_window_is_shared_between_two_spells(network):
    CREST.record(network, sine(0.01, for_s=2, length_s=60) + sine(0.2, 32, length_s=60))
    TOE.send_window(network, sine(0.002, for_s=2, length_s=60) + sine(0.1, 31, length_s=60), 2, 58)
    add_dam(network, ["CRST", "TOE"])
    assert [each.stations[1].pga_g for each in verdicts_between(network)] == pytest.approx([0.002, 0.1], rel=0.03)


def test_a_window_that_repeats_a_record_s_samples_has_no_verdict_of_its_own(network):
    CREST.record(network, sine(0.2))
    CREST.send_window(network, sine(0.2), 14, 30)
    add_dam(network)
    assert outcomes(verdict(network)) == {"inspect": "exceeded", "evacuate": "not_exceeded"}


def test_a_window_s_own_verdict_does_not_call_a_station_silent_that_has_a_record(network):
    TOE.record(network, sine(0.01))
    CREST.send_summary(network, sine(0.01))
    CREST.send_window(network, sine(0.2), 13, 30)
    add_dam(network, ["CRST", "TOE"])
    (alarming,) = (each for each in verdicts_between(network) if each.exceeded)
    assert alarming.stations[1].reason == "other_event"


def test_a_window_whose_time_is_in_doubt_does_not_count(network):
    CREST.record(network, sine(0.01))
    TOE.send_window(network, sine(0), 2, 28, clock_error_s=60)
    add_dam(network, ["CRST", "TOE"])
    assert outcomes(verdict(network), "TOE")["inspect"] == "silent"


def test_a_window_alone_has_a_verdict_only_if_it_exceeds(network):
    TOE.send_window(network, sine(0.01), 2, 28)
    add_dam(network, ["TOE"])
    assert verdicts_between(network) == []
    TOE.send_window(network, sine(0.1, 112, length_s=130), 102, 128)
    assert verdict(network).exceeded == ("inspect",)


def test_a_station_that_began_to_record_only_after_the_strong_shaking_is_not_safe(network):
    CREST.record(network, sine(0.04, length_s=50) + sine(0.001, for_s=25, length_s=50))
    TOE.record(network, sine(0.001, 33, length_s=50))
    add_dam(network, ["CRST", "TOE"])
    assert outcomes(verdict(network), "TOE")["inspect"] == "incomplete"


def test_an_accelerometer_on_scale_settles_it_for_a_clipped_geophone_beside_it(network):
    GEOPHONE.record(network, sine(0.03))
    add_dam(network)
    assert verdict(network).may_have_exceeded == ("inspect", "evacuate")
    network.rewrite(lambda text, _: text.replace("pga_g = 0.05", "pga_g = 0.032"))  # which its flat tops seem to pass
    CREST.record(network, sine(0.03))
    found = verdict(network)
    assert (found.outcome, found.stations[0].lower_bound) == ("not_exceeded", False)
    assert found.stations[0].pga_g == pytest.approx(0.03, rel=0.01)


@pytest.mark.parametrize("has_waveform", [True, False])
def test_a_sound_sensor_does_not_cancel_what_an_incomplete_one_beside_it_exceeded(network, has_waveform):
    CREST.but(velocity=True).record(network, sine(0.04))
    (counts := CREST.counts(sine(0.07)))[1500:1510] = MISSING
    (CREST.record if has_waveform else CREST.send_summary)(network, counts)
    add_dam(network)
    found = verdict(network)
    assert outcomes(found, "CRST") == {"inspect": "exceeded", "evacuate": "not_exceeded"}
    assert found.stations[0].pga_g == pytest.approx(0.07, rel=0.01)


def test_an_accelerometer_that_felt_nothing_does_not_vouch_for_a_clipped_geophone(network):
    GEOPHONE.record(network, sine(0.03))
    CREST.send_window(network, sine(0), 2, 28)
    add_dam(network)
    assert outcomes(verdict(network), "CRST")["inspect"] == "clipped"


def test_a_vertical_sensor_does_not_vouch_for_a_clipped_one_with_three_components(network):
    GEOPHONE.record(network, sine(0.03))
    CREST.but(components="Z").record(network, sine(0.03))
    add_dam(network)
    assert outcomes(verdict(network), "CRST")["inspect"] == "clipped"


@pytest.mark.parametrize(("ground_g", "said"), [(0.03, "clipped"), (0.001, "not_exceeded"), (0, "silent")])
def test_a_sensor_down_a_borehole_does_not_vouch_for_one_at_the_top(network, ground_g, said):
    append(network, '[[station]]\nid = "XX.CRST"\nlatitude = 0\nlongitude = 0\n')
    append(network, "".join(f'[[channel]]\nid = "XX.CRST.10.HN{each}"\ndepth_m = 40\n' for each in "ZNE"))
    CREST.but(location="10").record(network, sine(0.01))
    GEOPHONE.record(network, sine(ground_g))
    add_dam(network)
    assert outcomes(verdict(network), "CRST")["inspect"] == said
