"""Stations and epicentres on a plain grid of degrees. A page that works offline has no map tiles."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.bulletin.values import Document, station_id
from recorder_sync.events.location.plane import Plane

Place = tuple[float, float]  # latitude and longitude

_FARTHEST_KM = 1500
_EVENT, _BLAST, _STATION = "#d55e00", "#7b5ea7", "#0b5cad"


class _Map:
    def __init__(self, figure: Figure, centre: Place) -> None:
        self.axes: Axes = figure.subplots()
        self._centre = centre
        self._km_per_degree = KM_PER_DEGREE * max(math.cos(math.radians(centre[0])), 0.01)

    def xy(self, places: Sequence[Place]) -> tuple[list[float], list[float]]:
        """A network across the date line stays in one piece."""
        middle = self._centre[1]
        return [(each[1] - middle + 180) % 360 - 180 + middle for each in places], [each[0] for each in places]

    def stations(self, places: Mapping[str, Place], filled: bool, label: str) -> None:
        if not places:
            return
        east, north = self.xy(list(places.values()))
        self.axes.plot(east, north, "^", color=_STATION, markerfacecolor=_STATION if filled else "white", label=label)
        for name, point in zip(places, zip(east, north, strict=True), strict=True):
            self.axes.annotate(
                name.partition(".")[2][:12], point, (4, 3), textcoords="offset points", size=7, color=_STATION
            )

    def finish(self) -> None:
        axes = self.axes
        bounds = axes.dataLim
        width_km = 1.25 * max(bounds.width * self._km_per_degree, bounds.height * KM_PER_DEGREE / 0.72, 0.5)
        half_east, half_north = width_km / self._km_per_degree / 2, 0.72 * width_km / KM_PER_DEGREE / 2
        east, north = (bounds.x0 + bounds.x1) / 2, (bounds.y0 + bounds.y1) / 2
        axes.set(xlim=(east - half_east, east + half_east), ylim=(north - half_north, north + half_north))
        axes.set_aspect(KM_PER_DEGREE / self._km_per_degree)
        for axis, letters in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
            axis.set_major_locator(MaxNLocator(5))
            axis.set_major_formatter(FuncFormatter(lambda value, _, letters=letters: _degrees(value, letters)))
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        power = 10 ** math.floor(math.log10(width_km / 4))
        bar_km = max(step * power for step in (1, 2, 5) if step * power <= width_km / 4)
        axes.plot([0.03, 0.03 + bar_km / width_km], [0.04] * 2, color="black", transform=axes.transAxes)
        axes.text(0.03, 0.055, f"{bar_km:g} km", transform=axes.transAxes, size=8)
        axes.figure.legend(loc="outside lower center", ncols=4, frameon=False)


def _degrees(value: float, letters: str) -> str:
    value = (value + 180) % 360 - 180
    return f"{round(abs(value), 6):g}\N{DEGREE SIGN}{letters[bool(value >= 0)]}"


def _place(part: Document) -> Place:
    return part["latitude"], part["longitude"]


def draw_network(figure: Figure, stations: Mapping[str, Place], events: Sequence[Document]) -> int:
    """Returns how many lie too far away to be shown. There must be a place, and every event must have one."""
    places = sorted(stations.values() or map(_place, events))
    centre, count = places[len(places) // 2], len(stations) + len(events)

    def is_near(place: Place) -> bool:
        return math.hypot(*Plane(*centre).to_km(*place)) <= _FARTHEST_KM

    stations = {name: place for name, place in stations.items() if is_near(place)}
    events = [event for event in events if is_near(_place(event))]
    drawn = _Map(figure, centre)
    drawn.stations(stations, filled=True, label="station")
    sizes = [event["preferred"]["value"] for event in events if event["preferred"]]
    least = min(sizes, default=0)
    for is_blast, marker, colour in ((False, "o", _EVENT), (True, "s", _BLAST)):
        if some := [event for event in events if (event["tag"] == "blast") == is_blast]:
            areas = [(4 + 3.5 * ((each["preferred"] or {"value": least})["value"] - least)) ** 2 for each in some]
            east, north = drawn.xy([_place(event) for event in some])
            label = "blast" if is_blast else "event"
            drawn.axes.scatter(
                east, north, areas, colour, marker=marker, alpha=0.55, edgecolors="black", label=label, linewidths=0.4
            )
    drawn.finish()
    return count - len(stations) - len(events)


def draw_event(figure: Figure, event: Document) -> None:
    drawn = _Map(figure, _place(event))
    placed = [each for each in event["stations"] if each["latitude"] is not None]
    for recorded, label in ((True, "recorded"), (False, "no record")):
        drawn.stations(
            {station_id(each): _place(each) for each in placed if bool(each["records"]) == recorded}, recorded, label
        )
    if found := event["uncertainty"]:
        turns, azimuth = np.linspace(0, 2 * math.pi, 49), math.radians(found["major_azimuth_deg"])
        points = (found["major_km"] * np.cos(turns) + 1j * found["minor_km"] * np.sin(turns)) * np.exp(1j * azimuth)
        outline = [Plane(*_place(event)).to_degrees(point.imag, point.real) for point in points]
        drawn.axes.fill(*drawn.xy(outline), color=_EVENT, alpha=0.2, label="95% region")
    drawn.axes.plot(*drawn.xy([_place(event)]), "*", color=_EVENT, markersize=11, label="epicentre")
    drawn.finish()
