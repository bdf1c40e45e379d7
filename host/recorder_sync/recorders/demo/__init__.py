"""Two earthquakes to try the program on: a real one that ships with ObsPy, and a synthetic one."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Example:
    """An earthquake to play: a sentence about it, its ObsPy traces, and the Inventory of its stations."""

    about: str
    traces: list[Any]
    inventory: Any
