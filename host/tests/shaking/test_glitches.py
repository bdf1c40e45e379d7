"""A few wild samples are neither hidden nor taken for shaking."""

import numpy as np
import pytest

from recorder_sync.output.verdict_words import verdict_sentences
from recorder_sync.shaking.measuring import measure
from test_support.facility import CREST, LEVELS, TOE, add_dam, outcomes, sine, verdict


def glitch_g(samples, size_g=0.6):
    ground_g = sine(0)
    ground_g[1200 : 1200 + samples, 1] = size_g
    return ground_g


@pytest.mark.parametrize(("samples", "size_g"), [(2, 0.6), (4, -2)])
def test_a_glitch_only_may_have_exceeded_and_makes_nothing_else_dead(network, samples, size_g):
    design = '{ name = "design", periods_s = [0.1], psa_g = [0.1] }'
    add_dam(network, ["CRST", "TOE"], f'{LEVELS}, {design}, {{ name = "huge", pga_g = 5 }}')
    CREST.record(network, glitch_g(samples, size_g))
    TOE.send_window(network, sine(0), 2, 28)
    found = verdict(network)
    assert (found.exceeded, found.may_have_exceeded) == ((), ("inspect", "evacuate", "design"))
    assert list(outcomes(found, "CRST").values()) == ["glitch", "glitch", "glitch", "not_exceeded"]
    assert set(outcomes(found, "TOE").values()) == {"not_exceeded"}
    assert [each.flaws for each in measure(network, network.store.records()[0], ()).channels] == [()] * 3
    said = " ".join(verdict_sentences(found))
    assert ("glitch" in said, "dead" in said, "at least" in said) == (True, False, False)


@pytest.mark.parametrize("shares", [(0.5, 1, 0.8), (0, 1, 0)])
def test_a_short_blast_still_exceeds(network, shares):
    ground_g, time_s = sine(0), np.arange(30) / 100
    ground_g[1200:1230] = np.outer(0.3 * np.exp(-time_s / 0.03) * np.sin(2 * np.pi * 25 * time_s), shares)
    CREST.record(network, ground_g)
    add_dam(network)
    assert verdict(network).exceeded == ("inspect",)


def test_a_jolt_that_moves_the_other_channels_too_is_no_glitch(network):
    ground_g = glitch_g(2, 0.2)
    ground_g[:, 0] = ground_g[:, 2] = ground_g[:, 1] / 20
    CREST.record(network, ground_g)
    add_dam(network)
    assert verdict(network).exceeded == ("inspect",)


def test_a_glitch_does_not_make_a_failed_sensor_safe(network):
    CREST.record(network, glitch_g(2, 0.01))
    TOE.record(network, sine(0.03))
    add_dam(network, ["CRST", "TOE"])
    assert outcomes(verdict(network), "CRST")["inspect"] == "dead"


def test_a_jolt_that_clips_a_sensor_s_only_channel_is_no_all_clear(network):
    (ground_g := sine(0))[1200:1204, 0] = 1, 1, -1, -1
    CREST.but(components="Z", full_scale_g=0.03).record(network, ground_g)
    add_dam(network)
    assert verdict(network).may_have_exceeded == ("inspect", "evacuate")


@pytest.mark.parametrize("has_geophone", [False, True])
def test_a_glitch_in_a_later_record_takes_nothing_from_the_real_shaking(network, has_geophone):
    TOE.record(network, sine(0.01, for_s=45, length_s=70))  # which makes one spell of it all
    (ground_g := sine(0.3, for_s=2, length_s=70))[5000:5002, 1] = 0.02
    CREST.but(full_scale_g=0.2).record(network, ground_g)
    if has_geophone:
        CREST.but(velocity=True, full_scale_g=0.01).record(network, sine(0.3, for_s=2))
    add_dam(network, ["CRST", "TOE"])
    crest, _ = verdict(network).stations
    assert (crest.pga_g, crest.lower_bound) == (pytest.approx(0.2, rel=0.1), True)
