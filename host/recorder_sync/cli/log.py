"""The service's log: a dated line for whatever is new, and silence while nothing is."""

import time

from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.base.words import counted
from recorder_sync.bulletin.published import standing_document
from recorder_sync.calibration.results import pulled_pulses
from recorder_sync.cli.console import printable
from recorder_sync.output.words import place_text, preferred_text, short_time
from recorder_sync.service.calls import Call
from recorder_sync.service.sync import Sync

_REPEAT_S = 3600


def tally(call: Call) -> str:
    visit = call.visit
    windows = f", {counted(call.windows, 'window')}" if call.windows else ""
    return f"{visit.serial}: {len(visit.records)} offered, {len(visit.new)} new, {visit.freed} freed{windows}"


class Log(Reporter):
    def __init__(self) -> None:
        super().__init__()
        self._said_s: dict[str, float] = {}
        self._failing: dict[str, set[str]] = {}  # by url, the warnings about its failed calls

    def write(self, message: str) -> None:
        print(f"{times.iso(time.time_ns())[:19]}Z {printable(message)}", flush=True)

    def warn(self, message: str) -> None:
        """The same warning once an hour at most."""
        now_s = time.monotonic()
        self._said_s = {said: at_s for said, at_s in self._said_s.items() if now_s - at_s < _REPEAT_S}
        if message not in self._said_s:
            self._said_s[message] = now_s
            self.write(f"warning: {message}")

    def on_call(self, sync: Sync, call: Call) -> None:
        visit = call.visit
        for error in visit.errors:
            self.warn(error)
        if visit.errors:
            self._failing.setdefault(visit.url, set()).update(map(str, visit.failures))
        elif visit.url in self._failing:
            for said in self._failing.pop(visit.url):  # if it fails again, that is news
                self._said_s.pop(said, None)
            self.write(f"{visit.serial} answers again")
        if visit.new or call.windows:
            self.write(tally(call))
            pulled_pulses(sync.network, (each for each in visit.pulses.values() if each.id in visit.new), self)

    def on_event(self, sync: Sync, name: str) -> None:
        if entry := sync.network.store.catalogue.find(name):
            event = standing_document(sync.network, sync.method(), entry, with_motion=False)
            self.write(
                f"event {event['event']}: {short_time(event['time'])}, {place_text(event)}, {preferred_text(event)}"
            )
