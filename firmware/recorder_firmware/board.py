"""All that the recorder asks of a board. For type checkers only: no board needs to load this module."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

from recorder_firmware.clock import Clock
from recorder_shared.card import CardRing


class Storage(Protocol):
    """Named files that only grow. Every method may raise OSError."""

    def names(self) -> Iterator[str]: ...

    def size(self, name: str) -> int:
        """0 for a file that does not exist."""

    def read(self, name: str, offset: int, length: int) -> bytes: ...

    def read_into(self, name: str, offset: int, target: memoryview) -> int:
        """Returns how many bytes it has read, which are fewer than `target` holds only at the end of the file."""

    def append(self, name: str, data: bytes | memoryview) -> None:
        """Returns once the data would survive a power cut."""

    def extend(self, name: str, pieces: Iterable[bytes | memoryview]) -> None:
        """Appends them all. On flash that is far quicker than one by one.

        A piece may be overwritten as soon as the next is asked for.
        """

    def room(self) -> tuple[int, int, int]:
        """The free and the total bytes, and how many more summaries' files could be made."""

    def remove(self, name: str) -> None:
        """Does nothing to a file that does not exist."""


class Link(Protocol):
    """A byte stream that never blocks."""

    def read(self) -> bytes: ...

    def write(self, data: bytes | memoryview) -> int:
        """Returns how many bytes were taken."""


class Coil(Protocol):
    """The output that drives a steady current through the sensors' calibration coils."""

    def switch(self, on: bool) -> int:
        """Switches at the instant of a frame, and returns how many frames before that one are still undelivered.

        A steady delay does no harm, but one that varies by a tenth of a frame can look like a changed sensor.
        """


class Board(Protocol):
    serial: str
    key: bytes | None
    clock: Clock
    ring: CardRing | None

    @property
    def storage(self) -> Storage: ...

    @property
    def fixed_storage(self) -> Storage:
        """For what must stay with the board when a card is changed. Without a card it is `storage` itself."""

    @property
    def links(self) -> Sequence[Link]: ...

    @property
    def coil(self) -> Coil | None: ...

    @property
    def relay(self) -> Callable[[bool], object] | None:
        """Switches the alarm's output."""

    def read_frames(self, block: "array[int]") -> int:
        """Fills the block with waiting frames of interleaved 24-bit samples, and returns their number.

        A sample that was lost is delivered as MISSING, so that the stream keeps time.
        """

    def is_behind(self) -> bool:
        """Whether frames are piling up, so that work which can wait should."""

    def frame_ns(self, frames_ago: int) -> int:
        """A delivered frame's time since boot, by the nominal rate; 1 is the newest. The clock turns it into UTC."""

    def now_ns(self) -> int:
        """The present, in the same time."""

    def vitals(self) -> dict[str, object]:
        """The part of a health report that only the board knows. The keys are in docs/reference/protocol.md."""
