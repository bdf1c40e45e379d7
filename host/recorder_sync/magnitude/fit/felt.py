"""Gibson's magnitude from the felt radius (in Denham, 1982): B1 ln sqrt(Rp^2 + Z^2) + B2."""

from dataclasses import replace

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.estimate import Description, Estimate, for_file
from recorder_sync.magnitude.fit.method_results import Coefficient, FeltPart
from recorder_sync.magnitude.fit.regression import straight_line
from recorder_sync.magnitude.fit.results import if_settled, reported
from recorder_sync.magnitude.fit.sample import Sample, outwards, without_terms
from recorder_sync.scales import Scale

_FEWEST_EVENTS = 4


def log_radius(scale: Scale) -> Scale:
    """Returns a scale whose "magnitude" is the natural logarithm of the radius, as that felt scale measures it."""
    return replace(without_terms(scale, any_distance=True), coefficients={"constant": 0, "ln_radius": 1})


def estimate_felt(sample: Sample, assigned: Floats) -> Estimate[FeltPart]:
    """Fits a straight line to the events' assigned magnitudes, against the mean logarithm of their radii."""
    sample = sample.take(~np.isnan(assigned[sample.event]))
    counts = sample.per_event()
    felt = counts > 0
    if felt.sum() < _FEWEST_EVENTS:
        raise RecorderSyncError(f"fewer than {_FEWEST_EVENTS} events have a felt radius and an assigned magnitude")
    line = straight_line(sample.per_event(sample.value)[felt] / counts[felt], assigned[felt])
    if not line.values[1] > line.intervals[1]:
        raise RecorderSyncError(
            "the readings cannot settle B1: the radii do not clearly grow with the magnitudes, whose range may be"
            " too short"
        )
    found = list(zip(("constant", "ln_radius"), line.values, line.intervals, strict=True))
    keys = {
        "coefficients": {name: for_file(value) for name, value, _ in found},
        "valid": {"magnitude": outwards(assigned[felt].min(), assigned[felt].max())},
    }
    coefficients = {name: Coefficient(value=reported(value), ci95=if_settled(ci95)) for name, value, ci95 in found}
    part = FeltPart(coefficients=coefficients, residual_sd=if_settled(line.sd))
    return Estimate(sample, keys, [], lambda: Description(part))
