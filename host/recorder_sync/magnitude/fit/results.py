"""What every fit reports, whatever its method. Each field is a key of the command's JSON.

A value that the readings cannot settle is None, and `ci95` is half the width of a 95% interval.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import SupportsFloat

from recorder_sync.base.rounding import rounded
from recorder_sync.base.serialising import internal
from recorder_sync.scales import Scale

_DECIMALS = 12  # enough for any use, yet a term of 0.2 reads 0.2


def reported(value: SupportsFloat) -> float:
    """Returns a number as a result holds it: a Python float, without the noise of arithmetic or a negative zero."""
    return rounded(float(value), _DECIMALS) + 0.0


def if_settled(value: SupportsFloat | None) -> float | None:
    """Returns the number as `reported` does, or None if it is NaN or infinite."""
    return reported(value) if value is not None and math.isfinite(value) else None


class Method(StrEnum):
    """The kinds of fit, and the review. Each value is also the name of the command under `fit`."""

    JOINT = "joint"
    WILKIE = "wilkie"
    SITES = "sites"
    DURATION = "duration"
    FELT = "felt"
    REVIEW = "review"


class SiteStatus(StrEnum):
    """What the new scale does with a station."""

    RELIABLE = "reliable"  # its term is in the scale
    PROBATION = "probation"  # it is measured, but not averaged
    NO_TERM = "no term"  # it is averaged without a term


@dataclass(frozen=True, kw_only=True)
class Unsettled:
    """Something that the readings cannot settle, and why, in words for the user."""

    what: str
    why: str


@dataclass(frozen=True, kw_only=True)
class NewScale:
    """The fitted scale in words: its formula, the ranges that it holds for, and the scale that it is compared with."""

    name: str
    text: str
    valid: tuple[str, ...]
    replaces: str


@dataclass(frozen=True, kw_only=True)
class Used:
    """How many events, stations and readings a result rests on. A station counts once for each event."""

    events: int
    stations: int
    readings: int


@dataclass(frozen=True, kw_only=True)
class SiteTerm:
    """A station's fitted term, which is subtracted from its magnitudes."""

    station: str
    log_s: float | None
    ci95: float | None
    readings: int
    status: SiteStatus


@dataclass(frozen=True, kw_only=True)
class HeldOutScore:
    """How the old scale ("before") and the new one ("after") do on events that were left out of the fit.

    The scatter is the standard deviation of stations about their event's mean. The misfit is the root mean square of
    events about their assigned magnitudes, if the fit had any.
    """

    events: int
    readings: int
    scatter_before: float | None
    scatter_after: float | None
    misfit_before: float | None
    misfit_after: float | None


@dataclass(frozen=True, kw_only=True)
class Recurrence:
    """The Gutenberg-Richter relation log N = a - b M above `completeness`, or the `reason` why there is none.

    `counts` has the number of events at each of `magnitudes`, which go in steps of 0.1.
    """

    completeness: float | None = None
    a: float | None = None
    b: float | None = None
    b_ci95: float | None = None
    reason: str | None = None
    events: int
    magnitudes: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class EventChange:
    """One event's magnitude on the old scale and on the new."""

    event: str
    before: float
    after: float


@dataclass(frozen=True, kw_only=True)
class CatalogueChange:
    """How the events' magnitudes would change from one scale to another.

    `gained` and `lost` name the events that have a magnitude on only one. `recurrence` is that before, then after.
    """

    compared: int
    mean_change: float | None
    sd_change: float | None
    largest: tuple[EventChange, ...]
    gained: tuple[str, ...]
    lost: tuple[str, ...]
    recurrence: tuple[Recurrence, Recurrence]


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """What every fit returns. The class of each method adds that method's own fields.

    `fitted_scale` is the new scale, ready for `compute`, and the only field that is not in the JSON; `scale` describes
    it in words. `assigned` names the magnitudes that the fit was held to. `scale_file` and `report` are the files
    that were written, if any.
    """

    method: Method
    scale: NewScale
    assigned: str | None
    used: Used
    sites: tuple[SiteTerm, ...]
    held_out: HeldOutScore | None
    catalogue: CatalogueChange
    unsettled: tuple[Unsettled, ...]
    scale_file: Path | None = None
    report: Path | None = None
    fitted_scale: Scale = internal()
