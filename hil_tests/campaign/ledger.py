"""What a board has committed, as seen at its storage, and the audit that holds a store to the rule."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from hil_tests.campaign.trial import require
from recorder_shared import frames
from recorder_shared.kernels import MISSING
from recorder_sync.network.integrity import check_network
from recorder_sync.network.stored import unpack_summary

_BEFORE_ONSET_NS = 6 * 10**9  # no record here begins earlier


@dataclass
class Account:
    number: int
    summaries: list = field(default_factory=list)  # all that were begun
    committed: int = 0  # how many there were when the storage last said that it had one
    frames: int = 0  # of waveform, committed


class Ledger:
    def __init__(self):
        self.accounts = {}  # by the time of the first frame
        self.onsets_ns = []  # of earthquakes that the board saw to their end
        self.boots = []  # each has start_ns, rate, and the frames that it was given

    def source(self, start_ns):
        boot = max((boot for boot in self.boots if boot.start_ns <= start_ns), key=lambda boot: boot.start_ns)
        return boot.frames[(start_ns - boot.start_ns) * boot.rate // 10**9 :]


def _payload(entry):
    return frames.Reader(len(entry)).feed(entry)[0].payload


class Witness:
    """Stands between a recorder and its storage. A write is committed once it has returned."""

    def __init__(self, storage, ledger):
        self._storage, self._ledger, self._open = storage, ledger, {}

    def __getattr__(self, name):
        return getattr(self._storage, name)

    def append(self, name, data):
        if name.endswith(".sum"):
            packed = _payload(data)
            account = self._ledger.accounts.setdefault(unpack_summary(packed).start_ns, Account(int(name[:8])))
            account.summaries.append(packed)
            self._open[name[:8]] = account
        self._storage.append(name, data)
        if name.endswith(".sum"):
            account.committed = len(account.summaries)
        elif name.endswith(".wfm") and name[:8] in self._open:
            self._open[name[:8]].frames += _payload(data)[0] + 1

    def extend(self, name, pieces):
        for data in pieces:
            self.append(name, data)


class _Excuses:
    """The losses that the operator has been told of. Past the logbook's length, only their number is known."""

    def __init__(self, log, serial):
        self._notes = [note for note in log.notes(serial) if note.kind.startswith("lost_") and note.cause]
        health, noted = log.health(serial), Counter(note.kind for note in self._notes)
        self._unnoted = Counter(lost_record=health.lost_records, lost_waveform=health.lost_waveforms) - noted

    def cover(self, kinds, first_ns, last_ns):
        if any(note.kind in kinds and first_ns <= note.time_ns <= last_ns for note in self._notes):
            return True
        kind = next((kind for kind in kinds if self._unnoted[kind] > 0), None)
        self._unnoted[kind] -= 1
        return kind is not None


def audit(network, ledger, visit, is_damaged=False):
    """Returns how many records were intact, and how many reported as lost in whole or in part.

    `visit` is the last. Only if the storage `is_damaged` may a record's own flags be the report of its loss.
    """
    problems = check_network(network.folder).problems
    require(not problems, f"the store does not pass its check: {problems}")
    require(network.store.log.health(visit.serial), f"the pull did not get through: {visit.errors}")
    stored = [*network.store.records(), *network.store.pulses()]
    for start_ns, copies in Counter(each.summary.start_ns for each in stored).items():
        require(copies == 1, f"the record of {start_ns} is stored {copies} times")
        require(start_ns in ledger.accounts, f"the board made no record at {start_ns}")
    stored = {each.summary.start_ns: each for each in stored}
    excuses, counts = _Excuses(network.store.log, visit.serial), Counter()
    for start_ns, account in ledger.accounts.items():
        if record := stored.get(start_ns):
            is_intact = _audit_record(network, record, account, ledger.source(start_ns), is_damaged)
            is_named = record.waveform_state == "pending" and _is_named(account, visit)
            is_told = is_named or (is_damaged and record.waveform_state != "pending")
            require(
                is_intact or is_told or excuses.cover(("lost_waveform", "lost_record"), start_ns, start_ns),
                f"the waveform of record {account.number} is {record.waveform_state}, and nothing says why",
            )
            counts["records intact" if is_intact else "losses reported"] += 1
        elif account.committed:
            is_told = _is_named(account, visit) or excuses.cover(("lost_record",), start_ns, start_ns)
            require(is_told, f"record {account.number} was committed, and is neither stored nor reported")
            counts["losses reported"] += 1
    committed_ns = [start_ns for start_ns, account in ledger.accounts.items() if account.committed]
    for onset_ns in ledger.onsets_ns:
        first_ns = onset_ns - _BEFORE_ONSET_NS
        if not any(first_ns <= start_ns <= onset_ns for start_ns in committed_ns):
            require(excuses.cover(("lost_record",), first_ns, onset_ns), f"nothing tells of the event at {onset_ns}")
            counts["losses reported"] += 1
    return counts


def _is_named(account, visit):
    return any(f"record {account.number} stays on the recorder: " in error for error in visit.errors)


def _audit_record(network, record, account, source, is_damaged):
    """Whether it is intact. One that is not may lack things, but may hold nothing wrong."""
    packed, latest = record.summary.pack(), account.summaries[max(account.committed - 1, 0) :]
    require(packed in (account.summaries if is_damaged else latest), f"record {account.number} has a wrong summary")
    samples = np.array(network.samples(record) or [[]] * source.shape[1], np.int32).T
    present = samples != MISSING
    require((samples == source[: len(samples)])[present].all(), f"record {account.number} has wrong samples")
    is_whole = present.all() and len(samples) >= record.summary.frames
    require(is_whole or record.waveform_state != "whole", f"record {account.number} lacks samples, but is called whole")
    return packed in latest and present.all(axis=1).sum() >= account.frames
