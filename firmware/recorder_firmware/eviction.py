"""Keeps room for one longest record. Waveforms go first and summaries last, each by smallest peak and then age.

Room for a record that may never come costs no summary, and not the largest waveform: those go only for want of slack.
A pulse counts as a peak of 0. So that the samples never wait long, a turn does only one of these: it measures the free
room, reads one record's summary, writes one note, or removes one record.
"""

from recorder_firmware.journal import Journal, waveform_file
from recorder_firmware.logbook import Logbook
from recorder_shared import notes, summary
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    # Whether it is a last resort, its peak in counts, its number, and its start with the clock's setting.
    # Victims sort in the order in which they are to go.
    Victim = tuple[bool, int, int, tuple[int, int]]

_SLACK_BYTES = const(32_768)  # for summaries, notes, and what is written during a search
_SPARE_FILES = const(8)
_VICTIMS = const(8)  # found in one search
_IS_LAST_RESORT = const(0)  # its place in a Victim


class Eviction:
    def __init__(self, journal: Journal, logbook: Logbook, record_bytes: int) -> None:
        self._journal = journal
        self._logbook = logbook
        self._record_bytes = record_bytes
        self._search: Iterator[None] | None = None
        self.is_paused = False  # while something else holds room that it will give back

    def step(self) -> bool:
        """Returns whether it is at work."""
        if not (self._search or self.is_paused) and self._journal.has_grown:
            self._journal.has_grown = False
            self._search = self._make_room()
        if self._search:
            self._go_on(self._search)
        return self._search is not None

    def _go_on(self, search: "Iterator[None]") -> None:
        try:
            next(search)
        except (StopIteration, OSError, MemoryError):
            self._search = None

    def _lacks(self, reserves: bool = True) -> int:
        """notes.LOST_RECORD if files are short, which no waveform can mend; LOST_WAVEFORM if bytes are; else 0."""
        free_bytes, total_bytes, free_files = self._journal.storage.room()
        if free_files < _SPARE_FILES:
            return notes.LOST_RECORD
        # The open record is what the room was kept for.
        wanted = min(self._record_bytes, total_bytes // 2) if reserves and not self._journal.open_number else 0
        return notes.LOST_WAVEFORM if free_bytes < wanted + min(_SLACK_BYTES, total_bytes // 8) else 0

    def _make_room(self) -> "Iterator[None]":
        while lack := self._lacks():
            victims = yield from self._choose(lack)
            yield
            is_pressed = self._lacks(False)
            # Last resorts go only when nothing else is left, and only when pressed. So does the largest of the others.
            others = [victim for victim in victims if not victim[_IS_LAST_RESORT]]
            victims = (others or victims) if is_pressed else others[:-1]
            if not victims:
                return
            for _, peak_counts, number, start in victims:
                yield
                if self._lacks(not is_pressed) != lack:
                    break
                yield from self._evict(lack, number, peak_counts, start)
            yield

    def _choose(self, lack: int) -> "Generator[None, None, list[Victim]]":
        """Finds the records that are to go first. Those that have a waveform go last if files are short, else first."""
        journal = self._journal
        victims: list[Victim] = []
        for number in journal.numbers():
            yield
            has_waveform = journal.storage.size(waveform_file(number)) > 0
            if has_waveform or journal.holds(number):
                peak_counts, start_ns, setting = summary.rank(journal.summary(number))
                is_last_resort = has_waveform == (lack == notes.LOST_RECORD)
                victims.append((is_last_resort, peak_counts, number, (start_ns, setting)))
                victims.sort()
                del victims[_VICTIMS:]
        return victims

    def _evict(self, lack: int, number: int, peak_counts: int, start: "tuple[int, int]") -> "Iterator[None]":
        journal = self._journal
        yield
        if journal.holds(number):
            # The note comes first: a power cut may overstate a loss, but cannot hide one.
            kind = lack if journal.storage.size(waveform_file(number)) else notes.LOST_RECORD
            self._logbook.note(kind, "the storage was full", peak_counts, start)
            yield
            (journal.free if kind == notes.LOST_RECORD else journal.drop_waveform)(number)
