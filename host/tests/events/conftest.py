"""Networks that are made by replaying synthetic ground motion."""

import pytest

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from test_support.quakes import SITES, files_of


@pytest.fixture
def played(runtime, tmp_path):
    """played(motions) replays each station's ground velocity, and gives the open network."""
    runtime("micropython")
    with api.open_network(tmp_path / "played", create=True, reporter=Reporter()) as network:

        def run(motions, sites=SITES, toml="", rate=100, **options):
            with (network.folder / "network.toml").open("a") as file:
                file.write(toml)
            waves, _, inventory = files_of(tmp_path, motions, {code: sites[code] for code in motions}, rate)
            network.replay(waves, inventory, runtime="micropython", **options)
            return network

        yield run
