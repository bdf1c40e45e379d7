"""A station that reports after the others."""

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.quakes import Quake, board


@pytest.fixture
def add_late_station(recorded):
    """add_late_station(magnitude) pulls a sixth station, which recorded the located earthquake at that size."""

    def add(magnitude=2.0):
        with Network(recorded, Reporter()) as network:
            board("NEW", [Quake(magnitude=magnitude)], 45, site=(-37.60, 146.0, 0)).pull(network)
            sort_records(network, Reporter())

    return add
