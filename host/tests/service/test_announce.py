"""Who may use the network while an event is announced."""

import sys
from contextlib import nullcontext

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.service.announce import announcer_for


@pytest.mark.parametrize(("on_event", "times_aside"), [(lambda event: None, 0), (f"'{sys.executable}' -c pass", 2)])
def test_other_threads_run_during_a_command_but_not_during_a_function(recorded, on_event, times_aside):
    stood_aside = []
    with Network(recorded, Reporter()) as network:
        announcer = announcer_for(on_event, None)
        errors = announcer.announce(network, choose_method(network), lambda: nullcontext(stood_aside.append(1)))
        assert (errors, network.store.catalogue.due(), len(stood_aside)) == ([], [], times_aside)


@pytest.mark.parametrize("options", ["--over 3", "--on-event no-such-program"])
def test_a_mistaken_announcement_makes_no_network(cli, tmp_path, options):
    assert "--on-event" in cli("pull", tmp_path / "port", *options.split(), "--network", tmp_path / "new").error
    assert not (tmp_path / "new").exists()
