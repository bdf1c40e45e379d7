"""A facility's verdicts as the report's other pages show them."""

from collections.abc import Sequence
from dataclasses import dataclass

from recorder_sync.output.report.facility_words import Badge
from recorder_sync.shaking.results import Outcome

_MOST_ON_INDEX = 5  # verdicts of one facility that need attention


@dataclass(frozen=True)
class VerdictLink:
    """A verdict as the other pages show it. `path` leads from the report's folder to its page."""

    path: str
    facility: str
    event: str | None
    when: str
    badge: Badge
    levels: tuple[str, ...]  # those that the badge speaks of, unless it speaks of all
    source: str
    outcome: Outcome
    needs_attention: bool


@dataclass(frozen=True)
class FacilityLinks:
    """A facility's verdicts, the latest first. `path` leads to the page that lists them."""

    name: str
    path: str
    verdicts: Sequence[VerdictLink]

    @property
    def leading(self) -> list[VerdictLink]:
        """The latest, and the latest few that need attention."""
        return [*self.verdicts[:1], *[each for each in self.verdicts[1:] if each.needs_attention][:_MOST_ON_INDEX]]

    @property
    def unjudged(self) -> int:
        """How many are unknown, besides those that need attention."""
        return sum(each.outcome is Outcome.UNKNOWN and not each.needs_attention for each in self.verdicts)
