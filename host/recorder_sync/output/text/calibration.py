"""Calibration's documents as tables for a terminal."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby

from recorder_sync.base.words import counted
from recorder_sync.calibration.document import Document
from recorder_sync.output.text.table import aligned_columns

Column = tuple[str, Callable[[Document], str], bool]  # heading, cell, and whether it is set to the left


def table(rows: Sequence[Document], *columns: Column) -> list[str]:
    return aligned_columns([(heading, [cell(row) for row in rows], left) for heading, cell, left in columns])


def number(key: str, layout: str) -> Callable[[Document], str]:
    return lambda row: "-" if row[key] is None else format(row[key], layout)


def moment(iso: str | None, open_end: str = "") -> str:
    return iso[:19].replace("T", " ") if iso else open_end


def dates(row: Document) -> str:
    return f"{moment(row['start'], 'the beginning')} to {moment(row['end'], 'now')}"


def _measured(key: str) -> Callable[[Document], str]:
    def cell(row: Document) -> str:
        value, sd = row[key], row[f"{key}_sd"]
        if value is None:
            return "-"
        if not 1e-3 < abs(value) < 1e5:
            return f"{value:.4e} +/- {sd / abs(value):.2%}"
        places = max(min(-math.floor(math.log10(sd)), 5), 0)
        return f"{value:.{places}f} +/- {max(sd, 10**-places):.{places}f}"

    return cell


def format_found(document: Document) -> list[str]:
    lines = []
    for mean in document["means"]:
        rows = [each for each in document["pulses"] + document["left_out"] if each["channel"] == mean["channel"]]
        rows.sort(key=lambda row: row["number"])
        left_out = f", and {len(rows) - mean['count']} left out" if len(rows) > mean["count"] else ""
        lines.append(
            f"{mean['channel']}, {rows[0]['rate_hz']:g} samples a second: {counted(mean['count'], 'pulse')}{left_out}"
        )
        gain = "sensitivity" if mean["sensitivity"] else "size"
        lines += table(
            rows,
            ("", number("number", "d"), False),
            ("start s", number("start_s", ".2f"), False),
            ("kind", number("kind", ""), True),
            ("natural Hz", _measured("natural_hz"), False),
            ("damping", _measured("damping"), False),
            (gain, _measured(gain), False),
            ("misfit", number("misfit", ".1%"), False),
            ("", lambda row: f"left out: {row['reason']}" if row["reason"] else "", True),
        )
        words = f"{_measured('natural_hz')(mean)} Hz ({1 / mean['natural_hz']:#.4g} s)"
        words += f", damping {_measured('damping')(mean)}"
        words += f", {_measured('sensitivity')(mean)} counts per m/s" if mean["sensitivity"] else ""
        lines += [f"  Mean: {words}", ""]
    return lines[:-1]


def format_history(pulses: Sequence[Document], most: int | None) -> list[str]:
    lines = []
    for channel_id, group in groupby(pulses, lambda row: row["channel"]):
        rows = list(group)
        shown = rows[-most:] if most else rows
        more = f", of which these are the last {most}; --all lists the rest" if len(shown) < len(rows) else ""
        lines.append(f"{channel_id}: {counted(len(rows), 'pulse')}{more}")
        lines += table(
            shown,
            ("time (UTC)", lambda row: moment(row["time"]), True),
            ("cause", number("cause", ""), True),
            ("gain / epoch's", _measured("gain"), False),
            ("period s", _measured("period_s"), False),
            ("damping", _measured("damping"), False),
            ("", lambda row: row["verdict"] + (f": {row['detail']}" if row["detail"] else ""), True),
        )
        lines.append("")
    return lines


def format_proposals(proposals: Sequence[Document]) -> list[str]:
    return table(
        proposals,
        ("channel", number("channel", ""), True),
        ("new epoch (UTC)", dates, True),
        ("pulse before it", lambda row: moment(row["earliest"], "-"), True),
        ("pulses", number("count", "d"), False),
        ("change", number("change", ""), True),
    )


def format_epochs(epochs: Sequence[Document], gaps: Sequence[Document] = ()) -> list[str]:
    def remarks(row: Document) -> str:
        if "records" in row:
            return "no epoch" + (f", for {counted(row['records'], 'record')}" if row["records"] else "")
        words = (
            "per m/s^2" * (row["motion"] == "acceleration"),
            row["polynomial"] and "swept",
            row["reversed"] and "reversed",
        )
        return "; ".join(filter(None, (*words, row["note"])))

    blank = dict.fromkeys(("sensitivity", "natural_hz", "damping"))
    return table(
        sorted([*epochs, *(gap | blank for gap in gaps)], key=lambda row: (row["channel"], row["start"] or "")),
        ("channel", number("channel", ""), True),
        ("dates (UTC)", dates, True),
        ("counts per m/s", number("sensitivity", ".4g"), False),
        ("natural Hz", number("natural_hz", ".4g"), False),
        ("damping", number("damping", ".3f"), False),
        ("", remarks, True),
    )


def format_sweep(document: Document) -> list[str]:
    low_hz, high_hz = document["polynomial_hz"]
    return [
        *table(
            document["points"],
            ("Hz", number("frequency_hz", ".4g"), False),
            ("counts per m/s", number("counts_per_m_s", ".4e"), False),
            ("misfit", number("misfit", "+.1%"), False),
        ),
        "",
        f"log10 gain on log10 Hz, {low_hz:g} to {high_hz:g} Hz, lowest power first; misfit {document['misfit']:.2%}:",
        "  " + ", ".join(f"{each:.7g}" for each in document["polynomial"]),
        f"Beyond, it goes on as a pendulum of {document['natural_hz']:.4g} Hz and damping {document['damping']:.3f}.",
        "To use it, give the same file to `instrument swap --sweep`.",
    ]
