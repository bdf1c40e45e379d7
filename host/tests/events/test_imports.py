"""Origins that are added to a network from elsewhere."""

from dataclasses import replace

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.events.imports import add_origins
from recorder_sync.network.origin import Origin

ORIGIN = Origin("Aígio", 1_263_975_041_270_000_000, 38.4035, -21.5, 7.11)


def test_one_id_cannot_name_two_earthquakes_until_the_first_is_forgotten(cli, network):
    moved = Origin("Aígio", ORIGIN.time_ns + 10**9, 38, 22, 9)
    for origin in (ORIGIN, moved):
        add_origins(network, [origin], Reporter())
    with pytest.raises(RecorderSyncError, match="already has an event"):
        add_origins(network, [Origin("b", 0, 0, 0, 0), Origin("Aígio", 0, 38, 22, 9)], Reporter())
    assert network.store.catalogue.origins() == [moved]
    assert cli("bulletin", "--network", network.folder, "--forget", "Aígio", "--json").json["events"] == []
    assert "no event 'Aígio'" in cli("bulletin", "--network", network.folder, "--forget", "Aígio").error


def test_a_revised_origin_under_a_new_id_replaces_the_old(network):
    elsewhere, twin = replace(ORIGIN, event="elsewhere", latitude=45), replace(ORIGIN, event="twin")
    add_origins(network, [ORIGIN, elsewhere, twin], Reporter())
    assert len(network.store.catalogue.origins()) == 3  # one file may hold two earthquakes however close
    revised, reporter = replace(ORIGIN, event="revised", time_ns=ORIGIN.time_ns + 4 * 10**8), Reporter()
    add_origins(network, [revised], reporter)
    assert network.store.catalogue.origins() == [elsewhere, revised]
    assert "revised replaces Aígio" in reporter.warnings[0]
