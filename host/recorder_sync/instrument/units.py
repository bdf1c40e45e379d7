"""The units that inventories name, in all their spellings."""

import re
from typing import NamedTuple

G_M_S2 = 9.80665  # standard gravity

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_DERIVATIVES = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2, "/SS": 2}
_NAMED_ACCELERATIONS = {"G": G_M_S2, "GAL": 0.01}
_COUNTS = re.compile(r"COUNT.*|CN?TS?|DU|DIGITAL.*|BITS?|LSB")
_UNSTATED = ("", "NONE", "UNKNOWN")


class MotionUnit(NamedTuple):
    metres: float  # in its unit of length
    derivatives: int  # 0 for displacement, up to 2 for acceleration


def _plain(unit: str | None) -> str:
    return re.sub(r"[\s*^()]", "", (unit or "").upper()).replace("SEC", "S").replace("²", "2")


def is_counts(unit: str | None) -> bool:
    return bool(_COUNTS.fullmatch(_plain(unit)))


def is_ground_motion(name: str | None) -> bool:
    length, slash, rest = _plain(name).partition("/")
    return _plain(name) in _NAMED_ACCELERATIONS or (length in _METRES and slash + rest in _DERIVATIVES)


def motion_unit(name: str | None) -> MotionUnit:
    if not is_ground_motion(name):
        raise ValueError(f"its response is to '{name}', which is no unit of ground motion")
    if _plain(name) in _NAMED_ACCELERATIONS:
        return MotionUnit(_NAMED_ACCELERATIONS[_plain(name)], 2)
    length, slash, rest = _plain(name).partition("/")
    return MotionUnit(_METRES[length], _DERIVATIVES[slash + rest])


def is_stated(unit: str | None) -> bool:
    return _plain(unit) not in _UNSTATED


def are_same(first: str | None, second: str | None) -> bool:
    """Whether both are stated, and are one unit."""
    return is_stated(first) and (_plain(first) == _plain(second) or (is_counts(first) and is_counts(second)))
