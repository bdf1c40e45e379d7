"""Notes that outlast a restart. Two files take turns, and each note carries the totals, so those are never lost."""

import struct

from recorder_firmware.journal import entries
from recorder_shared import frames, notes, waveform
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from recorder_firmware.board import Board

_NOTES_A_FILE = const(32)

# The places in `Logbook.totals`, in the order in which they begin every note
NOTES = const(0)
STARTS = const(1)
LOST_RECORDS = const(2)
LOST_WAVEFORMS = const(3)
_TOTALS_LAYOUT = "<IIII"
_TOTALS_BYTES = const(16)


class Logbook:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self.totals = [0, 0, 0, 0]
        for name in notes.FILES:
            try:
                for frame in entries(board.fixed_storage, name, waveform.NOTE_ENTRY):
                    found = struct.unpack_from(_TOTALS_LAYOUT, frame.payload + bytes(_TOTALS_BYTES))
                    self.totals = max(self.totals, list(found))  # the latest note has counted the most notes
            except OSError:
                pass

    def note(self, kind: int, text: str, value: int = 0, when: "tuple[int, int] | None" = None) -> None:
        """`when` is a time and its clock setting; by default, now. What cannot be written is still counted."""
        board, totals = self._board, self.totals
        time_ns, setting = when or (board.clock.time_ns(board.now_ns()), board.clock.setting)
        name = notes.FILES[totals[NOTES] // _NOTES_A_FILE % 2]
        totals[NOTES] += 1
        totals[STARTS] += kind <= notes.CRASH
        totals[LOST_RECORDS] += kind == notes.LOST_RECORD
        totals[LOST_WAVEFORMS] += kind == notes.LOST_WAVEFORM
        data = struct.pack(notes.LAYOUT, *(totals + [kind, time_ns, value, setting]))
        data = frames.encode(
            waveform.JOURNAL_VERSION, waveform.NOTE_ENTRY, 0, data + text.encode()[: notes.MAX_TEXT_BYTES]
        )
        # A card gets a copy, since it may be read far from its board.
        for storage in {board.fixed_storage, board.storage}:
            try:
                if totals[NOTES] % _NOTES_A_FILE == 1:
                    storage.remove(name)
                storage.append(name, data)
            except (OSError, MemoryError):
                pass
