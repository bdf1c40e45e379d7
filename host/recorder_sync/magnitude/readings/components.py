"""Which way a reading's component points, as far as its name tells."""

import re
from enum import StrEnum
from functools import lru_cache

from recorder_sync.files.tables.columns import plain

_VERTICAL = r"vert.*|up|ud|updown|[uv]|[a-z]{0,2}z"
_HORIZONTAL = r"hor.*|north.*|east.*|south|west|ns|ew|radial|transverse|[a-z]{0,2}[ne12rthxy]"


class Orientation(StrEnum):
    """The values of the first two are themselves names of components."""

    VERTICAL = "Z"
    HORIZONTAL = "H"
    UNNAMED = ""
    UNKNOWN = "?"


@lru_cache(maxsize=1024)
def orientation(component: str) -> Orientation:
    name = plain(component)
    if name in ("", "na", "none"):
        return Orientation.UNNAMED
    if re.fullmatch(_VERTICAL, name):
        return Orientation.VERTICAL
    return Orientation.HORIZONTAL if re.fullmatch(_HORIZONTAL, name) else Orientation.UNKNOWN


def is_one_horizontal(component: str) -> bool:
    """Whether it names one direction, as "N" or "HHE" does. A bare "H" may be the two together."""
    return orientation(component) is Orientation.HORIZONTAL and not re.fullmatch("h|hor.*", plain(component))


def sensor_of(component: str) -> str:
    """The band and instrument letters of a SEED channel code, which tell a station's sensors apart; else nothing."""
    return component[:2].upper() if re.fullmatch("[A-Z][HLN][ZNE12]", component.upper()) else ""


def component_name(channel: str, vertical: bool) -> str:
    """A channel's code, or else "Z" or "H" if the code would not say which way the channel points."""
    wanted = Orientation.VERTICAL if vertical else Orientation.HORIZONTAL
    return channel if orientation(channel) is wanted else wanted.value
