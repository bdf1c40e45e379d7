"""Many events' averages at once."""

from dataclasses import dataclass

import numpy as np

from recorder_shared.formulas.averages import rank_weight
from recorder_sync.files.tables.labels import Floats, Ints


@dataclass(frozen=True)
class Averages:
    """Columns with a row for each event, in which NaN means that there is no value.

    Whatever the rule for averaging, `sd` is that of all the values about their mean, with n - 1.
    """

    magnitude: Floats
    sd: Floats
    count: Ints


def average(values: Floats, event: Ints, events: int, rule: str) -> Averages:
    """Averages the values by the `event` that each belongs to, with a mean, a median or a trimmed mean."""
    count = np.bincount(event, minlength=events)
    with np.errstate(all="ignore"):
        magnitude = np.bincount(event, values, events) / count
        sd = np.where(
            count > 1, np.sqrt(np.bincount(event, (values - magnitude[event]) ** 2, events) / (count - 1)), np.nan
        )
        if rule != "mean":
            order = np.lexsort((values, event))
            event = event[order]
            weight = rank_weight(np.arange(len(event)) - (np.cumsum(count) - count)[event], count[event], rule)
            magnitude = np.bincount(event, weight * values[order], events) / np.bincount(event, weight, events)
    return Averages(magnitude, sd, count)
