"""Changes some parts of a channel's response, and keeps all the others."""

from dataclasses import replace

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.rounding import significant
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.parts import ResponseParts
from recorder_sync.instrument.response import (
    CHAIN_KEYS,
    FILTER_KEYS,
    PASSBAND_HZ,
    PENDULUM_KEYS,
    Epoch,
    EpochTable,
    Response,
)

_SWEEP_KEYS = ("polynomial", "polynomial_hz")
_SWEEP_DEGREES = range(6, 13)
_MOST_SWEEP_MISFIT = 0.002  # in log10 of the gain


def amended(old: EpochTable, parts: ResponseParts, place: str) -> EpochTable:
    """Returns the keys of the `old` response with these parts changed.

    Raises RecorderSyncError, beginning with `place`, if the result would depend on an old part that is not known.
    """
    given = parts.to_table()
    table = _without(old, *_SWEEP_KEYS)
    if (motion := table.get("motion", "velocity").strip().lower()) != given.get("motion", motion):
        raise RecorderSyncError(f"{place}: the old sensor measures {motion}; for another kind, give --sensitivity too")
    table = _with_pendulum(table, given, place)
    for kind in FILTER_KEYS:
        table = _with_filter(table, given, kind, "polynomial" in old, place)
    table = _with_gain(table, given, place)
    before, after = _response(_without(old, *_SWEEP_KEYS), place), _response(table, place)
    if "polynomial" not in old:
        return table
    swept = _response(old, place)
    if "sensitivity" in given:  # it is of the whole response, as `instrument list` shows it
        swept = replace(swept, polynomial=_moved(swept, _passband(before) / _passband(swept)))
    return table | {"polynomial": _polynomial(swept, before, after, place), "polynomial_hz": old["polynomial_hz"]}


def _response(table: EpochTable, place: str) -> Response:
    return Epoch.from_table(Fields(table, place)).response


def _passband(response: Response) -> float:
    return response.pendulum_sensitivity if response.pendulum else float(response.gain(PASSBAND_HZ))


def _without(table: EpochTable, *keys: str) -> EpochTable:
    return {key: value for key, value in table.items() if key not in keys}


def _among(table: EpochTable, *keys: str) -> EpochTable:
    return {key: table[key] for key in keys if key in table}


def _unfiltered(table: EpochTable, place: str) -> Response:
    return _response(_without(table, *FILTER_KEYS["low_pass"], *FILTER_KEYS["high_pass"]), place)


def _has_roots(table: EpochTable) -> bool:
    return bool(table.get("poles") or table.get("zeros"))


def _with_pendulum(table: EpochTable, given: EpochTable, place: str) -> EpochTable:
    if not (changed := _among(given, *PENDULUM_KEYS)):
        return table
    sensor = _unfiltered(table, place)
    if sensor.motion == "velocity" and not _has_roots(table):
        return _without(table, "at_hz", "poles", "zeros") | changed
    if not sensor.pendulum:
        raise RecorderSyncError(f"{place}: the old response shows no pendulum to change; describe the whole sensor")
    new = Fields(dict(zip(PENDULUM_KEYS, sensor.pendulum, strict=True)) | changed, place)
    pendulum = new.number("natural_hz", 0.001, 200), new.number("damping", 0.01, 20)
    retuned = Epoch(sensor.retuned(1, sensor.pendulum, pendulum)).to_table()
    return retuned | _among(table, *FILTER_KEYS["low_pass"], *FILTER_KEYS["high_pass"])


def _with_filter(table: EpochTable, given: EpochTable, kind: str, is_swept: bool, place: str) -> EpochTable:
    changed = _among(given, *FILTER_KEYS[kind])
    if changed and not _among(table, *FILTER_KEYS[kind]):
        sensor = _unfiltered(table, place)
        poles, zeros = sensor.electronics if sensor.pendulum else (sensor.poles, sensor.zeros)
        if is_swept or (len(poles) > len(zeros) if kind == "low_pass" else 0 in zeros):
            raise RecorderSyncError(
                f"{place}: the old {kind.replace('_', '-')} filter is not known apart from the"
                f" {'sweep' if is_swept else 'other poles'}, so it cannot be replaced; describe the whole sensor"
            )
    return table | changed


def _with_gain(table: EpochTable, given: EpochTable, place: str) -> EpochTable:
    chain = _among(given, *CHAIN_KEYS)
    if not chain and "sensitivity" not in given:
        return table
    if "sensitivity" not in given and "sensitivity" not in table:
        return table | chain
    sensor = _unfiltered(table, place)
    # With poles and zeros the file's sensitivity holds at `at_hz`, whereas the one that is given is the passband's.
    passband = _passband(sensor)
    if "sensitivity" not in given and len(chain) < len(CHAIN_KEYS):
        part = next(iter(chain))
        raise RecorderSyncError(
            f"{place}: the old epoch gives only a total sensitivity, so its {part} is not known; give --sensitivity"
            f" as {passband:.6g} x the new {part} / the old {part}"
        )
    wanted = _among(given, "sensitivity", *CHAIN_KEYS)
    if _has_roots(table):
        total = _response(wanted, place).sensitivity
        wanted = {"sensitivity": significant(sensor.sensitivity * total / passband, 9)}
    return _without(table, "sensitivity", *CHAIN_KEYS) | wanted


def _moved(swept: Response, factor: float) -> tuple[float, ...]:
    return (swept.polynomial[0] + float(np.log10(factor)), *swept.polynomial[1:])


def _polynomial(swept: Response, before: Response, after: Response, place: str) -> list[float]:
    """Returns the sweep's polynomial, changed at each frequency as the rest of the response is."""
    band_hz = np.geomspace(*swept.polynomial_hz, 60)
    change = after.gain(band_hz) / before.gain(band_hz)
    if change.max() < (1 + 1e-9) * change.min():
        return list(_moved(swept, change[0]))
    logs, wanted = np.log10(band_hz), np.log10(swept.gain(band_hz) * change)
    for degree in _SWEEP_DEGREES:
        fitted = np.polynomial.polynomial.polyfit(logs, wanted, degree)
        if np.abs(np.polynomial.polynomial.polyval(logs, fitted) - wanted).max() <= _MOST_SWEEP_MISFIT:
            return list(map(float, fitted))
    raise RecorderSyncError(f"{place}: the old sweep's polynomial cannot follow so sharp a change; sweep it again")
