"""A network that holds a located earthquake and, a minute later, one that a single station saw."""

import shutil

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.quakes import SITES, Quake, board


@pytest.fixture(scope="session")
def _recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    with Network(folder, Reporter()) as network:
        for code in SITES:
            quakes = [Quake(), Quake(75, 1.0)] if code == "DAM" else [Quake()]
            board(code, quakes, 45 + 30 * len(quakes)).pull(network)
        sort_records(network, Reporter())
    return folder


@pytest.fixture
def recorded(_recorded, tmp_path):
    return shutil.copytree(_recorded, tmp_path / "recorded")


@pytest.fixture
def on(cli, recorded):
    """on(command, *arguments) runs it on that network, with --json."""
    return lambda *arguments: cli(*arguments, "--network", recorded, "--json")
