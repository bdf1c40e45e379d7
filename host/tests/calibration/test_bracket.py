"""What the pulses before and after an earthquake do to its reading."""

import pytest

from test_support.pulses import HALVED, SOUND, TRUE_ML, seconds, stations
from test_support.signals import START
from test_support.vault import pulsed, sensor


def test_pulses_that_disagree_leave_the_reading_out_until_the_user_dates_the_change(shake, run):
    (found,) = shake(70, [20], {0: SOUND, 15: HALVED}, pulse_every_s=20)
    assert (found["used"], found["magnitude"]) == (False, None)
    assert "the pulses disagree (good before, gain x0.500 after)" in found["reason"]
    assert run("calibration", "accept", "--dry-run").json["changes"] == []
    assert "between the pulses" in run("calibration", "accept", "--start", START + 2).error
    (change,) = run("calibration", "accept", "--start", START + 15).json["changes"]
    assert (change["before"], change["after"]) == (None, pytest.approx(TRUE_ML, abs=0.02))
    assert stations(run)[0]["calibration"] == "unverified"


def test_a_reading_is_provisional_until_its_second_pulse_is_pulled(shake, run, network):
    (found,) = shake(43, [20], {0: SOUND})
    assert (found["calibration"], found["used"], found["readings"][0]["pulse_after"]) == ("provisional", True, None)
    pulsed(12, {0: SOUND}, rate=100, longitude=0.1, start_ns=START.ns + 100 * 10**9).play().pull(network)
    (found,) = stations(run)
    assert found["calibration"] == "verified"
    assert seconds(found["readings"][0]["pulse_after"]) == pytest.approx(105.5, abs=0.2)


def test_an_earthquake_in_a_pulse_keeps_its_magnitude_and_its_verification(shake, run):
    (found,) = shake(65, [26], {0: SOUND}, pulse_every_s=20)
    assert run("bulletin").json["records"][0]["flags"] == ["during_pulse"]
    assert (found["calibration"], found["magnitude"]) == ("verified", pytest.approx(TRUE_ML, abs=0.02))
    assert [each["verdict"] for each in run("calibration", "history").json["pulses"]] == [
        "good",
        "inconclusive",
        "good",
    ]


def test_an_earthquake_that_a_pulse_dwarfs_is_left_out(shake):
    (found,) = shake(65, [26], {0: sensor(times_noise=20_000)}, pulse_every_s=20)
    assert found["reason"] == "a calibration pulse is in the peak: HHZ"
