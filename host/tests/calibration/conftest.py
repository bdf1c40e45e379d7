"""Networks with a virtual seismometer's records. The station is 11 km from the origins."""

import pytest

from test_support.bench import Bench
from test_support.pulses import MICRON_NM_S, stations
from test_support.signals import START, burst, noise
from test_support.vault import pulsed


@pytest.fixture
def run(cli, network):
    return lambda *arguments: cli(*arguments, "--network", network.folder, "--json")


@pytest.fixture
def shake(network, run, write):
    """Plays and pulls earthquakes of TRUE_ML, and returns the station's line in each."""

    def play(length_s, quakes_s, history, hz=2, damping=0.7, rate=100, **settings):
        ground = sum(burst(length_s, at_s, 5, MICRON_NM_S, rate=rate, ramp_s=2) for at_s in quakes_s)
        settings = {"pulse_every_s": 0, "pulse_rest_s": 0} | settings
        pulsed(ground, history, hz, damping, rate, longitude=0.1, **settings).play().pull(network)
        rows = "".join(f"e{at_s},{START + at_s - 1.8},0,0,0\n" for at_s in quakes_s)
        return stations(run, "--origins", write("origins.csv", "event,time,latitude,longitude,depth_km\n" + rows))

    return play


@pytest.fixture
def on_record(cli, network, write):
    """Runs a command on a network with one record of a 5 Hz sine, from a flat sensor of 1e9 counts per m/s."""
    Bench(noise(45, channels=2) + burst(45, 20, 5, 30_000, ramp_s=2), longitude=0.1).play().pull(network)
    origins = write("origins.csv", f"event,time,latitude,longitude,depth_km\ne,{START + 18.2},0,0,0\n")
    cli("bulletin", "--network", network.folder, "--origins", origins)
    return lambda words, *more: cli(*words.split(), *more, "--network", network.folder, "--json")
