"""What holds between two times, such as a response or a station's place."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

from recorder_sync.base import times


class Span(NamedTuple):
    """The edges of something dated. An open one is infinite, so that spans can be compared."""

    start_ns: float
    end_ns: float


ALWAYS = Span(-math.inf, math.inf)


class Dated:
    """A base for dataclasses that hold from `start_ns` up to, but not including, `end_ns`. None leaves a side open."""

    start_ns: int | None
    end_ns: int | None

    @property
    def span(self) -> Span:
        return Span(
            -math.inf if self.start_ns is None else self.start_ns,
            math.inf if self.end_ns is None else self.end_ns,
        )

    def covers(self, time_ns: float) -> bool:
        return (self.start_ns is None or self.start_ns <= time_ns) and (self.end_ns is None or time_ns < self.end_ns)

    def touches(self, span: Span) -> bool:
        return self.span.start_ns < span.end_ns and span.start_ns < self.span.end_ns

    def overlaps(self, other: "Dated") -> bool:
        return self.touches(other.span)

    def during(self, span: Span) -> Self:
        """Returns a copy with these dates."""
        start_ns, end_ns = (None if math.isinf(edge) else int(edge) for edge in span)
        return replace(self, start_ns=start_ns, end_ns=end_ns)  # type: ignore[type-var]

    def dates(self) -> str:
        """Returns the span in words, such as "2024-03-01T00:00:00 to now"."""
        return times.dates(self.start_ns, self.end_ns)

    def dates_table(self) -> dict[str, str]:
        """Returns the keys `start` and `end` for a file, without those that are open."""
        return {key: times.iso(ns) for key, ns in (("start", self.start_ns), ("end", self.end_ns)) if ns is not None}


AnyDated = TypeVar("AnyDated", bound=Dated)


def in_force(entries: Iterable[AnyDated], time_ns: float) -> AnyDated | None:
    """Returns the first entry that covers the time."""
    return next((each for each in entries if each.covers(time_ns)), None)


def stretches(entries: Iterable[Dated]) -> list[Span]:
    """Cuts time at every edge of the entries, and returns the pieces from the first edge to the last."""
    return [Span(*edges) for edges in pairwise(sorted({edge for each in entries for edge in each.span}))]


def uncovered(epoch: AnyDated, others: Sequence[Dated]) -> list[AnyDated]:
    """Returns the parts of the epoch in which none of the others holds."""
    spans = (span for span in stretches([epoch, *others]) if epoch.touches(span))
    return [epoch.during(span) for span in spans if not any(each.touches(span) for each in others)]
