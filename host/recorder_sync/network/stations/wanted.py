"""How much of a file of metadata a command needs. A national inventory takes long to read whole."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Wanted:
    """The station codes here are in capitals, and have no network."""

    stations: Collection[str] | None = None  # None is all of them
    responses: bool = True
    not_in_counts: Collection[str] = ()  # the stations whose samples are in volts or in units of ground motion
    for_readings: bool = False  # a table of readings may name its stations freely, and without a network

    def has(self, station_code: str) -> bool:
        return self.stations is None or station_code.upper() in self.stations


EVERYTHING = Wanted()
