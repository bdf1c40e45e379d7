"""The Gutenberg-Richter relation: completeness, and the b-value above it."""

import math
from dataclasses import replace

import numpy as np

from recorder_sync.files.tables.labels import Floats, Ints
from recorder_sync.magnitude.fit.results import Recurrence, reported

_STEP = 0.1
_MARGIN_STEPS = 2  # the fullest bin lies below completeness
_STEADY_STEPS = 5
_FEWEST_EVENTS = 50


def recurrence(magnitudes: Floats, completeness: float | None = None) -> Recurrence:
    """Fits the relation to the magnitudes that are not NaN. Unless `completeness` is given, it is found too."""
    steps = np.floor(magnitudes[~np.isnan(magnitudes)] / _STEP + 0.5 + 1e-9).astype(np.int64)
    bins, counts = np.unique(steps, return_counts=True)
    tally = Recurrence(events=len(steps), magnitudes=tuple(map(reported, bins * _STEP)), counts=tuple(counts.tolist()))
    if completeness is not None:
        least = round(completeness / _STEP)
    else:
        least = _steady(steps, int(bins[np.argmax(counts)]) + _MARGIN_STEPS) if len(steps) else 0
    if (above := int(np.sum(steps >= least))) < _FEWEST_EVENTS:
        return replace(tally, reason=f"only {above} events are above completeness, and b needs {_FEWEST_EVENTS}")
    b, error = _b_value(steps, least)
    if math.isnan(b):
        return replace(tally, reason="the events above completeness are all of one size")
    a = math.log10(above) + b * least * _STEP
    return replace(
        tally, completeness=reported(least * _STEP), a=reported(a), b=reported(b), b_ci95=reported(1.96 * error)
    )


def _b_value(steps: Ints, least: int) -> tuple[float, float]:
    """Returns b, by maximum likelihood for binned magnitudes, and its standard error."""
    excess = steps[steps >= least] - least
    if len(excess) < _FEWEST_EVENTS or excess.min() == excess.max():
        return math.nan, math.nan
    mean, mean_error = float(excess.mean()), float(excess.std(ddof=1)) / math.sqrt(len(excess))
    return math.log10(1 + 1 / mean) / _STEP, mean_error / (mean * (mean + 1) * _STEP * math.log(10))


def _steady(steps: Ints, first: int) -> int:
    """Returns the first step at which b stops rising with the cut, as it does while small events are missing."""
    found = [_b_value(steps, first)]
    while not math.isnan(found[-1][0]):
        found.append(_b_value(steps, first + len(found)))
    for index, (b, error) in enumerate(found[:-1]):
        if np.nanmean([later for later, _ in found[index : index + _STEADY_STEPS]]) - b <= error:
            return first + index
    return first
