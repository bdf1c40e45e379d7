"""Results are plain data, from which every text, export and page is made. Their keys are a promise."""

import json
from typing import Any

from recorder_sync.base import times
from recorder_sync.base.serialising import to_json

Document = dict[str, Any]


def rounded(value: float | None, digits: int = 3) -> float | None:
    return None if value is None else round(value, digits)


def significant(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.5g}")


def moment(time_ns: int | None) -> str | None:
    return None if time_ns is None else times.iso(time_ns)


def station_id(part: Document) -> str:
    """Of a station, a pick or a record."""
    return f"{part['network']}.{part['station']}"


def documents(events: Any) -> Any:
    return [json.loads(to_json(event)) for event in events]


def is_noise(event: Document) -> bool:
    return bool(event["tag"] == "noise")


VALID, EXTRAPOLATED, LOWER_BOUND, LOCATED, SET = "valid", "extrapolated", "lower_bound", "located", "set"
PROBATION = "on probation: it has no site term yet"
