"""Test mode needs the key, ends by itself, and its records reach nothing that is published."""

import struct

import numpy as np
import pytest

from hil_tests.rig.link import RigSession
from recorder_shared import protocol, timing
from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.recorders.link.transport import open_port
from test_support.bench import KEY
from test_support.pico.flash import blank_card
from test_support.pico.sd_card import SdCard
from test_support.pico.stations import installed_model
from test_support.signals import digitise, noise, quake

SHOCK = digitise(noise(24, rate=250, channels=3) + quake(24, 8, 3000, decay_s=0.5, rate=250))


def connect(pico, key=KEY):
    session = RigSession(open_port(pico.uart_url, 115_200), 115_200, key, 10)
    session.hello()
    return session


def is_in_test_mode(pico):
    with pico.session() as session:
        return bool(session.read_clock().timing.flags & timing.TEST)


@pytest.fixture
def pico(runtime, tmp_path):
    runtime("micropython")
    card = SdCard(blank_card(tmp_path / "card.img"))
    with installed_model(tmp_path, card=card, speed=2) as made:
        yield made.run(2)


@pytest.mark.long
def test_it_needs_the_key_and_ends_by_itself_or_with_the_power(pico):
    with pico.session() as session:
        assert not session.command(protocol.TEST, bytes([protocol.FED]), bytes(32))
        with pytest.raises(LinkError, match="does not know"):
            session.command(protocol.FEED, struct.pack("<IB3b", 0, 1, 1, 2, 3), KEY)
    assert (pico.run(2).boots, is_in_test_mode(pico)) == (1, False)
    for end in (lambda: pico.run(125), lambda: pico.at(0, pico.cut_power)):
        with pico.session() as session:
            assert session.command(protocol.TEST, bytes([protocol.FED]), KEY)
        assert is_in_test_mode(pico.run(2))
        end()
        assert not is_in_test_mode(pico.run(2))


def test_its_records_are_kept_apart_from_all_that_is_published(pico, cli, tmp_path):
    folder = tmp_path / "network"
    session = connect(pico)
    session.restart_in(protocol.FED)
    pico.run(2)
    ring = pico.health()["ring"]
    session.hello()
    session.feed(0, SHOCK[:100])
    session.feed(0, SHOCK[:100])  # as after a lost answer
    for body in (b"", b"\0" * 5, struct.pack("<IB2b", 100, 1, 0, 0), struct.pack("<IB3b", 101, 1, 0, 0, 0)):
        with pytest.raises(LinkError, match="does not know"):
            session.command(protocol.FEED, body, KEY)
    session.feed(100, SHOCK[100:])
    session._key = bytes(32)
    with pytest.raises(RecorderSyncError, match="refuses the key"):
        session.feed(len(SHOCK), SHOCK)
    assert (ring, pico.health()["ring"]) == (None, None)

    pulled = cli("pull", pico.port, "--network", folder, "--json")
    assert (pulled.json["records"], pulled.json["events"]) == ([], [])
    assert "is in test mode" in pulled.err
    assert "kept apart" in pulled.err
    assert list(session.entries()) == []
    assert cli("bulletin", "--network", folder, "--json").json["records"] == []
    assert cli("check", "--network", folder).status == 0
    cli("export", "--network", folder, "--format", "sds", "--output", tmp_path / "archive")
    assert not [path for path in (tmp_path / "archive").rglob("*") if path.is_file()]
    with Network(folder, Reporter()) as network:
        store = network.store
        (record,) = store.rehearsals()
        assert record.waveform_file.startswith("tests/")
        first = record.summary.start_ns // 4_000_000
        assert np.array_equal(np.transpose(network.samples(record)), SHOCK[first:][: record.summary.frames])
        assert store.records() == store.recordings([record.id]) == store.recordings_around(0, 10**12) == []
        assert not store.catalogue.unsorted()
