"""The records on the board's storage. Files are only ever appended to, or removed whole.

Each record has a file of summaries and notices of its alarm, of which the last sound ones count, and a file of
waveform chunks.
"""

from binascii import crc32

from recorder_firmware.number_set import NumberSet
from recorder_shared import frames, waveform
from recorder_shared.native import const
from recorder_shared.summary import MAX_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from recorder_firmware.board import Storage

_NUMBER_DIGITS = const(8)  # with which the names of a record's files begin
_READ_BYTES = const(512)
_SUMMARY_ENTRY_BYTES = MAX_BYTES + 16  # with its framing
_CHUNKS_A_LOOK = const(8)  # at the room that is left


def summary_file(number: int) -> str:
    return f"{number:08d}.sum"


def waveform_file(number: int) -> str:
    return f"{number:08d}.wfm"


def config_file(config_id: int) -> str:
    return f"{config_id:08x}.cfg"


def baseline_file(baseline_id: int) -> str:
    return f"{baseline_id:08x}.cal"


def entries(storage: "Storage", name: str, kind: int, last_bytes: int = 0) -> "Iterator[frames.Frame]":
    """Yields the sound entries of that kind, from the whole file or from within its `last_bytes`."""
    reader, size = frames.Reader(_READ_BYTES), storage.size(name)
    for offset in range(max(size - last_bytes, 0) if last_bytes else 0, size, _READ_BYTES):
        for frame in reader.feed(storage.read(name, offset, _READ_BYTES)):
            if (frame.version, frame.kind) == (waveform.JOURNAL_VERSION, kind):
                yield frame


class Journal:
    """Numbers are only addresses: they start again on empty storage. A record is known by its summary."""

    def __init__(self, storage: "Storage", fixed_storage: "Storage | None" = None) -> None:
        self.storage = storage
        self._fixed_storage = fixed_storage or storage
        self.has_grown = True  # for the eviction to clear
        self._held = NumberSet()
        self.next = 1
        for name in storage.names():
            digits, suffix = name[:_NUMBER_DIGITS], name[_NUMBER_DIGITS:]
            if digits.isdigit() and suffix in (".sum", ".wfm"):
                number = int(digits, 10)
                self._held.add(number)
                self.next = max(self.next, number + 1)
        self.open_number = 0
        self._matched = (-1, 0)  # the last number and check that did, since a host names them in every request

    def keep_config(self, config_id: int, data: bytes) -> None:
        """Records name their configuration, so it must outlast a change of settings."""
        name = config_file(config_id)
        starts = range(0, len(data), _READ_BYTES)
        pieces_differ = (self.storage.read(name, at, _READ_BYTES) != data[at : at + _READ_BYTES] for at in starts)
        if self.storage.size(name) != len(data) or any(pieces_differ):
            self.storage.remove(name)
            self.storage.append(name, data)

    def baselines(self, baseline_id: int, channels: int) -> "list[bytes]":
        """Each channel's last sound baseline pulse; empty where it has none."""
        found = [b""] * channels
        try:
            for frame in entries(self._fixed_storage, baseline_file(baseline_id), waveform.BASELINE_ENTRY):
                if frame.sequence < channels:
                    found[frame.sequence] = frame.payload
        except OSError:
            pass  # the next pulse becomes the baseline, and says so
        return found

    def keep_baselines(self, baseline_id: int, by_channel: "dict[int, bytes]") -> None:
        """In one write, since each costs a flash erase."""
        version, kind = waveform.JOURNAL_VERSION, waveform.BASELINE_ENTRY
        framed = (frames.encode(version, kind, channel, by_channel[channel]) for channel in sorted(by_channel))
        try:
            self._fixed_storage.extend(baseline_file(baseline_id), framed)
        except (OSError, MemoryError):
            pass  # they serve from memory until the next boot

    def begin(self) -> None:
        self.open_number = self.next
        self.next += 1
        self._held.add(self.open_number)

    def append_summary(self, packed: bytes) -> None:
        self._append(waveform.SUMMARY_ENTRY, packed)

    def append_alarm(self, packed: bytes) -> None:
        self._append(waveform.ALARM_ENTRY, packed)

    def _append(self, kind: int, packed: bytes) -> None:
        self.storage.append(summary_file(self.open_number), frames.encode(waveform.JOURNAL_VERSION, kind, 0, packed))

    def append_chunks(self, first: int, framer: frames.Framer, lengths: "Iterable[int]") -> None:
        """`lengths` puts each chunk in the framer's payload before it yields the chunk's length."""
        self.storage.extend(waveform_file(self.open_number), self._framed(first, framer, lengths))

    def _framed(self, first: int, framer: frames.Framer, lengths: "Iterable[int]") -> "Iterator[memoryview]":
        for index, length in enumerate(lengths, first):
            self.has_grown |= index % _CHUNKS_A_LOOK == 0
            yield framer.frame(waveform.JOURNAL_VERSION, waveform.CHUNK_ENTRY, index, length)

    def close(self) -> None:
        number, self.open_number = self.open_number, 0
        self.has_grown = True
        self._forget_if_gone(number)  # the storage may have refused all of it

    def numbers(self, least: int = 1) -> "Iterator[int]":
        """Yields the numbers of the closed records in order, from `least` on, without reading the storage.

        Records may come and go between one number and the next. A number's files may be empty: `holds` tells.
        """
        end = self.open_number or self.next
        number = self._held.first_from(max(least, 1))
        while number < end:
            yield number
            number = self._held.first_from(number + 1)

    def holds(self, number: int) -> bool:
        return bool(self.storage.size(summary_file(number)) or self.storage.size(waveform_file(number)))

    def summary(self, number: int) -> "bytes | None":
        """The last sound summary of a closed record."""
        if number == self.open_number:
            return None
        try:
            # A bad block must neither stand in the way of later records, nor make an early summary seem the last.
            return self._last(number, _SUMMARY_ENTRY_BYTES) or self._last(number, 0)
        except OSError:
            return None

    def alarm(self, number: int) -> bytes:
        """The last sound notice of a record's alarm; empty if it has none."""
        return self._last(number, 0, waveform.ALARM_ENTRY) or b""

    def _last(self, number: int, last_bytes: int, kind: int = waveform.SUMMARY_ENTRY) -> "bytes | None":
        found = None
        for frame in entries(self.storage, summary_file(number), kind, last_bytes):
            found = frame.payload
        return found

    def is_stillborn(self, number: int) -> bool:
        """Whether nothing of it can be read, as when the power failed in its first write. May raise OSError."""
        if self.storage.size(waveform_file(number)):
            return False
        return not any(entries(self.storage, summary_file(number), waveform.SUMMARY_ENTRY))

    def matches(self, number: int, check: int) -> bool:
        """Whether this is the record that the host means, and not another that has since got its number."""
        if self._matched != (number, check):
            packed = self.summary(number)
            if packed is None or crc32(packed) != check:
                return False
            self._matched = number, check
        return True

    def drop_waveform(self, number: int) -> None:
        self.storage.remove(waveform_file(number))
        self._forget_if_gone(number)

    def free(self, number: int) -> None:
        self._matched = (-1, 0)
        self.storage.remove(waveform_file(number))
        self.storage.remove(summary_file(number))
        self._held.discard(number)

    def _forget_if_gone(self, number: int) -> None:
        try:
            if number != self.open_number and not self.holds(number):
                self._held.discard(number)
        except OSError:
            pass  # it is listed as damaged
