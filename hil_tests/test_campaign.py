"""The quick part of the fault campaign, and the proof that it notices when the rule is broken."""

import os
import secrets
import struct
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from hil_tests.campaign.parts import PARTS
from hil_tests.campaign.trial import RuleError, Trial
from recorder_shared import frames
from recorder_sync.network.store import Store
from recorder_sync.recorders.link.pull import Visit
from recorder_sync.recorders.link.transport import Transport
from test_support.bench import KEY

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the campaign needs fork and PTYs")

# One part for each kind of fault: power, time, the link, the host, and the board's storage
QUICK_PARTS = ("cuts_in_a_configuration", "tick_wraps", "bad_links", "full_disk", "unreadable_sectors")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in QUICK_PARTS else pytest.mark.long) for name in PARTS]
)
def test_nothing_is_lost_unreported(name, runtime):
    if PARTS[name].__module__.endswith(("month", "pico")):
        runtime("micropython-arm" if name == "month" else "micropython")
    trial = Trial()
    PARTS[name](trial)  # which raises if the rule is broken
    assert trial.counts.total() > 0


@pytest.mark.long
def test_it_fails_if_a_record_is_acknowledged_before_it_is_committed(monkeypatch):
    take = Visit.take_waveform

    def free_first(visit, intake, entry, record, label):
        pieces = list(intake._source.waveform(entry, 0))
        intake._source.free(entry, KEY)
        with patch.object(intake._source, "waveform", lambda _, offset: [b"".join(pieces)[offset:]]):
            return take(visit, intake, entry, record, label)

    monkeypatch.setattr(Visit, "take_waveform", free_first)
    with pytest.raises(RuleError, match="the waveform of record 1 is none, and nothing says why"):
        PARTS["killed_host"](Trial())


def test_it_fails_if_the_host_skips_a_crc(monkeypatch):
    class Anything(bytes):
        def __ne__(self, other):
            return False

    careless = SimpleNamespace(**vars(struct) | {"pack": lambda *_: Anything()})
    receive = Transport.receive

    def unchecked(transport, *length):
        with patch.object(frames, "struct", careless):
            return receive(transport, *length)

    monkeypatch.setattr(Transport, "receive", unchecked)
    with pytest.raises(RuleError, match=r"wrong summary|nothing says why|made no record"):
        PARTS["bad_links"](Trial())


@pytest.mark.long
def test_it_fails_if_records_are_not_de_duplicated(monkeypatch):
    monkeypatch.setattr(Store, "_digest_of_same_record", lambda *_: secrets.token_hex(32))
    # The check of the network would tell first.
    monkeypatch.setattr("hil_tests.campaign.ledger.check_network", lambda _: SimpleNamespace(problems=()))
    with pytest.raises(RuleError, match="is stored 2 times"):
        PARTS["killed_host"](Trial())
