"""Three earthquakes within half a minute. They share their records, so their amplitudes must come from waveforms."""

from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.quakes import SITES, Quake, board

QUAKES = (Quake(15, 1.9, coda_s=2), Quake(26, 2.0, -37.70, 145.86), Quake(38, 1.7))
LENGTH_S = 80
STATIONS = tuple(SITES)[:4]


def record_into(folder):
    with Network(folder, Reporter()) as network:
        for code in STATIONS:
            board(code, QUAKES, LENGTH_S).pull(network)
        sort_records(network, Reporter())
