"""Describes a scale in words."""

from recorder_sync.scales.forms import FORMS
from recorder_sync.scales.scale import Scale

COMPONENT_RULES = {
    "largest": "the largest component",
    "vertical": "the vertical",
    "horizontal-mean": "the mean of the horizontals' magnitudes",
    "horizontal-amplitude-mean": "the mean of the horizontals' amplitudes",
    "horizontal-vector": "the vector sum of the horizontals",
    "each": "each reading is one datum",
}
AVERAGES = ("mean", "median", "trimmed-mean")


def formula_text(scale: Scale, with_terms: bool = True) -> str:
    """Writes a scale's formula out. R is the hypocentral distance and D the epicentral, in km unless marked."""
    given = scale.coefficients
    if scale.station_coefficients:
        return f"{scale.label} by the duration formula, with the station's own coefficients if it has any"
    distance = "R" if scale.distance == "hypocentral" else "D"
    reference, decay = given.get("reference_km"), given.get("absorption_decay_per_km")
    standard = given.get("standard_absorption_per_km")
    words = {
        "R": distance,
        "R_over": f"({distance} / {reference:g})" if reference else distance,
        "R_less": f"({distance} - {reference:g})" if reference else distance,
        "decay": f" exp(-{decay:g} {distance})" if decay else "",
        "log_t": "log T" if given.get("exponent", 1) == 1 else f"(log T)^{given['exponent']:g}",
        "normalised": f" - 0.434 {distance} ({standard:g} - {given['absorption_per_km']:g})" if standard else "",
        "felt": "sqrt(Rp^2 + depth^2)" if scale.distance == "hypocentral" else "Rp",
        "M": scale.of.label if scale.of else "M",
    } | {name: f"{value:.7g}" for name, value in given.items()}
    terms = FORMS[scale.formula].terms
    if scale.formula == "local":
        terms = "log A|-log A0({R})|{constant}" if "attenuation" in scale.curves else terms
        terms = terms.replace("log A|", "log A(nm)|" if scale.in_nm else "log A(mm)|")
    if scale.inverse:
        return f"{scale.label} = ({_sum([words['M'], format(-given['constant'], 'g')])}) / {words['slope']}"
    extras = [
        text
        for text, present in (
            ("-distance term", scale.distance_terms),
            ("depth term", "depth" in scale.curves),
            ("-site term" if scale.site_sign == "subtract" else "site term", scale.log_s),
        )
        if present and with_terms
    ]
    return f"{scale.label} = {_sum([*terms.format(**words).split('|'), *extras])}"


def _sum(terms: list[str]) -> str:
    kept = [term.removeprefix("1 ") for term in terms if term.split()[0] not in ("0", "-0")]
    return " + ".join(kept).replace("+ -", "- ").replace("log (", "log(")


def range_texts(scale: Scale) -> list[str]:
    return [scale.range_text(quantity) for quantity in scale.valid]
