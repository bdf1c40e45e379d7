"""A file that begins while a facility shakes."""

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.recorders.virtual.early_shaking import warn_of_early_shaking
from recorder_sync.recorders.virtual.plans import Plan
from recorder_sync.recorders.virtual.process import Boot
from test_support.facility import CREST, TOE, G, add_dam, at, sine
from test_support.signals import flat_response, station, traces, write_files

EARLY = sine(0.14, at_s=0, for_s=1.5)


def warnings(network, sensor, *runs):
    setup = sensor.setup(network.file.alarm_setup(f"XX.{sensor.station}"))
    plan = Plan(f"XX.{sensor.station}..HN", [Boot(setup, at(100 * number), each) for number, each in enumerate(runs)])
    warn_of_early_shaking([plan], network.file.facilities, reporter := Reporter())
    return list(reporter.warnings)


def test_replay_says_that_a_level_could_have_been_exceeded(cli, network, tmp_path):
    add_dam(network)
    crest = station("CRST", 0, flat_response(2**22 / G, "M/S**2"), "HN")
    files = write_files(tmp_path, traces(CREST.counts(EARLY), "CRST", band="HN"), [crest])
    said = cli("replay", *files, "--network", network.folder).err
    for phrase in ("XX.CRST..HN: the file begins during shaking", "exceeded a level of 'Dam'", "starts well before"):
        assert phrase in said


@pytest.mark.parametrize(
    ("sensor", "levels", "share"),
    [
        (CREST.but(velocity=True), '{ name = "cav", cav_g_s = 0.16 }', 0.1),
        (CREST, '{ name = "low", pga_g = 0.002 }', 0.01),
        (CREST.but(full_scale_g=0.001), '{ name = "inspect", pga_g = 0.05 }', 1),
    ],
)
def test_shaking_after_a_gap_is_warned_of_whatever_the_sensor_and_the_level(network, sensor, levels, share):
    add_dam(network, levels=levels)
    (warning,) = warnings(network, sensor, sensor.counts(0 * EARLY), sensor.counts(share * EARLY))
    assert "resumes during shaking, at 2026-12-24T00:01:40" in warning


def test_an_offset_a_spike_later_shaking_and_other_stations_are_not_warned_of(network):
    add_dam(network)
    counts = CREST.counts(sine(0.2) + 1)
    counts[100] = 0
    assert warnings(network, CREST, counts) + warnings(network, TOE, TOE.counts(EARLY)) == []
