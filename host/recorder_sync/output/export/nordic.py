"""SEISAN's Nordic format, version 2. ObsPy's writer gives a distance only to a phase that located the event."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote

from recorder_shared import formulas
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.bulletin.values import VALID, Document, documents, station_id
from recorder_sync.events.location.locator import USED_WEIGHT
from recorder_sync.files.durable import write_durably
from recorder_sync.magnitude.readings.columns import USUAL_GAIN, WOOD_ANDERSONS
from recorder_sync.magnitude.readings.nordic import OWN_COMMENT
from recorder_sync.output.export.measurements import Measurement, measurements
from recorder_sync.output.words import preferred_text

_HEADINGS = " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7"
_AGENCY = "REC"
_COMMENT_WIDTH = 60
_SD_IN_95 = 2.45  # for an ellipse


def write_nordic(path: Path, events: Any) -> None:
    events = documents(events)
    lines = [line for event in events for line in (*_event(event), " " * 80)]
    write_durably(path, "".join(f"{line}\n" for line in lines).encode("latin-1", "replace"))


def _line(kind: str, fields: dict[int, str]) -> str:
    """By the column at which each field starts, from 0."""
    line = " " * 79 + kind
    for at, text in fields.items():
        line = line[:at] + text + line[at + len(text) :]
    return line


def _fixed(value: float | None, width: int, decimals: int) -> str:
    """With as many of the decimals as fit."""
    if value is None:
        return ""
    texts = (f"{value:#{width}.{places}f}" for places in range(decimals, -1, -1))
    return next((text for text in texts if len(text) == width), f"{value:.{max(width - 5, 0)}E}".replace("E+0", "E"))


def _moment(iso: str, step_us: int) -> datetime:
    step_ns = 1000 * step_us
    return times.to_datetime((times.parse(iso) + step_ns // 2) // step_ns * step_ns)


def _date(at: datetime, decimals: int) -> str:
    seconds = at.second + at.microsecond / 1e6
    return f"{at.year:4} {at.month:2}{at.day:2} {at:%H%M} {seconds:{3 + decimals}.{decimals}f}"


def _event(event: Document) -> Iterator[str]:
    found, preferred = event["uncertainty"] or {}, event["preferred"]
    longitude = event["longitude"] and (event["longitude"] + 180) % 360 - 180
    sizes = [(value, kind) for value, kind in ((event["magnitude"], "L"), (event["md"], "C")) if value is not None]
    if preferred and preferred["status"] != VALID:  # a comment says what it is
        sizes.insert(0, (preferred["value"], "L" if preferred["type"] == "ML" else "C"))
    start = _moment(event["time"], 1000)
    # Cut, not rounded, so that the date and minute are those of the precise line.
    coarse = start.replace(microsecond=start.microsecond // 100_000 * 100_000)
    yield _line(
        "1",
        {
            1: _date(coarse, 1),
            21: "L" + {"blast": "E", "earthquake": "Q"}.get(event["tag"], " "),
            23: _fixed(event["latitude"], 7, 3),
            30: _fixed(longitude, 8, 3),
            38: _fixed(event["depth_km"], 5, 1),
            45: _AGENCY + f"{min(len({station_id(pick) for pick in event['picks']}), 999):3}",
            51: _fixed(found.get("rms_s"), 4, 2),
            **{55 + 8 * number: f"{value:4.1f}{kind}{_AGENCY}" for number, (value, kind) in enumerate(sizes)},
        },
    )
    if event["latitude"] is not None:
        place = {23: _fixed(event["latitude"], 9, 5), 33: _fixed(longitude, 10, 5), 44: _fixed(event["depth_km"], 8, 3)}
        yield _line("H", {1: _date(start, 3), **place, 53: _fixed(found.get("rms_s"), 6, 3), 60: _AGENCY})
    if found:
        yield _errors(found)
    yield _line("I", {1: f"ACTION:NEW {start:%y-%m-%d %H:%M} OP:rs   STATUS:", 57: f"ID:{start:%Y%m%d%H%M%S}"})
    taken = list(measurements(event))
    yield from _comments(event, taken)
    yield _HEADINGS
    stations = {station_id(each): each for each in event["stations"]}
    for pick in event["picks"]:
        weight = pick["weight"]
        unused = not pick["good_clock"] or (weight is not None and weight < USED_WEIGHT)
        fields = {
            16: pick["phase"],
            24: "4" * unused,
            25: "" if pick["manual"] else "A",
            63: _fixed(pick["residual_s"], 5, 2),
        }
        yield _phase(pick, pick["channel"], pick["time"], start, stations.get(station_id(pick), {}), fields)
    for each in taken:
        yield _measurement(event, each, start)


def _errors(found: Document) -> str:
    """Standard deviations, as SEISAN has them."""
    sine, cosine = (turn(math.radians(found["major_azimuth_deg"])) for turn in (math.sin, math.cos))
    major_km, minor_km = found["major_km"] / _SD_IN_95, found["minor_km"] / _SD_IN_95
    return _line(
        "E",
        {
            1: f"GAP={found['gap_deg']:3.0f}",
            11: _AGENCY,
            14: _fixed(found["time_error_s"] / 2, 6, 2),
            24: _fixed(math.hypot(major_km * cosine, minor_km * sine), 6, 2),
            32: _fixed(math.hypot(major_km * sine, minor_km * cosine), 6, 2),
            38: _fixed((found["depths_km"][1] - found["depths_km"][0]) / 4, 5, 1),
            43: f"{(major_km**2 - minor_km**2) * sine * cosine:12.4E}" + f"{0:12.4E}" * 2,
        },
    )


def _comments(event: Document, taken: Sequence[Measurement]) -> Iterator[str]:
    """Ours hold what the format has no place for, so that `magnitude` returns the same values."""
    own = [
        f"{key} {written[at : at + _COMMENT_WIDTH]}"
        for key, text in (("ID", event["event"]), ("ML", event["scale"]), ("MD", event["duration_scale"]))
        for written in [quote(text, safe=":/")]
        for at in range(0, len(written), _COMMENT_WIDTH)
    ]
    for name, each in {station_id(each.station): each for each in taken}.items():
        values = each.epicentral_km, *(each.station[key] for key in ("hypocentral_km", "log_s", "md_log_s"))
        own.append(f"AT {quote(name)} " + " ".join("-" if value is None else f"{value:.6g}" for value in values))
    yield from (_line("3", {1: OWN_COMMENT + text}) for text in own)
    for text in (preferred_text(event), event["note"] or "", *event["warnings"]):
        plain = " ".join("".join(each if each.isprintable() else " " for each in text).split())
        yield from (_line("3", {1: f"# {plain[at : at + 75]}"}) for at in range(0, len(plain), 75))


def _measurement(event: Document, each: Measurement, start: datetime) -> str:
    station, reading, weight = each.station, each.reading, {24: "4" * bool(each.left_out)}
    if not reading:
        end_ns = times.parse(station["duration_from"] or event["time"]) + round(station["duration_s"] * times.SECOND_NS)
        fields = {16: "END", 37: _fixed(station["duration_s"], 7, 2)} | weight
        return _phase(station, "", times.iso(end_ns), start, station, fields)
    # IAML is on a Wood-Anderson of damping 0.7. Ours may not be, and is converted at the peak's period.
    period = _fixed(1 / reading["frequency_hz"], 6, 4) if reading["frequency_hz"] else ""
    damping, standard = event["wood_anderson"]["damping"], WOOD_ANDERSONS["iaspei"][1]
    if period:
        wanted, ours = (formulas.wood_anderson_nm(1, 1 / float(period), each) for each in (standard, damping))
        size_nm = reading["wa_nm"] * wanted / ours
    else:
        size_nm = reading["wa_nm"] / USUAL_GAIN.get(damping, 1)
    fields = {16: "IAML", 37: _fixed(size_nm, 7, 5), 44: period} | weight
    return _phase(station, reading["channel"], reading["time"], start, station, fields)


def _phase(part: Document, channel: str, iso: str, start: datetime, station: Document, fields: dict[int, str]) -> str:
    codes = {1: (part["station"], 5), 6: (channel, 3), 10: (part["network"], 2), 12: (part["location"] or "", 2)}
    if any(len(code) > width or not (code.isascii() and code.isprintable()) for code, width in codes.values()):
        raise RecorderSyncError(f"{station_id(part)} {channel}: Nordic has room for codes such as XX.ABCDE.00.HHZ")
    at = _moment(iso, 1000)
    hour = at.hour + 24 * max((at.date() - start.date()) // timedelta(days=1), 0)
    return _line(
        " ",
        {
            **{column: code for column, (code, _) in codes.items()},
            26: f"{hour:02}{at:%M} {at.second + at.microsecond / 1e6:6.3f}",
            51: _AGENCY,
            70: _fixed(station.get("epicentral_km"), 5, 3),
            76: "" if station.get("azimuth_deg") is None else f"{station['azimuth_deg']:3.0f}",
            **fields,
        },
    )
