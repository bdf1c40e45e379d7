"""Takes a board's notices of onsets and alarms, which may come in the middle of any request."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from recorder_shared import notices, timing
from recorder_shared.notices import Notice
from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.network.alarms import Alarm
from recorder_sync.network.store import Store


@dataclass(frozen=True)
class Onset:
    """The start of a record that is still open. Its peak is 0 at first, as the meters follow some seconds behind."""

    station_id: str
    time_ns: int
    peak_counts: int


class Listener:
    """Stores each alarm at once and tells the reporter. Until `begin` names the board, its notices wait."""

    def __init__(
        self, store: Store, reporter: Reporter, on_onset: Callable[[Onset], None] = lambda _onset: None
    ) -> None:
        self._store, self._reporter, self._on_onset = store, reporter, on_onset
        self._serial = ""
        self._waiting: list[bytes] = []
        self.alarms: dict[int, Alarm] = {}  # by id

    def begin(self, serial: str) -> None:
        """Call it once the board's configuration is stored."""
        self._serial, waiting, self._waiting = serial, self._waiting, []
        for packed in waiting:
            self.hear(packed)

    def awaits_clock_check(self) -> bool:
        """Whether a notice that waits is from a clock that was never set. It may be hours old."""
        for packed in self._waiting:
            with suppress(ValueError):
                if notices.unpack(packed).timing.source == timing.UNSET:
                    return True
        return False

    def hear(self, packed: bytes) -> None:
        if not self._serial:
            self._waiting.append(packed)
            return
        # One that cannot be read is no loss: an alarm is also in its record, where the fault is named.
        with suppress(ValueError):
            notice = notices.unpack(packed)
            if notice.kind == notices.ONSET:
                self._tell_onset(notice)
            elif notice.kind in (notices.ALARM, notices.TEST):
                self.keep(packed, time.time_ns())

    def keep(self, packed: bytes, heard_ns: int | None = None) -> None:
        """Stores a notice of an alarm, unless the board was in test mode. Raises ValueError for one that is unfit."""
        if notices.unpack(packed).timing.flags & timing.TEST:
            return
        with self._store.transaction():
            alarm, is_news = self._store.alarms.add(self._serial, packed, heard_ns)
        self.alarms[alarm.id] = alarm
        if is_news:
            self._reporter.news(str(alarm))

    def _tell_onset(self, notice: Notice) -> None:
        setup = self._store.setup(self._serial, notice.config_id)
        if setup and notice.peaks and times.is_storable(notice.time_ns) and not notice.timing.flags & timing.TEST:
            correction = self._store.log.correction(self._serial, notice.timing, notice.time_ns)
            time_ns = notice.time_ns + (correction.offset_ns if correction else 0)
            self._on_onset(Onset(setup.description.station_id, time_ns, notice.peaks[0]))
