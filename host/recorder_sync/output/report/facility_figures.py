"""A station's values as the table of a facility's page shows them, short enough for a phone."""

import math

from recorder_sync.output.pages import figures

_LEAST_IN_FULL, _STEP = 0.01, 0.0001  # smaller values have four decimals


def value_text(value: float | None, is_lower_bound: bool) -> str:
    """A small lower bound is rounded down, so that it stays true."""
    if value is None:
        return figures(None)
    if value < _LEAST_IN_FULL:
        if value < _STEP and not is_lower_bound:
            return f"<{figures(_STEP)}"
        value = _STEP * (math.floor(round(value / _STEP, 6)) if is_lower_bound else round(value / _STEP))
    return "≥" * is_lower_bound + figures(value)
