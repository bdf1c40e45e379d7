"""Which of a station's recorders speaks for it, and which reason is given when none does."""

import numpy as np
import pytest

from recorder_sync import api
from test_support.signals import digitise, noise, quake, station, traces, write_files


def shaking(counts):
    return digitise(noise(60, channels=3) + quake(60, 30, 1) * np.array(counts))


def replayed(cli, folder, **counts_by_band):
    """The result at one station 100 km away, which has a sensor for each band."""
    streams = [traces(shaking(counts), band=band) for band, counts in counts_by_band.items()]
    site = station()
    site.channels = [channel for band in counts_by_band for channel in station(band=band).channels]
    files = write_files(folder, sum(streams[1:], streams[0]), [site], [("a", 14, 0)])
    return cli("replay", *files, "--network", folder / "net", "--scale", "iaspei-ml", "--json").json["events"][0]


@pytest.mark.parametrize(("broken", "sound"), [("HH", "EH"), ("EH", "HH")])
def test_one_sensor_s_horizontals_come_before_another_s_vertical(cli, tmp_path, broken, sound):
    event = replayed(cli, tmp_path, **{broken: (50_000, 0, 0), sound: (50_000, 100_000, 100_000)})
    assert [each["channel"] for each in event["stations"][0]["readings"]] == [f"{sound}N", f"{sound}E"]


def test_a_station_that_a_reviewer_excluded_says_so_even_if_it_clipped(cli, tmp_path):
    assert replayed(cli, tmp_path, HH=(2e7, 2e7, 2e7))["stations"][0]["reason_code"] == "clipped"
    with api.open_network(tmp_path / "net") as network:
        (found,) = network.review("a", exclude="AAA").event.stations
    assert (found.reason_code, found.md_reason_code, found.clipped) == ("excluded", "excluded", True)


def test_a_network_s_amplitudes_on_a_second_wood_anderson_are_warned_of(cli, recorded):
    def warnings(scales):
        return [
            each
            for each in cli("magnitude", recorded, "--scale", scales, "--json").json["warnings"]
            if "damping" in each
        ]

    assert [each.partition(":")[0] for each in warnings("victoria,iaspei-ml")] == ["iaspei-ml"]
    assert warnings("iaspei-ml") == []
