"""A fit's or a review's JSON as facts and tables, from which the terminal's text and the report are both made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from recorder_sync.base.words import counted
from recorder_sync.magnitude.fit.outcome import Json
from recorder_sync.magnitude.fit.review import PERCENTILES
from recorder_sync.output.text.table import aligned_columns

_SYMBOLS = {
    "joint": {"constant": "c", "spreading": "n", "absorption_per_km": "K"},
    "duration": {"constant": "A0", "log_duration": "A1", "exponent": "A2", "per_km": "A3"},
    "felt": {"ln_radius": "B1", "constant": "B2"},
}
_MOST_ROWS = 60  # in a terminal
_MOST_OUTLIERS = 30


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Table:
    """A heading that begins with ">" is of numbers."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    report_only: bool = False


def _number(value: float | None, layout: str = ".3f") -> str:
    if value is None:
        return "-"
    text = format(value, layout)
    return text.lstrip("+-") if float(text) == 0 else text


def _within(value: float | None, interval: float | None, layout: str = ".3f") -> str:
    if value is None or interval is None:
        return _number(value, layout)
    return f"{_number(value, layout)} +/- {_number(interval, layout.lstrip('+'))}"


def _coefficient(name: str, given: Json) -> str:
    return _within(given["value"], given["ci95"], ".5f" if name.endswith("per_km") else ".3f")


def _span(row: Json) -> str:
    return f"{row['from_km']:g} to {row['to_km']:g}"


def _used(used: Json) -> Fact:
    stations = f", {counted(used['stations'], 'station')}" * bool(used["stations"])
    return Fact("Readings used", str(used["readings"]), counted(used["events"], "event") + stations)


def _b_value(name: str, found: Json) -> Fact:
    if found["b"] is None:
        return Fact(name, "none", found["reason"])
    return Fact(name, _within(found["b"], found["b_ci95"], ".2f"), f"complete from {found['completeness']:.1f}")


def _change(catalogue: Json) -> Fact:
    remark = f"sd {_number(catalogue['sd_change'], '.2f')} over {counted(catalogue['compared'], 'event')}"
    for key, verb in (("gained", "gain"), ("lost", "lose")):
        remark += f"; {len(catalogue[key])} would {verb} a magnitude" * bool(catalogue[key])
    return Fact("Change in the catalogue", _number(catalogue["mean_change"], "+.2f"), remark)


def facts(document: Json) -> Iterator[Fact]:
    if document["method"] == "review":
        yield from _review_facts(document)
        return
    yield _used(document["used"])
    if held := document["held_out"]:
        for key, name in (("scatter", "Scatter of stations"), ("misfit", f"Misfit to {document['assigned']}")):
            if held[f"{key}_after"] is not None:
                before, after = (_number(held[f"{key}_{when}"]) for when in ("before", "after"))
                value = after if before == "-" else f"{before} -> {after}"
                yield Fact(name, value, f"on {counted(held['events'], 'event')} held out of the fit")
    if test := document.get("f_test"):
        verdict = "needed" if test["p"] < 0.05 else "not shown to be needed"
        chance = "p < 0.001" if test["p"] < 0.001 else f"p = {test['p']:.2g}"
        yield Fact(
            "Distance terms",
            verdict,
            "F({}, {}) = ".format(*test["freedom"]) + f"{_number(test['f'], '.2f')}, {chance}",
        )
    if (gamma := document.get("gamma")) and gamma["old_per_km"] is None:
        yield Fact(
            "Change in gamma, per km",
            _within(gamma["change_per_km"], gamma["ci95"], "+.5f"),
            "--gamma gives the old value",
        )
    elif gamma:
        yield Fact(
            "New gamma, per km", _within(gamma["new_per_km"], gamma["ci95"], ".5f"), f"it was {gamma['old_per_km']:.3g}"
        )
    if anchor := document.get("anchor"):
        yield Fact("Anchor", f"{anchor['minus_log_a0']:.3g} at {anchor['distance_km']:g} km", "of -log A0")
    if "smoothing" in document:
        yield Fact("Smoothing", f"{document['smoothing']:g}")
    yield _change(document["catalogue"])
    for when, found in zip(("before", "after"), document["catalogue"]["recurrence"], strict=True):
        if found["b"] is not None or when == "after":
            yield _b_value(f"b-value {when}", found)


def _review_facts(document: Json) -> Iterator[Fact]:
    for each in document["reviews"]:
        name, used, left = each["scale"]["name"], _used(each["used"]), each["left_out"]
        remarks = {
            "extrapolated": each["extrapolated"],
            "more are too near": left["too_near"],
            "more are out of band": left["off_band"],
            "more are of events with too few stations or too short a span": left["thin_events"],
        }
        remark = "; ".join([used.remark, *(f"{count} {words}" for words, count in remarks.items() if count)])
        yield Fact(f"{name}: readings used", used.value, remark)
        yield Fact(f"{name}: scatter", _number(each["scatter"]), "of stations about their event")
        yield Fact(f"{name}: trend", _within(each["per_100_km"], each["per_100_km_ci95"], "+.3f"), "per 100 km")
        yield _b_value(f"{name}: b-value", each["recurrence"])
    if document["catalogue"]:
        yield _change(document["catalogue"])


def tables(document: Json) -> list[Table]:
    method = document["method"]
    found = list(
        {"joint": _joint, "wilkie": _wilkie, "sites": _sites, "review": _review}.get(method, _duration)(document)
    )
    if coefficients := document.get("coefficients"):
        rows = [[symbol, name, _coefficient(name, coefficients[name])] for name, symbol in _SYMBOLS[method].items()]
        found.insert(0, Table("Coefficients, with 95% intervals", ["symbol", "key", ">value"], rows))
    if method != "review" and not (method == "duration" and document["station_fits"]):
        rows = [
            [each["station"], str(each["readings"]), _within(each["log_s"], each["ci95"], "+.3f"), each["status"]]
            for each in document["sites"]
        ]
        found.append(Table("Site terms, which are subtracted", ["station", ">readings", ">log S", "status"], rows))
    rows = [
        [
            each["event"],
            *(_number(each[when], ".2f") for when in ("before", "after")),
            _number(each["after"] - each["before"], "+.2f"),
        ]
        for each in (document["catalogue"] or {}).get("largest", [])
    ]
    found.append(Table("The events that would change most", ["event", ">before", ">after", ">change"], rows, True))
    return [table for table in found if table.rows]


def _joint(document: Json) -> Iterator[Table]:
    rows = [
        [_span(row), str(row["readings"]), _within(row["term"], row["ci95"], "+.3f")] for row in document["distance"]
    ]
    yield Table("Distance terms, which are subtracted", ["km", ">readings", ">D"], rows)
    rows = [
        [f"{row['distance_km']:.4g}", _within(row["minus_log_a0"], row["ci95"])] for row in document.get("curve", [])
    ]
    yield Table("The curve", [">km", ">-log A0"], rows, "coefficients" in document)
    rows = [
        [row["event"], row["station"], _number(row["residual"], "+.2f"), _number(row["weight"], ".2f")]
        for row in (document["down_weighted"] or [])[:_MOST_OUTLIERS]
    ]
    yield Table("The readings that lost most weight", ["event", "station", ">residual", ">weight"], rows)


def _wilkie(document: Json) -> Iterator[Table]:
    def cell(row: Json, name: str) -> str:
        return _within(row[name], row[f"{name}_error"], ".3f" if name == "p1" else ".5f")

    rows = [
        [
            row["station"],
            str(row["readings"]),
            *(cell(row, name) for name in ("p1", "p2", "p3")),
            _number(row["sd"], ".2f"),
            row["reason"] or "",
        ]
        for row in document["station_fits"]
    ]
    headings = ["station", ">readings", ">p1", ">p2", ">p3", ">sd", "remark"]
    yield Table("Step 1: each station alone, with twice the standard errors", headings, rows)
    region = document["region"]
    row = [cell(region, "p2"), cell(region, "p3"), _number(region["bedrock_p1"])]
    yield Table("Step 2: the region", [">p2", ">p3", ">p1 of bedrock"], [row])
    rows = [
        [row["station"], _within(row["p1"], row["error"]), _number(row["sd"], ".2f")] for row in document["station_p1"]
    ]
    yield Table("Step 3: p1 again, on the region's curve", ["station", ">p1", ">sd"], rows)


def _sites(document: Json) -> Iterator[Table]:
    def period(row: Json) -> str:
        ends = [
            f"{word} {row[key].replace('T00:00:00.000000Z', '')}"
            for key, word in (("start", "from"), ("end", "before"))
            if row[key]
        ]
        return ", ".join(ends) or "all"

    rows = [
        [
            row["station"],
            period(row),
            str(row["min_stations"]),
            str(row["readings"]),
            _within(row["correction"], row["ci95"], "+.3f"),
            _number(row["sd"], ".2f"),
        ]
        for row in document["corrections"]
    ]
    title = f"Mean corrections, which are added; the scale takes those of {document['min_stations']} or more stations"
    yield Table(title, ["station", "period", ">least stations", ">readings", ">correction", ">sd"], rows)
    rows = [
        [
            row["station"],
            *(_within(row[key], row[f"{key}_ci95"], "+.3f") for key in ("per_magnitude", "per_100_km")),
            " and ".join(row["varies_with"]),
        ]
        for row in document["trends"]
    ]
    yield Table("Trends of the corrections", ["station", ">per magnitude", ">per 100 km", "varies with"], rows)


def _duration(document: Json) -> Iterator[Table]:
    symbols = _SYMBOLS["duration"]
    status = {each["station"]: each["status"] for each in document["sites"]}
    rows = [
        [
            *(row["station"], str(row["readings"]), "{:.1f} to {:.1f}".format(*row["magnitudes"])),
            *(_coefficient(name, row["coefficients"][name]) if row["coefficients"] else "-" for name in symbols),
            *(_number(row["sd"], ".2f"), status[row["station"]]),
        ]
        for row in document.get("station_fits", [])
    ]
    headings = ["station", ">readings", "magnitudes", *(f">{symbol}" for symbol in symbols.values()), ">sd", "status"]
    yield Table("Each station's own coefficients", headings, rows)
    rows = [[name, *map(_number, terms)] for name, terms in document.get("boards", {}).items()]
    yield Table("For the boards, which know no distance", ["station", ">A0", ">A1", ">A2"], rows, True)


def _review(document: Json) -> Iterator[Table]:
    def table(title: str, bins: list[Json], report_only: bool) -> Table:
        rows = [
            [_span(row), str(row["readings"]), *(_number(row[f"p{n}"], "+.2f") for n in PERCENTILES)] for row in bins
        ]
        return Table(title, ["km", ">readings", *(f">{n}%" for n in PERCENTILES)], rows, report_only)

    for each in document["reviews"]:
        yield table(f"{each['scale']['name']}: station less event magnitude", each["by_distance"], False)
    for key, words in (("epicentre_zones", "epicentre"), ("ray_zones", "middle of the ray")):
        for each in document["reviews"]:
            if zones := each[key]:
                rows = [
                    [_span(bins[0]), *(f"{_number(row['p50'], '+.2f')} ({row['readings']})" for row in bins)]
                    for bins in zip(*(zone["by_distance"] for zone in zones), strict=True)
                ]
                title = f"{each['scale']['name']}: medians (and readings) by the zone of the {words}"
                yield Table(title, ["km", *(f">{zone['zone']}" for zone in zones)], rows)


def text_lines(document: Json) -> list[str]:
    scales = [each["scale"] for each in document.get("reviews", [document])]
    lines = [f"{scale['name']}: {scale['text']}" for scale in scales]
    lines += [f"  holds for {', '.join(scale['valid'])}" for scale in scales if scale.get("valid")]
    for table in (table for table in tables(document) if not table.report_only):
        cells = zip(*table.rows[:_MOST_ROWS], strict=True)
        columns = [
            (text.removeprefix(">"), each, text[0] != ">") for text, each in zip(table.headings, cells, strict=True)
        ]
        lines += ["", table.title, *aligned_columns(columns)]
        lines += [f"  and {len(table.rows) - _MOST_ROWS} more, in the report and --json"] * (
            len(table.rows) > _MOST_ROWS
        )
    lines += ["", *(f"{fact.name}: {fact.value}" + f" ({fact.remark})" * bool(fact.remark) for fact in facts(document))]
    return lines + [f"Not settled: {each['what']}: {each['why']}" for each in document["unsettled"]]
