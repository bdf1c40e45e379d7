"""Scales, listed and shown."""

import textwrap
from collections.abc import Iterable, Sequence

from recorder_sync.magnitude.engine.rows import measuring_scale
from recorder_sync.output.text.table import left, table
from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale
from recorder_sync.scales.wording import COMPONENT_RULES, formula_text, range_texts

_UNLISTED = {"use": "are used without one", "probation": "are shown but not averaged", "refuse": "get no value"}


def list_lines(scales: Sequence[Scale]) -> list[str]:
    ordered = sorted(scales, key=lambda scale: (list(FORMS).index(scale.formula), scale.name))
    return table(
        left("name", (scale.name for scale in ordered)),
        left("gives", (scale.label for scale in ordered)),
        left("from", (FORMS[measuring_scale(scale).formula].measure for scale in ordered)),
        left("holds for", (next(iter(range_texts(scale)), "") for scale in ordered)),
        left("source", (scale.citation for scale in ordered)),
    )


def show_lines(scale: Scale) -> list[str]:
    sign = 1 if scale.site_sign == "subtract" else -1
    bins, paper = scale.distance_terms, scale.paper_record
    vertical = "" if scale.vertical_term is None else f"; failing those the vertical, adding {scale.vertical_term:g}"
    basis = f" ({scale.valid_basis})" if scale.valid_basis else ""
    facts = {
        "source": scale.citation,
        "formula": formula_text(scale),
        "starts from": f"{scale.of.name}, or a magnitude column" if scale.of else "",
        "distance": {"hypocentral": "R is hypocentral, in km", "epicentral": "D is epicentral, in km"}.get(
            scale.distance
        ),
        "components": FORMS[scale.formula].measure == "amplitude" and COMPONENT_RULES[scale.components] + vertical,
        "Wood-Anderson": scale.wood_anderson and f"magnification and damping {scale.wood_anderson}; A is zero to peak",
        "holds for": (", ".join(range_texts(scale)) or "any reading") + basis,
        "made for": scale.region and scale.region.name,
        "average": scale.average,
        "needs": " ".join(f"--table {name}=FILE" for name in scale.missing_tables),
        **{
            f"{name} table": f"by {curve.against}: " + _pairs(zip(curve.nodes, curve.values, strict=True))
            for name, curve in scale.curves.items()
        },
        "distance terms": bins and "subtracted, from km: " + _pairs(zip(bins.edges_km, bins.subtracted, strict=False)),
        "site terms": scale.log_s
        and f"{scale.site_sign}ed: {_pairs((code, sign * term) for code, term in scale.log_s.items())}."
        f" Other stations {_UNLISTED[scale.unlisted]}",
        "response ratios": _pairs((code, each.response_ratio) for code, each in paper.stations.items()),
        **{code: _pairs(given.items()) for code, given in scale.station_coefficients.items()},
        "note": scale.note,
    }
    lines = [scale.name]
    for heading, text in facts.items():
        if text:
            lines += textwrap.wrap(str(text), 110, initial_indent=f"  {heading:18} ", subsequent_indent=" " * 21)
    return [line.replace("\0", " ") for line in lines]


def _pairs(pairs: Iterable[tuple[str | float, float]]) -> str:
    """A NUL stands between each key and its value until the text has been wrapped, to keep them on one line."""
    return ", ".join(f"{key if isinstance(key, str) else format(key, 'g')}\0{value + 0.0:.4g}" for key, value in pairs)
