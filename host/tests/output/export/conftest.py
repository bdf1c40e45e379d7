"""Exports of the `recorded` network, made through the command line."""

from types import SimpleNamespace

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.quakes import Quake, board

EVENT = "20261224-000014"
NOTE = '=HYPERLINK("x") <b>&\x1b Zoë'


@pytest.fixture
def export(on, tmp_path):
    def run(kind, *options, name=None):
        path = tmp_path / (name or f"out.{kind}")
        assert on("export", "--format", kind, "--output", path, *options).json["output"] == str(path)
        return path

    return run


@pytest.fixture
def varied(on, recorded):
    """Gives the located event an exclusion, a note, a clipped station, and one whose code has a term in `victoria`."""
    with Network(recorded, Reporter()) as network:
        board("TOM", [Quake()], 45, (-37.6, 146.0, 900)).pull(network)
        board("CLP", [Quake()], 45, (-37.8, 145.9, 0), {"full_scale_counts": 2000}).pull(network)
        sort_records(network, Reporter())
    on("review", EVENT, "--exclude", "WST", "--note", NOTE, "--tag", "blast")
    return SimpleNamespace(event=EVENT, note=NOTE)
