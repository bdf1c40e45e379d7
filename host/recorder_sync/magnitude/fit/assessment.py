"""Assesses a new scale, by its scatter on events that it has not seen and by how it would change the catalogue."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Flags, Floats, Ints
from recorder_sync.magnitude.engine.averages import average
from recorder_sync.magnitude.engine.compute import Result
from recorder_sync.magnitude.fit.recurrence import recurrence
from recorder_sync.magnitude.fit.results import (
    CatalogueChange,
    EventChange,
    HeldOutScore,
    Unsettled,
    if_settled,
    reported,
)
from recorder_sync.magnitude.fit.sample import Sample

_FOLDS = 5
_ENOUGH_READINGS = 50_000  # more would not change the third decimal
_LARGEST_SHOWN = 10


@dataclass(frozen=True)
class HeldOut:
    """Station magnitudes of events that were not fitted. `before` is NaN throughout if the old scale gives none."""

    event: Ints
    distance_km: Floats
    before: Floats
    after: Floats

    def residuals(self, magnitudes: Floats) -> Floats:
        """Returns each magnitude less its event's mean, or NaN for an event's only station."""
        means = average(magnitudes, self.event, int(self.event.max()) + 1, "mean")
        return np.where(means.count[self.event] > 1, magnitudes - means.magnitude[self.event], np.nan)

    def score(self, assigned: Floats | None) -> HeldOutScore:
        """Sums up how each scale did. `assigned` has the magnitudes, by event, that the fit was held to."""
        events, codes = np.unique(self.event, return_inverse=True)
        freedom = len(self.event) - len(events)

        def scatter(magnitudes: Floats) -> float:
            residuals = self.residuals(magnitudes)
            return (
                float(np.nansum(residuals**2) / freedom) ** 0.5 if freedom and not np.isnan(residuals).all() else np.nan
            )

        def misfit(magnitudes: Floats) -> float:
            if assigned is None:
                return np.nan
            errors = average(magnitudes, codes, len(events), "mean").magnitude - assigned[events]
            return float(np.sqrt(np.mean(errors**2)))

        return HeldOutScore(
            events=len(events),
            readings=len(self.event),
            scatter_before=if_settled(scatter(self.before)),
            scatter_after=if_settled(scatter(self.after)),
            misfit_before=if_settled(misfit(self.before)),
            misfit_after=if_settled(misfit(self.after)),
        )


Trial = Callable[[Sample, Flags], tuple[Result | None, Result]]


def hold_out(sample: Sample, eligible: Flags, trial: Trial) -> HeldOut | Unsettled:
    """Holds out each fifth of the eligible events in turn. Returns their magnitudes, or why that cannot be done.

    `trial` fits the sample that it is given, and works out the flagged events on the old scale and the new.
    """
    candidates = np.flatnonzero(eligible & (sample.per_event() > 0))
    fold = np.full(len(eligible), -1)
    by_name = sorted(candidates.tolist(), key=sample.event_names.__getitem__)  # so the order of the file is no matter
    fold[by_name] = np.arange(len(candidates)) % _FOLDS
    parts: list[tuple[Ints, Floats, Floats, Floats]] = []
    problem = "no event is left to hold out"
    for index in range(min(_FOLDS, len(candidates))):
        try:
            before, after = trial(sample.take(fold[sample.event] != index), fold == index)
        except RecorderSyncError as error:
            problem = f"without a fifth of the events the fit fails: {error}"
            continue
        rows = after.stations.used & (before.stations.used if before else True)
        old = before.stations.magnitude if before else after.stations.magnitude * np.nan
        if rows.any():
            distance_km = after.by_station("distance_km")
            parts.append((after.stations.event[rows], distance_km[rows], old[rows], after.stations.magnitude[rows]))
        if sum(len(part[0]) for part in parts) > _ENOUGH_READINGS:
            break
    if not parts:
        return Unsettled(what="the scatter on held-out events", why=problem)
    return HeldOut(*map(np.concatenate, zip(*parts, strict=True)))


def catalogue_change(
    before: Floats, after: Floats, names: Sequence[str], completeness: float | None = None
) -> CatalogueChange:
    """Compares the events' magnitudes on two scales. NaN stands for an event without one."""
    change = after - before
    both = np.flatnonzero(~np.isnan(change))
    largest = both[np.argsort(-np.abs(change[both]), kind="stable")[:_LARGEST_SHOWN]]
    return CatalogueChange(
        compared=len(both),
        mean_change=reported(change[both].mean()) if len(both) else None,
        sd_change=reported(change[both].std(ddof=1)) if len(both) > 1 else None,
        largest=tuple(
            EventChange(event=names[n], before=reported(before[n]), after=reported(after[n])) for n in largest.tolist()
        ),
        gained=tuple(names[n] for n in np.flatnonzero(np.isnan(before) & ~np.isnan(after)).tolist()),
        lost=tuple(names[n] for n in np.flatnonzero(~np.isnan(before) & np.isnan(after)).tolist()),
        recurrence=(recurrence(before, completeness), recurrence(after, completeness)),
    )
