"""Works through the marked moments, a span of time at a go, and has each recipient's stories brought up to date."""

import time
from contextlib import suppress
from dataclasses import dataclass, field

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.sorting import crossing_ns
from recorder_sync.magnitude.method import Method, choose_method
from recorder_sync.network.alert_facts import Subject
from recorder_sync.network.alert_marks import Mark, Stage
from recorder_sync.network.alert_rules import SilenceRule, recipients_of
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.file import NetworkFile
from recorder_sync.network.folder import Network
from recorder_sync.service.alerts.stories import OPEN_NS, Stories
from recorder_sync.service.alerts.survey import Survey
from recorder_sync.service.neighbours import awaits_neighbours

_SORTING_NS = 60 * SECOND_NS  # the longest that a mark waits for records to be sorted into events
_LONGEST_SPAN_NS = 120 * SECOND_NS  # alarms wait while one is measured
_AGAIN_S, _NEIGHBOURS_S = 60, 5
_UNKNOWN_NS = 86400 * SECOND_NS
_MOST_REVISITED = 20


@dataclass
class Span:
    """A time to look at. One without `marks` is that of an earlier alert."""

    start_ns: int
    end_ns: int
    marks: list[Mark] = field(default_factory=list)


class Reviewer:
    """Finds the spans that are due, and reviews them. All that it remembers is what can wait a little."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._later_s: dict[int, float] = {}  # by the number of a mark
        self._revisits: list[Span] = []
        self._file: NetworkFile | None = None
        self._revisit_s = 0.0

    def due(self, can_wait: bool) -> list[Span]:
        """Returns the spans to review, the latest first. If the pull `can_wait`, it lets records be sorted."""
        store, now_s = self._network.store, time.monotonic()
        self._later_s = {number: at_s for number, at_s in self._later_s.items() if can_wait and at_s > now_s}
        marks = [mark for mark in store.marks.at(Stage.DUE) if mark.number not in self._later_s]
        self._plan_revisits()
        if can_wait and (marks or self._revisits) and store.catalogue.unsorted():
            return _spans([mark for mark in marks if abs(time.time_ns() - mark.made_ns) > _SORTING_NS])
        return _spans(marks) + self._revisits

    def _plan_revisits(self) -> None:
        """An edit of the network file can change any alert, and leaves no mark. Nor does a verdict's lost doubt."""
        is_edited, now_ns = self._file is not self._network.file, time.time_ns()
        if not is_edited and (self._revisits or time.monotonic() < self._revisit_s):
            return
        self._file, self._revisit_s = self._network.file, time.monotonic() + _AGAIN_S
        told = self._network.store.outbox.made_since(now_ns - (OPEN_NS if is_edited else _UNKNOWN_NS))
        lasts = {each.story: each for each in told if each.subject in (Subject.ALARM, Subject.SHAKING, Subject.EVENT)}
        open_ = (
            each.facts
            for each in lasts.values()
            if is_edited or (each.facts.shaking and not each.facts.shaking.is_known)
        )
        spans_ns = list(dict.fromkeys((each.start_ns, each.end_ns) for each in open_))
        self._revisits = [Span(*each) for each in spans_ns[-_MOST_REVISITED:]]

    def review(self, span: Span, can_wait: bool) -> str | None:
        """Raises the alerts of that span, and returns what went wrong. Its marks stay due unless all went well."""
        self._revisits = [each for each in self._revisits if each is not span]
        try:
            self._review(span, choose_method(self._network), can_wait)
            return None
        except Exception as error:  # one strange minute must not stop the alerts of all others
            cause = str(error) if isinstance(error, RecorderSyncError) else repr(error)
        with suppress(Exception):  # a facility's verdict must not wait for a scale file to be mended
            self._review(span, None, can_wait)
        self._put_off(span, _AGAIN_S)
        return f"the alerts of {times.iso(span.start_ns)[:16]} may be incomplete, and will be made again: {cause}"

    def _review(self, span: Span, method: Method | None, can_wait: bool) -> None:
        network, store = self._network, self._network.store
        revision, due_ns = store.alarms.revision(), min((mark.made_ns for mark in span.marks), default=0)

        def should_wait(entry: Entry) -> bool:
            return can_wait and awaits_neighbours(network, entry, due_ns)

        stories = []
        if names := recipients_of([rule for rule in network.file.rules if not isinstance(rule, SilenceRule)]):
            records = store.recordings({mark.record for mark in span.marks if mark.record})
            end_ns = max([span.end_ns + SECOND_NS, *(record.end_ns for record in records)])
            start_ns = span.start_ns - crossing_ns(network)
            for _ in range(2):  # the second time, with the whole of each story that was in doubt
                survey = Survey(network, method, start_ns, end_ns)
                stories = [Stories(network, survey, name, should_wait) for name in names]
                if not (unsettled := [facts for each in stories for facts in each.unsettled]):
                    break
                start_ns = min(start_ns, *(facts.start_ns for facts in unsettled))
                end_ns = max(end_ns, *(facts.end_ns for facts in unsettled))
        with store.transaction():
            if store.alarms.revision() != revision or not all(map(store.marks.is_due, span.marks)):
                return  # another command has been at work, and what was measured here may be out of date
            for each in stories:
                each.tell()
            if any(each.is_waiting for each in stories):
                self._put_off(span, _NEIGHBOURS_S)
            elif method:
                store.marks.advance(span.marks, Stage.DONE)

    def _put_off(self, span: Span, seconds: float) -> None:
        self._later_s |= {mark.number: time.monotonic() + seconds for mark in span.marks}


def _spans(marks: list[Mark]) -> list[Span]:
    spans: list[Span] = []
    for mark in sorted(marks, key=lambda mark: mark.time_ns):
        if not spans or mark.time_ns > spans[-1].start_ns + _LONGEST_SPAN_NS:
            spans.append(Span(mark.time_ns, mark.time_ns))
        spans[-1].end_ns = mark.time_ns
        spans[-1].marks.append(mark)
    return spans[::-1]
