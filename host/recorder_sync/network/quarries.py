"""The network file's [[quarry]] entries: where blasts are fired, and when."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from recorder_sync.files.fields import Fields
from recorder_sync.instrument.setup import Site

_DAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_DAY_MINUTES = 1440
_RADIUS_KM, _LARGEST_ML = 1.0, 3.0


@dataclass(frozen=True, kw_only=True)
class Quarry:
    """A place of blasting. Its hours are minutes after local midnight, and may run past the next."""

    name: str
    latitude: float
    longitude: float
    radius_km: float
    largest_ml: float  # anything larger there is an earthquake
    hours: tuple[tuple[int, int], ...]
    days: frozenset[int]  # Monday is 0
    zone: ZoneInfo | None  # None if it works at all times

    def is_working(self, time: datetime) -> bool:
        """A shift that runs past midnight belongs to the day on which it began."""
        local = time.astimezone(self.zone) if self.zone else time
        return any(
            start <= 60 * local.hour + local.minute + days_ago * _DAY_MINUTES < end
            and (local - timedelta(days_ago)).weekday() in self.days
            for start, end in self.hours
            for days_ago in (0, 1)
        )


def read_quarries(fields: Fields, zone: ZoneInfo | None) -> tuple[Quarry, ...]:
    """Reads the entries from a network file's top table. They keep their hours in the network's `zone`."""
    return tuple(_quarry(entry, zone) for entry in fields.tables("quarry"))


def _quarry(entry: Fields, zone: ZoneInfo | None) -> Quarry:
    entry.allow("name", "latitude", "longitude", "radius_km", "largest_ml", "hours", "days")
    for key in (key for key in ("hours", "days") if key in entry):
        if not zone:
            raise entry.error(
                f"'{key}' are in local time, so set time_zone near the top of the file, before any [table]"
            )
        if not entry.texts(key):
            raise entry.error(f"'{key}' is empty; leave it out if the quarry may work at any time")
    site = Site.from_table(entry)
    return Quarry(
        name=entry.text("name"),
        latitude=site.latitude,
        longitude=site.longitude,
        radius_km=entry.number("radius_km", 0.001, 50, _RADIUS_KM),
        largest_ml=entry.number("largest_ml", -5, 5, _LARGEST_ML),
        hours=tuple(_shift(entry, each) for each in entry.texts("hours")) or ((0, _DAY_MINUTES),),
        days=frozenset(day for each in entry.texts("days") or ["mon-sun"] for day in _days(entry, each)),
        zone=zone,
    )


def _shift(entry: Fields, text: str) -> tuple[int, int]:
    found = re.fullmatch(r" *(\d\d?):([0-5]\d) *[-\u2013] *(\d\d?):([0-5]\d) *", text)
    start, end = (60 * int(found[at]) + int(found[at + 1]) for at in (1, 3)) if found else (0, 0)
    if start == end or start >= _DAY_MINUTES or end > _DAY_MINUTES:
        raise entry.error(
            f"'hours' has {text!r}, but each must be a span of the 24-hour clock, such as \"09:00-16:30\""
        )
    return start, end if end > start else end + _DAY_MINUTES


def _days(entry: Fields, text: str) -> list[int]:
    names = [each.strip().lower() for each in re.split("[-\u2013]", text)]
    ends = [number for name in names for number, day in enumerate(_DAYS) if len(name) >= 3 and day.startswith(name)]
    if len(ends) != len(names) or len(ends) > 2:
        raise entry.error(f"'days' has {text!r}, but each must be a day or a span of days, such as \"Mon-Fri\"")
    return [(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)]
