"""One sensor against a level. The sizes that are expected are those of a sine, or SciPy's."""

import numpy as np
import pytest
from scipy import signal

from recorder_shared import notices
from recorder_shared.kernels import MISSING
from recorder_sync.shaking.verdicts import verdicts_between
from test_support.facility import CREST, HZ, G, add_dam, append, outcomes, sine, verdict
from test_support.signals import burst
from test_support.strong_motion import shaking_g
from test_support.vault import pulsed, sensor


def shares(found):
    return {level.name: level.stations[0].share for level in found.levels}


def scipy_s_psa_g(ground_g, rate_hz, period_s, damping):
    radians = 2 * np.pi / period_s
    oscillator = signal.bilinear([radians**2], [1, 2 * damping * radians, radians**2], rate_hz)
    return np.abs(signal.lfilter(*oscillator, ground_g, axis=0)).max()


def test_each_measure_is_judged_on_the_largest_component(network):
    CREST.record(network, sine(0.2))
    pgv_mm_s, cav_g_s = 200 * G / (2 * np.pi * HZ), 0.2 * 2 / np.pi * 3.5
    sizes = {"pga_g": 0.2, "pgv_mm_s": pgv_mm_s, "cav_g_s": cav_g_s}
    levels = {f"{key} {factor}": f"{key} = {size * factor}" for key, size in sizes.items() for factor in (0.97, 1.03)}
    add_dam(network, levels=", ".join(f'{{ name = "{name}", {text} }}' for name, text in levels.items()))
    found = verdict(network)
    assert found.exceeded == ("pga_g 0.97", "pgv_mm_s 0.97", "cav_g_s 0.97")
    assert list(outcomes(found).values()) == ["exceeded", "not_exceeded"] * 3
    assert list(shares(found).values()) == pytest.approx([1 / 0.97, 1 / 1.03] * 3, rel=0.01)
    assert (found.stations[0].lower_bound, found.stations[0].reason, found.event) == (False, None, None)


@pytest.mark.parametrize("damping", [0.02, 0.05])
def test_a_resonance_between_a_design_spectrum_s_periods_is_found(network, damping):
    hz, periods_s = 3.17, np.geomspace(0.28, 0.35, 60)
    CREST.record(network, sine(0.1, for_s=12, length_s=40, hz=hz))
    ground_g = burst(16, 0, 12, 0.1, hz, rate=400, ramp_s=0.5)[:, 0]
    # On logarithmic axes, the line from 5 g at 0.1 s to 0.5 g at 1 s is 0.5 g over the period.
    expected = max(scipy_s_psa_g(ground_g, 400, each, damping) * each / 0.5 for each in periods_s)
    add_dam(network, levels=f'{{ name = "design", periods_s = [0.1, 1], psa_g = [5, 0.5], damping = {damping} }}')
    (found,) = verdict(network).levels[0].stations
    assert (found.share, found.period_s) == pytest.approx((expected, 1 / hz), rel=0.01)
    assert found.outcome == ("exceeded" if damping == 0.02 else "not_exceeded")


def test_periods_beyond_the_band_leave_a_design_spectrum_unknown(network):
    CREST.but(velocity=True).record(network, sine(1e-4))
    add_dam(network, levels='{ name = "long", periods_s = [1, 20], psa_g = [1, 1] }')
    assert outcomes(verdict(network), "CRST") == {"long": "out_of_band"}


def test_a_clipped_record_exceeds_what_it_reached_and_may_have_exceeded_the_rest(network):
    CREST.but(full_scale_g=0.1).record(network, sine(0.5))
    add_dam(network)
    found = verdict(network)
    assert outcomes(found, "CRST") == {"inspect": "exceeded", "evacuate": "clipped"}
    assert (found.may_have_exceeded, found.stations[0].lower_bound) == (("evacuate",), True)


def with_gap(counts):
    counts[1300:1400] = MISSING


def with_dead_channel(counts):
    counts[:, 2] = 7


def with_absent_channel(counts):
    counts[:, 2] = MISSING


@pytest.mark.parametrize(
    ("spoil", "reason"), [(with_gap, "incomplete"), (with_dead_channel, "dead"), (with_absent_channel, "incomplete")]
)
def test_a_flaw_cancels_no_exceedance_and_allows_no_reassurance(network, spoil, reason):
    spoil(counts := CREST.counts(sine(0.2)))
    CREST.record(network, counts)
    add_dam(network)
    assert outcomes(verdict(network), "CRST") == {"inspect": "exceeded", "evacuate": reason}


def test_a_spectrum_that_a_gap_could_have_raised_above_the_level_only_may_have_exceeded_it(network):
    ground_g = shaking_g(30, 12, 0.2)
    (counts := CREST.counts(ground_g))[1360:1460] = MISSING
    CREST.record(network, counts)
    long_g, short_g = (scipy_s_psa_g(ground_g, 100, period_s, 0.05) for period_s in (4, 0.2))
    spectra = {
        "long": f"periods_s = [4], psa_g = [{1.2 * long_g}]",
        "short": f"periods_s = [0.2], psa_g = [{short_g / 2}]",
    }
    add_dam(network, levels=", ".join(f'{{ name = "{name}", {text} }}' for name, text in spectra.items()))
    found = verdict(network)
    assert (found.exceeded, found.may_have_exceeded, shares(found)["long"] > 1) == (("short",), ("long",), True)
    assert outcomes(found, "CRST")["long"] == "incomplete"


def test_shaking_near_half_of_the_sample_rate_is_not_filtered_away(network):
    CREST.record(network, sine(0.2, hz=44))
    add_dam(network)
    found = verdict(network)
    assert (found.exceeded, found.stations[0].pga_g) == (("inspect",), pytest.approx(0.2, rel=0.02))


def test_a_channel_of_the_network_file_that_the_record_lacks_is_a_flaw(network):
    CREST.but(components="ZN").record(network, sine(0.01))
    add_dam(network)
    assert verdict(network).outcome == "not_exceeded"
    append(network, '[[instrument]]\nchannel = "XX.CRST..HNE"\nmotion = "acceleration"\nsensitivity = 4e5\n')
    assert outcomes(verdict(network), "CRST")["inspect"] == "incomplete"


def test_without_a_response_nothing_is_known(network):
    CREST.but(has_response=False).record(network, sine(0.2))
    add_dam(network)
    assert set(outcomes(verdict(network), "CRST").values()) == {"no_response"}


def test_a_summary_alone_shows_an_exceedance_but_never_safety(network):
    CREST.send_summary(network, sine(0.2))
    add_dam(network)
    found = verdict(network)
    assert outcomes(found, "CRST") == {"inspect": "exceeded", "evacuate": "incomplete"}
    assert (found.stations[0].pga_g, found.stations[0].lower_bound) == (pytest.approx(0.2, rel=0.01), True)


def test_a_summary_alone_shows_clipping(network):
    CREST.but(full_scale_g=0.01, velocity=True).send_summary(network, sine(0.2))
    add_dam(network)
    assert verdict(network).may_have_exceeded == ("inspect", "evacuate")


def test_an_alarm_alone_is_judged_against_the_levels_of_today(network):
    add_dam(network)
    CREST.send_alarm(network, 0.2, exceeded=1)
    found = verdict(network)
    assert outcomes(found, "CRST") == {"inspect": "exceeded", "evacuate": "incomplete"}
    assert (found.stations[0].pga_g, found.stations[0].from_alarm, len(found.alarms)) == (0.2, True, 1)
    network.rewrite(lambda text, _: text.replace("pga_g = 0.4", "pga_g = 0.15").replace("= 0.05", "= 0.25"))
    assert outcomes(verdict(network), "CRST") == {"inspect": "incomplete", "evacuate": "exceeded"}


@pytest.mark.parametrize("flag", [notices.GAP, notices.DURING_PULSE])
def test_an_alarm_whose_peaks_may_be_far_out_counts_only_for_the_sizes_that_it_crossed(network, flag):
    add_dam(network)
    CREST.send_alarm(network, 0.9, exceeded=1, flags=flag)
    assert outcomes(verdict(network), "CRST") == {"inspect": "exceeded", "evacuate": "incomplete"}
    network.rewrite(lambda text, _: text.replace("pga_g = 0.05", "pga_g = 0.06"))
    assert verdict(network).outcome == "unknown"


def test_an_alarm_for_clipping_may_have_exceeded(network):
    add_dam(network)
    CREST.send_alarm(network, 0.01, clipped_below=3)
    assert verdict(network).may_have_exceeded == ("inspect", "evacuate")


def test_a_whole_waveform_overrules_the_board(network):
    add_dam(network)
    CREST.send_alarm(network, 0.051, exceeded=1)
    CREST.send_summary(network, sine(0.03))
    assert verdict(network).exceeded == ("inspect",)
    CREST.record(network, sine(0.03))
    found = verdict(network)
    assert (found.outcome, len(found.alarms), found.stations[0].from_alarm) == ("not_exceeded", 1, False)


def test_a_pulse_could_account_for_a_small_exceedance_but_not_for_a_large_one(network):
    """The pulse peaks at 0.01 mm/s, and the shaking within it at 1 mm/s."""
    pulsed(burst(45, 26, 2, 1e6, ramp_s=0.3), {0: sensor()}, rate=100, pulse_every_s=20).play().pull(network)
    sizes = {"low": 0.3, "near": 0.95, "high": 2}
    add_dam(network, ["AAA"], ", ".join(f'{{ name = "{name}", pgv_mm_s = {size} }}' for name, size in sizes.items()))
    (found,) = verdicts_between(network)
    assert outcomes(found, "AAA") == {"low": "exceeded", "near": "pulse", "high": "not_exceeded"}
