"""The poles and zeros of an inventory's stages, and the slips that are made in writing them down."""

import math
from typing import Any

_NORMALISED_WITHIN = 0.05
_EXACTLY_WITHIN = 0.01


def analogue_roots(stages: list[Any]) -> tuple[list[complex], list[complex]]:
    """Returns the poles and the zeros of all the analogue stages, in rad/s."""
    poles: list[complex] = []
    zeros: list[complex] = []
    for stage in stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE"):
            radians = 2 * math.pi if _is_in_hertz(stage) else 1
            poles += [complex(pole) * radians for pole in stage.poles]
            zeros += [complex(zero) * radians for zero in stage.zeros]
    return poles, zeros


def with_conjugates(roots: list[complex]) -> list[complex]:
    """Gives the second of two equal complex roots the sign that it has lost."""
    return [
        root.conjugate() if roots[:index].count(root) == 1 and root.conjugate() not in roots else root
        for index, root in enumerate(roots)
    ]


def are_normalised_at(stages: list[Any], frequency_hz: float) -> bool:
    analogue = [each for each in stages if any(analogue_roots([each]))]
    gain = math.prod(_normalised_gain(each, frequency_hz, _is_in_hertz(each)) for each in analogue)
    return abs(gain - 1) < _NORMALISED_WITHIN


def is_in_the_other_unit(stage: Any) -> bool:
    """Whether a stage's normalisation factor is wrong as its poles are labelled, but right if Hz and rad/s change."""
    if not analogue_roots([stage])[0] or not (at_hz := stage.normalization_frequency):
        return False
    swapped = _normalised_gain(stage, at_hz, not _is_in_hertz(stage))
    return abs(swapped - 1) < _EXACTLY_WITHIN and not are_normalised_at([stage], at_hz)


def _is_in_hertz(stage: Any) -> bool:
    return "HERTZ" in stage.pz_transfer_function_type


def _normalised_gain(stage: Any, frequency_hz: float, in_hertz: bool) -> float:
    """Returns the gain of a stage's poles and zeros times its normalisation factor, which should be 1."""
    s = 1j * frequency_hz * (1 if in_hertz else 2 * math.pi)
    gain = math.prod(abs(s - zero) for zero in stage.zeros) / math.prod(abs(s - pole) for pole in stage.poles)
    return float(abs(stage.normalization_factor) * gain)
