"""A small network with two records, a key and a scale of its own, for the tests of checking and copying."""

import shutil

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import write_key
from test_support.bench import KEY, Bench
from test_support.signals import START, noise, quake

SCALE = 'format_version = 1\nname = "ours"\ncitation = "ours"\nbased_on = "victoria"\n'


@pytest.fixture(scope="session")
def board_of_hour():
    """board_of_hour(n) is a board that holds one record, made n hours after START."""
    return lambda hour: Bench(noise(25) + quake(25, 12, 20_000, 1), start_ns=START.ns + hour * 3600 * 10**9).play()


@pytest.fixture(scope="session")
def original(tmp_path_factory, board_of_hour):
    folder = tmp_path_factory.mktemp("original")
    with Network(folder, Reporter()) as network:
        for hour in range(2):
            board_of_hour(hour).pull(network)
        write_key(network.keys_folder, "bench-AAA", KEY)
    (folder / "ours.toml").write_text(SCALE)
    path = folder / "network.toml"
    path.write_text(path.read_text().replace('scale = "victoria"', 'scale = "ours.toml"'))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "network")
