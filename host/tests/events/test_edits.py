"""What an edit does to the events around it, and to the store."""

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.quakes import Quake, board

EVENT = "20261224-000014"


def summary(network):
    return [(each.event, each.magnitude, each.latitude) for each in network.events(ground_motion=False)]


def test_a_noise_tag_changes_no_event_and_leaves_nothing_for_a_later_command_to_do(recorded):
    with api.open_network(recorded) as network:
        before = summary(network)
        network.review(EVENT, tag="noise")
        assert summary(network) == before
    with Network(recorded, Reporter()) as network:
        assert network.store.catalogue.unsorted() == []


def test_an_event_that_is_no_longer_noise_at_once_gets_the_records_that_came_meanwhile(recorded):
    with api.open_network(recorded) as network, Network(recorded, Reporter()) as pulling:
        network.review(EVENT, tag="noise")
        board("NEW", [Quake()], 45, site=(-37.60, 146.0, 0)).pull(pulling)
        sort_records(pulling, Reporter())
        assert len(network.events()) == 3  # the new record has become an event of its own
        event = network.review(EVENT, tag="earthquake").event
        assert ("NEW" in {pick.station for pick in event.picks}, len(network.events())) == (True, 2)


def test_an_event_keeps_its_id_when_its_own_export_is_imported_and_forgotten(recorded):
    with api.open_network(recorded, reporter=api.Reporter()) as network:
        before = summary(network)
        network.import_origins(network.catalog(EVENT))
        network.forget_origin(EVENT)
        assert summary(network) == before
