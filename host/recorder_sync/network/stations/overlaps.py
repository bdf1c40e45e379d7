"""The one rule for epochs that overlap or were never closed: the one that began later holds while it lasts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from recorder_sync.base.dated import AnyDated, Dated, Span, stretches


@dataclass(frozen=True)
class Overlap(Dated):
    """A time during which the rule has chosen between epochs that differ, or has been unable to."""

    description: str
    is_settled: bool
    start_ns: int | None = None
    end_ns: int | None = None


@dataclass(frozen=True)
class Untangled(Generic[AnyDated]):
    epochs: list[AnyDated]  # in order, and cut to the times at which they hold
    overlaps: list[Overlap]


def untangle(epochs: Sequence[AnyDated], are_alike: Callable[[AnyDated, AnyDated], bool]) -> Untangled[AnyDated]:
    """Applies the rule. Where epochs that began together differ, none of them holds."""
    held: list[tuple[AnyDated, Span]] = []
    overlaps = []
    for stretch in stretches(epochs):
        covering = [each for each in epochs if each.touches(stretch)]
        if not (latest := max(covering, key=lambda each: each.span.start_ns, default=None)):
            continue
        others = [each for each in covering if each is not latest and not are_alike(latest, each)]
        if any(each.start_ns == latest.start_ns for each in others):
            overlaps.append(Overlap(f"different epochs both run from {latest.dates()}", False).during(stretch))
            continue
        for other in others:
            description = f"the epochs {other.dates()}, and {latest.dates()}, overlap; the later holds while it lasts"
            overlaps.append(Overlap(description, True).during(stretch))
            if other.span.end_ns > latest.span.end_ns:
                # It may be that nobody closed it, and that nothing at all holds afterwards.
                overlaps.append(Overlap(description, True).during(Span(latest.span.end_ns, other.span.end_ns)))
        if held and held[-1][0] is latest and held[-1][1].end_ns == stretch.start_ns:
            stretch = Span(held.pop()[1].start_ns, stretch.end_ns)
        held.append((latest, stretch))
    return Untangled([epoch.during(span) for epoch, span in held], overlaps)
