"""How good a stored time is, and the correction that the checks of a board's clock give it."""

from collections.abc import Sequence
from dataclasses import dataclass

from recorder_shared import timing
from recorder_shared.timing import Timing

SOURCES = ("unset", "host", "holdover", "gps", "replayed")
GOOD_S = 0.05  # about 300 m of P-wave travel

_FLAGS = {
    timing.WEEK_ROLLOVER: "week_rollover",
    timing.LEAP_SECOND: "leap_second",
    timing.STEPPED: "stepped",
    timing.NEW_FIX: "new_fix",
    timing.TEST: "test",
}
_WHOLE_SECONDS_OUT = {"leap_second", "new_fix"}


@dataclass(frozen=True)
class ClockCheck:
    """When the board's clock read `board_ns` in this setting, the true time was `offset_ns` later."""

    setting: int
    board_ns: int
    offset_ns: int
    error_us: int
    by: str  # "host", or "gps" for the step that a first fix made


@dataclass(frozen=True)
class Correction:
    offset_ns: int
    slow_ppb: int
    error_us: int
    by: str


@dataclass(frozen=True)
class ClockQuality:
    source: str
    error_s: float | None  # a bound, after the correction; None if the time is unknown
    flags: tuple[str, ...]
    correction_s: float  # already added

    def is_good(self, within_s: float = GOOD_S) -> bool:
        return self.error_s is not None and self.error_s <= within_s and _WHOLE_SECONDS_OUT.isdisjoint(self.flags)

    def result(self) -> "Clock":
        """Returns this quality as results show it, judged by the default limit."""
        return Clock(self.source, self.error_s, self.flags, self.correction_s, good=self.is_good())

    def __str__(self) -> str:
        if self.error_s is None:
            return "not set"
        return ", ".join((f"{self.source}, within {1000 * self.error_s:.1f} ms", *self.flags)).replace("_", " ")


@dataclass(frozen=True)
class Clock(ClockQuality):
    """The quality of a time as results show it. `good` says that it is known to within `GOOD_S`."""

    good: bool


def quality(claimed: Timing, correction: Correction | None = None) -> ClockQuality:
    flags = claimed.flags | (timing.NEW_FIX if correction and correction.by == "gps" else 0)
    error_us = correction.error_us if correction else claimed.error_us
    return ClockQuality(
        correction.by if correction else SOURCES[claimed.source],
        None if error_us >= timing.UNKNOWN_US else error_us / 1e6,
        tuple(name for bit, name in _FLAGS.items() if flags & bit),
        correction.offset_ns / 1e9 if correction else 0.0,
    )


def needs_correction(claimed: Timing) -> bool:
    return claimed.source <= timing.HOST


def drift_ppb(first: ClockCheck, last: ClockCheck) -> int | None:
    """How slow the clock ran; None if the checks are too close together to say."""
    span_ns = last.board_ns - first.board_ns
    if (first.error_us + last.error_us) * 10**9 >= timing.WANDER_PPM * span_ns:
        return None
    return (last.offset_ns - first.offset_ns) * 10**9 // span_ns


def correct(checks: Sequence[ClockCheck], board_ns: int, length_ns: int = 0) -> Correction | None:
    """From one setting's checks, in order: between two the drift is taken as steady, and beyond them as unknown."""
    checks = [check for check in checks if check.by == "host"] or checks
    if not checks:
        return None
    before = next((check for check in reversed(checks) if check.board_ns <= board_ns), None)
    after = next((check for check in checks if check.board_ns > board_ns), None)
    slow_ppb = drift_ppb(checks[0], checks[-1])
    if before and after:
        since_ns, until_ns = board_ns - before.board_ns, after.board_ns - board_ns
        offset_ns = (before.offset_ns * until_ns + after.offset_ns * since_ns) // (since_ns + until_ns)
        # At worst the rate was at one end of its wander until this moment, and at the other afterwards.
        bend_us = 2 * timing.WANDER_PPM * since_ns * until_ns // (since_ns + until_ns) // 10**9
        error_us = max(before.error_us, after.error_us) + bend_us
    else:
        nearest = before or checks[0]
        offset_ns = nearest.offset_ns + (board_ns - nearest.board_ns) * (slow_ppb or 0) // 10**9
        error_us = nearest.error_us + _doubt_us(abs(board_ns - nearest.board_ns), slow_ppb)
    return Correction(offset_ns, slow_ppb or 0, error_us + _doubt_us(length_ns, slow_ppb), checks[0].by)


def _doubt_us(span_ns: int, slow_ppb: int | None) -> int:
    return span_ns * (timing.CRYSTAL_PPM if slow_ppb is None else 2 * timing.WANDER_PPM) // 10**9
