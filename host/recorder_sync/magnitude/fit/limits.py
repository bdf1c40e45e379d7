"""The limits and defaults of the options of a fit or a review, which the command line and the API share."""

from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral, Real
from typing import NamedTuple

from recorder_sync.base.errors import RecorderSyncError

MOST_DISTANCES = 500
MOST_STATION_COUNTS = 10
DISTANCE_KINDS = ("hypocentral", "epicentral")
DURATION_FORMS = ("gibson", "parham")

DEFAULT_RELIABLE_WITHIN = 0.2
DEFAULT_SITE_STATIONS = (3, 8)
# A review selects its readings as Love & Love (2021) did.
DEFAULT_MIN_DISTANCE_KM = 15
DEFAULT_BAND_HZ = (1.4, 25)
DEFAULT_REVIEW_STATIONS = 4
DEFAULT_MIN_SPAN_KM = 150


class Limits(NamedTuple):
    """The kind of a number, and its least and greatest value."""

    kind: type[float] | type[int]
    least: float
    most: float

    def check(self, option: str, value: object) -> None:
        """Raises an error that names the option unless the value is within these limits. None passes."""
        is_number = isinstance(value, Integral if self.kind is int else Real) and not isinstance(value, bool)
        if value is not None and not (is_number and self.least <= value <= self.most):  # type: ignore[operator]
            noun = "whole number" if self.kind is int else "number"
            raise RecorderSyncError(f"{option}: {value!r} is not a {noun} from {self.least} to {self.most}")

    def check_rising(self, option: str, values: Sequence[float] | None, fewest: int, most: int) -> None:
        """Checks each value, their number, and that each is greater than the one before. None passes."""
        if values is None:
            return
        for value in values:
            self.check(option, value)
        if None in values or not fewest <= len(values) <= most or any(low >= high for low, high in pairwise(values)):
            count = fewest if fewest == most else f"{fewest} to {most}"
            raise RecorderSyncError(f"{option}: must be {count} rising numbers")


def check_choice(option: str, value: object, choices: Sequence[str]) -> None:
    """Raises an error that lists the choices unless the value is one of them."""
    if value not in choices:
        raise RecorderSyncError(f"{option} is '{value}', but must be one of " + ", ".join(choices))


ANCHOR_KM = Limits(float, 0.001, 2000)
ANCHOR_VALUE = Limits(float, -10, 10)
BAND_HZ = Limits(float, 0, 1e5)
BIN_KM = Limits(float, 0.01, 2000)
COMPLETENESS = Limits(float, -10, 10)
DEPTH_KM = Limits(float, -10, 800)
DISTANCE_KM = Limits(float, 0, 20_040)
GAMMA_PER_KM = Limits(float, 0, 1)
P2 = Limits(float, -1, 1)
P3 = Limits(float, 0, 1)
RELIABLE_WITHIN = Limits(float, 0, 10)
REVIEW_STATIONS = Limits(int, 2, 100)
SITE_STATIONS = Limits(int, 1, 100)
SMOOTHING = Limits(float, 0, 1e4)
SPREADING = Limits(float, 0, 5)
