"""Checks a program's arguments as the command line's grammar checks a user's. Each error names the argument."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from recorder_sync.api.common import File
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.output.plots.figures import check_plot_path

_Value = TypeVar("_Value")


def within(name: str, value: object, least: float, most: float) -> float:
    """Returns the value as a float, if it is a number in that range."""
    if not isinstance(value, Real) or not least <= float(value) <= most:
        raise RecorderSyncError(f"{name}: {value!r} is not a number from {least:g} to {most:g}")
    return float(value)


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise RecorderSyncError(f"{name}: {value!r} is not a whole number from {least} to {most}")
    return int(value)


def one_of(name: str, value: _Value, choices: Sequence[_Value]) -> _Value:
    if value not in choices:
        raise RecorderSyncError(f"{name}: {value!r} is not one of {', '.join(map(str, choices))}")
    return value


def several(given: object) -> list[Any]:
    """The items of an argument that takes one or several. Text is one item, and None is none."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def by_name(name: str, given: Mapping[str, _Value] | None) -> Mapping[str, _Value]:
    """Returns an argument that must be a dict with text for its keys. None is an empty one."""
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise RecorderSyncError(f"{name}: must be a dict whose keys are text, and not {given!r:.60}")
    return given or {}


def path_of(file: File) -> Path:
    if not isinstance(file, str | PathLike):
        raise RecorderSyncError(f"a file or a folder is given by its path, and not as {file!r:.60}")
    return Path(file)


def optional_path(file: File | None) -> Path | None:
    return None if file is None else path_of(file)


def positive(name: str, value: float) -> float:
    return within(name, value, 1e-12, 1e12)


def optional_positive(name: str, value: float | None) -> float | None:
    return None if value is None else positive(name, value)


def plot_path(plot: File | None) -> Path | None:
    """Checks a plot's name and folder, so that a mistake is found before any long work begins."""
    if plot is None:
        return None
    check_plot_path(path := path_of(plot))
    return path


def table_options(
    columns: Mapping[str, str] | None, sheet: str | None, decimal: str | None, dates: str | None
) -> TableOptions:
    """Returns the answers to what a table leaves open."""
    return TableOptions(columns or {}, sheet, decimal, dates)
