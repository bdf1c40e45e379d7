"""What every fit gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from recorder_sync.magnitude.engine.amplitudes import look_up
from recorder_sync.magnitude.fit.sample import Sample
from recorder_sync.scales import Scale

Json = dict[str, Any]
_FEWEST_READINGS = 3  # with fewer, one mistake in reading cannot be seen
_MOST_NAMED = 12


@dataclass(frozen=True)
class Unsettled:
    what: str
    why: str


@dataclass(frozen=True)
class Site:
    """`log_s` is as the scale file has it: subtracted."""

    station: str
    log_s: float
    ci95: float
    readings: int

    def is_reliable(self, within: float) -> bool:
        return self.readings >= _FEWEST_READINGS and self.ci95 <= within


@dataclass(frozen=True)
class Fit:
    """`keys` replace those of the scale that the fit started from. `describe` is put off, since trials need none."""

    used: Sample
    keys: Json
    sites: Sequence[Site]
    describe: Callable[[], Json]
    unsettled: Sequence[Unsettled] = ()
    warnings: Sequence[str] = ()
    kept_log_s: Mapping[str, float] = field(default_factory=dict)


def named(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:_MOST_NAMED]) + (f" and {len(listed) - _MOST_NAMED} more" * (len(listed) > _MOST_NAMED))


def significant(value: float) -> float:
    """For a coefficient in a file."""
    return float(f"{value:.7g}") + 0.0


def mean_term(sample: Sample, scale: Scale, with_distance: bool) -> float:
    """What the scale's own terms subtract on average. New terms carry it on, so that the catalogue keeps its level."""
    terms = np.nan_to_num(look_up(sample.station, scale.log_s.get))
    return float(np.mean(terms + (scale.distance_term(sample.distance_km) if with_distance else 0)))
