"""The 80-column card of the 1982 workshop (Denham, 1982, section 10), read and written."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.magnitude.readings.model import Entry, Event, Readings
from recorder_sync.magnitude.readings.phases import gather
from recorder_sync.magnitude.reasons import Why

_START = re.compile(r"(\d\d)([ \d]\d)([ \d]\d)([ \d]\d)([ \d]\d)(?=[ \w-]{5}[ \d.eE]{10})")
_FIRST_YEAR = 1950  # two digits name a year from here on
_S_PEAK, _TRACE_PEAK = 40, 55  # where each group of period, component, trace mm and ground nm begins


def is_cards(opening: str) -> bool:
    lines = [line.ljust(80) for line in opening.split("\n")[:50] if line.strip()]
    return 2 * sum(bool(_START.match(line)) for line in lines) >= len(lines) > 0


def read_cards(text: str, place: str) -> Readings:
    """Reads a file of cards. Cards with the same origin time belong to one event."""
    events: dict[int | None, Event] = {}
    for number, written in enumerate(text.split("\n"), 1):
        if not written.strip():
            continue
        line = written.rstrip().ljust(80)
        time_ns = None
        try:
            time_ns = _time_ns(line)
            entries = _entries(line, number)
        except ValueError as error:
            entries = [Entry(line[10:15].strip() if time_ns else "", {}, number, problem=str(error))]
        events.setdefault(time_ns, Event("" if time_ns else "unknown", time_ns)).entries.extend(entries)
    return gather(place, list(events.values()))


def _time_ns(line: str) -> int:
    try:
        year, month, day, hour, minute = (int(line[at : at + 2]) for at in range(0, 10, 2))
        return times.from_date(datetime(_FIRST_YEAR + (year - _FIRST_YEAR) % 100, month, day, hour, minute))
    except ValueError:
        raise ValueError(f"columns 1-10 hold '{line[:10]}', which is no year, month, day, hour and minute") from None


def _number(line: str, start: int, width: int = 5) -> float | None:
    text = line[start : start + width].strip()
    if text and not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE]-?\d)?", text):
        raise ValueError(f"columns {start + 1}-{start + width} hold '{text}', which is not a number")
    return float(text) if text else None


def _clock_s(line: str, start: int) -> float | None:
    """Minutes and two digits of seconds. Past the hour the minutes count on."""
    if not (text := line[start : start + 5].strip()):
        return None
    if not (found := re.fullmatch(r"(1[01]\d|\d{0,2})[ :.]?([0-5]\d)", text)):
        raise ValueError(f"columns {start + 1}-{start + 5} hold '{text}', which is not minutes and seconds")
    return 60 * int(found[1] or 0) + int(found[2])


def _entries(line: str, number: int) -> list[Entry]:
    if len(line) > 80 or "\t" in line:
        raise ValueError("is over 80 columns wide, or holds a tab")
    if not (station := line[10:15].strip()):
        raise ValueError("columns 11-15 hold no station")
    distances = {"epicentral_km": _number(line, 15), "hypocentral_km": _number(line, 20)}
    entries = []
    for start in (_S_PEAK, _TRACE_PEAK):
        peak_to_peak_mm, ground_nm = _number(line, start + 5), _number(line, start + 10)
        if peak_to_peak_mm is not None or ground_nm is not None:
            trace_mm = None if peak_to_peak_mm is None else peak_to_peak_mm / 2
            values = distances | {"period_s": _number(line, start, 4), "trace_mm": trace_mm, "ground_nm": ground_nm}
            entries.append(Entry(station, values, number, component=line[start + 4].strip()))
    if len(entries) == 2 and entries[0].component == entries[1].component:
        entries[0].left_out = Why.SUPERSEDED()
    entries = entries or [Entry(station, distances, number)]
    duration_s = _number(line, 35)
    if duration_s is None and (p_s := _clock_s(line, 25)) is not None and (end_s := _clock_s(line, 30)) is not None:
        duration_s = (end_s - p_s) % 3600
    entries[-1].values["duration_s"] = duration_s
    entries[-1].comment = line[70:80].strip()
    return entries


@dataclass(frozen=True)
class Peak:
    """One of the two amplitudes that a card can hold: the maximum of S, or that of the whole trace."""

    period_s: float = math.nan
    component: str = ""
    trace_mm: float = math.nan  # zero to peak, though the card holds twice that
    ground_nm: float = math.nan


def card(
    time: datetime, station: str, values: Mapping[str, float], s_peak: Peak, trace_peak: Peak, comment: str
) -> tuple[str, float]:
    """Returns one card's line, and the largest fraction by which rounding to its columns changed a value.

    Raises RecorderSyncError if a card cannot hold the reading.
    """
    if not _FIRST_YEAR <= time.year < _FIRST_YEAR + 100:
        raise RecorderSyncError(f"a card's year is from {_FIRST_YEAR} to {_FIRST_YEAR + 99}")
    if not re.fullmatch(r"[\w-]{1,5}", station, re.ASCII):
        raise RecorderSyncError("a card's station is one to five letters or digits")
    errors = [0.0]

    def field(value: float, width: int = 5) -> str:
        if math.isnan(value):
            return " " * width
        texts = [f"{value:.{digits}f}" for digits in range(width)]
        texts += [f"{value / 10**power:.{digits}f}e{power}" for power in range(-9, 10) for digits in (0, 1)]
        fitting = [text for written in texts if len(text := re.sub(r"^0(?=\.)", "", written)) <= width]
        if not fitting or value < 0:
            raise RecorderSyncError(f"{value:g} does not fit a card's {width} columns")
        best = min(fitting, key=lambda text: round(abs(float(text) - value) / (value or 1), 9))
        errors.append(abs(float(best) - value) / (value or 1))
        return best.rjust(width)

    line = f"{time:%y%m%d%H%M}{station:5}{field(values['epicentral_km'])}{field(values['hypocentral_km'])}"
    line += " " * 10 + field(values["duration_s"])
    for peak in (s_peak, trace_peak):
        line += f"{field(peak.period_s, 4)}{peak.component:1}{field(2 * peak.trace_mm)}{field(peak.ground_nm)}"
    return line + re.sub(r"[^ -~]", "?", comment)[:10].ljust(10), max(errors)
