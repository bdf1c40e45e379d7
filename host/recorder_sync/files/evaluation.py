"""How far an agency stands behind an origin, in QuakeML's terms, and the one rule for choosing among origins."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from recorder_sync.base.progress import Reporter
from recorder_sync.base.words import counted
from recorder_sync.files.tables.header import quoted

_MOST_NAMED = 5


class EvaluationStatus(StrEnum):
    """QuakeML's statuses, from the worst to the best."""

    REJECTED = "rejected"
    PRELIMINARY = "preliminary"
    CONFIRMED = "confirmed"
    REVIEWED = "reviewed"
    FINAL = "final"


class EvaluationMode(StrEnum):
    AUTOMATIC = "automatic"
    MANUAL = "manual"


@dataclass(frozen=True)
class Attribution:
    """Who determined an origin, and how far it has been checked. What is not known is None."""

    agency: str | None = None
    status: EvaluationStatus | None = None
    mode: EvaluationMode | None = None

    @property
    def is_rejected(self) -> bool:
        return self.status is EvaluationStatus.REJECTED

    @property
    def rank(self) -> tuple[int, bool]:
        """Higher for the origin to prefer. One without a status counts as preliminary."""
        status = self.status or EvaluationStatus.PRELIMINARY
        return list(EvaluationStatus).index(status), self.mode is EvaluationMode.MANUAL


def means_withdrawn(word: str) -> bool:
    """Whether an event's type or status, in any agency's spelling, says that there is no such event."""
    return word.lower().replace("_", " ").strip() in (
        "not existing",
        "deleted",
        "withdrawn",
        "duplicate",
        "cancelled",
        "canceled",
    )


def means_rejected(word: str) -> bool:
    return means_withdrawn(word) or word.lower().strip() == EvaluationStatus.REJECTED


def written_attribution(agency: str | None, status: str | None, mode: str | None) -> Attribution:
    """Reads the words of a file. The USGS gives "automatic" as a status, and words that are not known are ignored."""
    status, mode = (status or "").lower().strip(), (mode or "").lower().strip()
    status = EvaluationStatus.REJECTED if means_rejected(status) else status
    return Attribution(
        (agency or "").strip() or None,
        next((each for each in EvaluationStatus if each == status), None),
        next((each for each in EvaluationMode if each == (mode or status)), None),
    )


def warn_of_unknown_statuses(place: str, rows: str, words: Sequence[str], reporter: Reporter) -> None:
    """`rows` says what a table's rows hold, such as "origins"."""
    if strange := [word for word in words if word and written_attribution(None, word, None) == Attribution()]:
        reporter.warn(f"{place}: {rows} whose status is {quoted(strange)} are used; only 'rejected' ones are not")


def warn_of_withdrawn(place: str, names: Sequence[str], reporter: Reporter) -> None:
    if names:
        reporter.warn(f"{place}: left out as withdrawn or rejected: {counted(len(names), 'event')} ({listed(names)})")


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", ..." if len(names) > _MOST_NAMED else "")
