"""A scale as `scales --json` and the Python interface describe it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale, WoodAnderson
from recorder_sync.scales.wording import formula_text


@dataclass(frozen=True, kw_only=True)
class ScaleDescription:
    """`formula` names the kind of formula and `text` spells it out. An open end of a range in `valid` is None."""

    name: str
    label: str
    citation: str
    note: str | None
    formula: str
    text: str
    coefficients: Mapping[str, float]
    distance: str
    components: str | None
    wood_anderson: WoodAnderson | None
    average: str
    valid: Mapping[str, tuple[float | None, ...]]
    log_s: Mapping[str, float]


def describe(scale: Scale) -> ScaleDescription:
    return ScaleDescription(
        name=scale.name,
        label=scale.label,
        citation=scale.citation,
        note=scale.note or None,
        formula=scale.formula,
        text=formula_text(scale),
        coefficients=dict(scale.coefficients),
        distance=scale.distance,
        components=scale.components if FORMS[scale.formula].measure == "amplitude" else None,
        wood_anderson=scale.wood_anderson,
        average=scale.average,
        valid={name: tuple(end if math.isfinite(end) else None for end in ends) for name, ends in scale.valid.items()},
        log_s=dict(scale.log_s),
    )
