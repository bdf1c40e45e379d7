"""What a method makes of a sample: the new scale's keys and site terms, before anything is judged or reported."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from recorder_sync.base.rounding import significant
from recorder_sync.files.fields import TomlTable
from recorder_sync.magnitude.engine.amplitudes import look_up
from recorder_sync.magnitude.fit.results import Unsettled
from recorder_sync.magnitude.fit.sample import Sample
from recorder_sync.scales import Scale

Part = TypeVar("Part", covariant=True)

FEWEST_RELIABLE_READINGS = 3  # with fewer, one mistake in reading cannot be seen
_MOST_NAMED = 12


@dataclass(frozen=True)
class Site:
    """A station's term, which is subtracted, and half its 95% interval. Both are NaN if it has none."""

    station: str
    log_s: float
    ci95: float
    readings: int

    def is_reliable(self, within: float) -> bool:
        """Whether the term is known well enough to go into the scale."""
        return self.readings >= FEWEST_RELIABLE_READINGS and self.ci95 <= within


@dataclass(frozen=True)
class Description(Generic[Part]):
    """A method's own part of the result, and what the user must be told of it."""

    part: Part
    unsettled: Sequence[Unsettled] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Estimate(Generic[Part]):
    """One fit to one sample.

    `keys` replace those of the scale that the fit started from, and `kept_log_s` are site terms that stay as they
    were. `describe` is a function because it can be slow, and the trials on held-out events never call it.
    """

    used: Sample
    keys: TomlTable
    sites: Sequence[Site]
    describe: Callable[[], Description[Part]]
    kept_log_s: Mapping[str, float] = field(default_factory=dict)


def named(names: Iterable[str]) -> str:
    """Lists names for a message, and only counts those after the first dozen."""
    listed = list(names)
    more = f" and {len(listed) - _MOST_NAMED} more" if len(listed) > _MOST_NAMED else ""
    return ", ".join(listed[:_MOST_NAMED]) + more


def for_file(coefficient: float) -> float:
    """Rounds a coefficient to the figures that a scale file keeps."""
    return significant(coefficient, 7) + 0.0


def mean_term(sample: Sample, scale: Scale, with_distance: bool) -> float:
    """Returns what the scale's own terms subtract on average.

    New terms carry this mean on, so that the catalogue keeps its level.
    """
    terms = np.nan_to_num(look_up(sample.station, scale.log_s.get))
    return float(np.mean(terms + (scale.distance_term(sample.distance_km) if with_distance else 0)))
