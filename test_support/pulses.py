"""What the tests of calibration share: sensors, an earthquake of known size, and readers of the results."""

import math

from recorder_sync.network.file import parse_network_file
from test_support.signals import KM_PER_DEGREE, START
from test_support.vault import amplified, sensor

SOUND, FAINT = sensor(), sensor(times_noise=100)
HALVED = amplified(SOUND, 0.5)
CHANNEL = "XX.AAA..HHZ"
KM = 0.1 * KM_PER_DEGREE
# A 5 Hz sine of 1 micrometre is 2.747 mm on a Wood-Anderson of 2800 and 0.8. The scale is Wilkie's.
MICRON_NM_S = 31416
TRUE_ML = math.log10(2.747) + 0.7 + math.log10(KM) + 0.0056 * KM * math.exp(-0.0013 * KM)


def stations(run, *options):
    return [event["stations"][0] for event in run("bulletin", *options).json["events"]]


def seconds(iso):
    return type(START)(iso) - START


def epochs(network, channel=CHANNEL):
    return parse_network_file((network.folder / "network.toml").read_text(), "").epochs[channel]
