"""Terms that a scale gives as a table: written out in its file, or in a file of their own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import Fields
from recorder_sync.files.tables.columns import KM, PLAIN, SECONDS, Column
from recorder_sync.files.tables.labels import Floats
from recorder_sync.files.text import read_text

_DISTANCES = ("distance", "dist", "epicentral", "hypocentral", "hypo distance", "r", "delta")
_DISTANCE_KM = Column("distance_km", _DISTANCES, {**KM, "deg": KM_PER_DEGREE})
_DISTANCE_DEG = Column("distance_deg", _DISTANCES, {"deg": 1.0, "km": 1 / KM_PER_DEGREE})


@dataclass(frozen=True)
class Layout:
    """The columns that a scale's table may have.

    The header of the second column must give its sign or its unit, so that neither is ever assumed.
    """

    against: Column
    signs: Mapping[str, int]
    offsets: Mapping[str, float] = field(default_factory=dict)


LAYOUTS = {
    "attenuation": Layout(_DISTANCE_KM, {"minus_log_a0": 1, "log_a0": -1}),
    "depth": Layout(Column("depth_km", ("depth",), KM), {"add": 1, "subtract": -1}),
    "b": Layout(_DISTANCE_DEG, {"b_nm": 1, "b_um": 1}, {"b_um": -3}),
    "p": Layout(Column("period_s", ("period", "t"), SECONDS), {"p": 1}),
}


@dataclass(frozen=True)
class Curve:
    """A term that is tabulated at `nodes` of the quantity named by `against`, such as the distance."""

    against: str
    nodes: Floats
    values: Floats

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {self.against: (float(self.nodes[0]), float(self.nodes[-1]))}

    def at(self, where: Any) -> Any:
        """Interpolates linearly between the nodes, and continues the outermost straight piece beyond them."""
        index, fraction = _between(self.nodes, where)
        return self.values[index] + fraction * (self.values[index + 1] - self.values[index])


@dataclass(frozen=True)
class Bins:
    """A term for each span of distance. A bin includes its lower edge, and the outer ones go on for ever."""

    edges_km: Floats
    subtracted: Floats

    def at(self, distance_km: Any) -> Any:
        return self.subtracted[_between(self.edges_km, distance_km)[0]]


@dataclass(frozen=True)
class Grid:
    """The Q correction of mb, by distance and depth. It is NaN where the table has no value."""

    distance_deg: Floats
    depth_km: Floats
    values: Floats

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {
            "distance_deg": (float(self.distance_deg[0]), float(self.distance_deg[-1])),
            "depth_km": (float(self.depth_km[0] or -10), float(self.depth_km[-1])),  # above sea level is shallow too
        }

    def at(self, distance_deg: Floats, depth_km: Floats) -> Floats:
        """Interpolates bilinearly. Beyond an edge of the grid, it returns the value at that edge."""
        (row, down), (column, across) = _between(self.distance_deg, distance_deg), _between(self.depth_km, depth_km)
        down, across = np.clip(down, 0, 1), np.clip(across, 0, 1)
        total = np.zeros(len(row))
        for rows, row_weight in ((row, 1 - down), (row + 1, down)):
            for columns, weight in ((column, row_weight * (1 - across)), (column + 1, row_weight * across)):
                total += np.where(weight < 1e-9, 0, weight * self.values[rows, columns])
        return total


def _between(nodes: Floats, where: Any) -> tuple[Any, Any]:
    index = np.clip(np.searchsorted(nodes, where, side="right") - 1, 0, len(nodes) - 2)
    return index, (where - nodes[index]) / (nodes[index + 1] - nodes[index])


def rising(values: Floats, what: str) -> Floats:
    if len(values) < 2:
        raise RecorderSyncError(f"{what} needs at least two values")
    if (falls := np.flatnonzero(np.diff(values) <= 0)).size:
        raise RecorderSyncError(f"{what} must rise, but {values[falls[0] + 1]:g} follows {values[falls[0]]:g}")
    return values


def curve_in_scale(name: str, fields: Fields) -> Curve:
    layout = LAYOUTS[name]
    fields.allow(layout.against.name, *layout.signs)
    return _curve(name, {key: np.array(fields.numbers(key)) for key in fields}, fields.place)


def table_from_file(name: str, path: Path, reporter: Reporter) -> Curve | Grid:
    if name == "q":
        return _grid(path)
    from recorder_sync.files.tables.read import read_table  # few scales need it, and one reading must be quick

    layout = LAYOUTS[name]
    table = read_table(path, [layout.against, *(Column(sign, units=PLAIN) for sign in layout.signs)], reporter)
    table.require()
    for column, values in table.numbers.items():
        if np.isnan(values).any():
            raise table.error(int(np.argmax(np.isnan(values))), f"has no {column}")
    return _curve(name, table.numbers, str(path))


def _curve(name: str, columns: Mapping[str, Floats], place: str) -> Curve:
    against, signs = LAYOUTS[name].against.name, LAYOUTS[name].signs
    given = [sign for sign in signs if sign in columns]
    if against not in columns or len(given) != 1:
        raise RecorderSyncError(f"{place}: needs two columns, {against} and " + " or ".join(signs))
    nodes, values = rising(columns[against], f"{place}: {against}"), signs[given[0]] * columns[given[0]]
    if len(values) != len(nodes):
        raise RecorderSyncError(f"{place}: has {len(nodes)} values of {against} but {len(values)} of {given[0]}")
    if name == "attenuation" and values[-1] < values[0]:
        other = next(sign for sign in signs if sign != given[0])
        raise RecorderSyncError(f"{place}: by these values waves would grow with distance; are they {other}?")
    return Curve(against, nodes, values + LAYOUTS[name].offsets.get(given[0], 0))


def _grid(path: Path) -> Grid:
    """iLoc's layout: a count and the distances, a count and the depths, both counts, and a row for each distance."""
    numbers = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        for word in text.partition("#")[0].split():
            if not re.fullmatch(r"[-+]?(\d++\.?\d*+|\.\d+)([eE][-+]?\d\d?)?", word):
                raise RecorderSyncError(f"{path}, line {line}: '{word[:40]}' is not a number")
            numbers.append(float(word))
    rest = np.array(numbers)
    axes = []
    for what in ("distances", "depths"):
        if not rest.size or not 0 < rest[0] < rest.size:
            raise RecorderSyncError(f"{path}: is not a Q table: it must go on with a count, and so many {what}")
        axes.append(rising(rest[1 : 1 + int(rest[0])], f"{path}: the list of {what}"))
        rest = rest[1 + int(rest[0]) :]
    shape = len(axes[0]), len(axes[1])
    if tuple(rest[:2]) != shape or rest.size != 2 + shape[0] * shape[1]:
        raise RecorderSyncError(f"{path}: after the depths must come '{shape[0]} {shape[1]}' and as many values")
    return Grid(axes[0], axes[1], np.where(rest[2:] == 0, np.nan, rest[2:]).reshape(shape))
