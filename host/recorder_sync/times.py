"""Times are integer nanoseconds since 1970, UTC."""

import re
from datetime import UTC, date, datetime, timedelta

SECOND_NS = 10**9

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[T ]+(\d\d?)(:\d\d.*)", re.IGNORECASE)
_YEAR_LAST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d")
_NAMED_MONTH = re.compile(r"(\d\d?)[- ]([A-Za-z]{3})[A-Za-z]*[- ](\d{4}) (.*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LIMIT_NS = 2**63 - 10**17  # the store's integers, less room to look around an event


def to_datetime(time_ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=(time_ns + 500) // 1000)


def iso(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat(timespec="microseconds").replace("+00:00", "Z")


def from_date(moment: date) -> int:
    """A date is its midnight, and a time without a zone is UTC."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000


def is_storable(time_ns: int) -> bool:
    return abs(time_ns) < _LIMIT_NS


def parse(text: str) -> int:
    """A date with its year first or its month in letters, and a time of day. Raises ValueError with the cause."""
    written = re.sub(r"\s*(UTC|GMT|Z)$", "Z", " ".join(text.split()), flags=re.IGNORECASE)
    if (named := _NAMED_MONTH.fullmatch(written)) and named[2].lower() in _MONTHS:
        written = f"{named[3]}-{_MONTHS.index(named[2].lower()) + 1}-{named[1]} {named[4]}"
    if _YEAR_LAST.match(written):
        raise ValueError(f"'{text}' does not say which number is the month; write it as 2010-01-20 08:10:41.27")
    if match := _YEAR_FIRST.fullmatch(written):
        year, month, day, hour, rest = match.groups()
        written = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest}"
    if not re.search(r"T\d\d:?\d\d:?\d\d", written):
        raise ValueError(f"'{text}' is not a date and time to the second, such as 2010-01-20 08:10:41.27")
    try:
        return from_date(datetime.fromisoformat(written))
    except (ValueError, OverflowError):
        raise ValueError(f"'{text}' is not a date and time, such as 2010-01-20 08:10:41.27") from None
