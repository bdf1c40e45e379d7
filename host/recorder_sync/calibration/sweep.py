"""Bench work, after McDougall in Denham (1982): a weight lift, and a sweep of sines through the calibration coil."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from recorder_shared.formulas import pendulum_gain
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.calibration.swing import Floats
from recorder_sync.files.tables.columns import HERTZ, PLAIN, SECONDS, Column, TableOptions
from recorder_sync.files.tables.read import Table, read_table
from recorder_sync.instrument.response import Response

ORDER = 6

_GRAVITY_M_S2 = 9.8  # as published
_WORST_MISFIT = 0.05
_COLUMNS = (
    Column("frequency_hz", ("frequency", "freq", "f"), HERTZ),
    Column("period_s", ("period",), SECONDS),
    Column("counts", ("amplitude", "output", "peak"), {"": 1.0, "counts": 1.0}),
    Column("current_ma", ("current",), {"ma": 1.0, "a": 1e3, "ua": 1e-3}),
    Column("counts_per_m_s", ("sensitivity",), PLAIN),
)


def motor_constant_n_a(weight_g: float, current_ma: float, current_deflection: float, lift_deflection: float) -> float:
    return _GRAVITY_M_S2 * weight_g * current_deflection / (current_ma * lift_deflection)


@dataclass(frozen=True)
class Drive:
    """What turns a current into the ground motion that it stands for."""

    motor_n_a: float | None = None
    mass_kg: float | None = None
    current_ma: float | None = None

    def step_m_s2(self) -> float | None:
        if self.motor_n_a and self.mass_kg and self.current_ma:
            return self.motor_n_a * self.current_ma / 1000 / self.mass_kg
        if self != Drive():
            raise RecorderSyncError("a sensitivity needs all of --motor-n-a, --mass-kg and --current-ma")
        return None


@dataclass(frozen=True)
class Sweep:
    frequency_hz: Floats
    counts_per_m_s: Floats
    response: Response

    @property
    def inside(self) -> "np.typing.NDArray[np.bool_]":
        low_hz, high_hz = self.response.polynomial_hz
        return (self.frequency_hz >= low_hz) & (self.frequency_hz <= high_hz)

    @property
    def misfits(self) -> Floats:
        return self.counts_per_m_s / self.response.gain(self.frequency_hz) - 1


def read_sweep(
    path: Path, drive: Drive, band_hz: tuple[float, float], options: TableOptions, reporter: Reporter
) -> Sweep:
    table = read_table(path, _COLUMNS, reporter, options)
    table.require()
    frequency_hz = 1 / _positive(table, "period_s") if "frequency_hz" not in table and "period_s" in table else None
    frequency_hz = _positive(table, "frequency_hz") if frequency_hz is None else frequency_hz
    gains = _positive(table, "counts_per_m_s") if "counts_per_m_s" in table else _gains(table, frequency_hz, drive)
    inside = (frequency_hz >= band_hz[0] * 0.999) & (frequency_hz <= band_hz[1] * 1.001)
    band = f"{band_hz[0]:g} to {band_hz[1]:g} Hz"
    if (count := len(np.unique(frequency_hz[inside]))) < ORDER + 2:
        raise RecorderSyncError(
            f"{path}: has {count} frequencies from {band}, and the fit needs {ORDER + 2}; see --band"
        )
    if not inside.all():
        reporter.warn(f"{path}: the polynomial covers {band}; {(~inside).sum()} rows beyond help only to extend it")
    fitted = np.polynomial.polynomial.polyfit(np.log10(frequency_hz[inside]), np.log10(gains[inside]), ORDER)
    response = replace(
        _nearest_pendulum(frequency_hz, gains),
        polynomial=tuple(float(f"{each:.10g}") for each in fitted),
        polynomial_hz=(float(frequency_hz[inside].min()), float(frequency_hz[inside].max())),
    )
    sweep = Sweep(frequency_hz, gains, response)
    misfits = np.abs(sweep.misfits) * inside
    if misfits.max() > _WORST_MISFIT:
        reporter.warn(f"{path}, line {table.lines[misfits.argmax()]}: is {misfits.max():.0%} off the polynomial")
    swept_hz = np.unique(frequency_hz[inside])
    if (steps := swept_hz[1:] / swept_hz[:-1]).max() ** 3 > swept_hz[-1] / swept_hz[0]:
        ends = swept_hz[steps.argmax()], swept_hz[steps.argmax() + 1]
        reporter.warn(f"{path}: no row lies between {ends[0]:g} and {ends[1]:g} Hz, where the polynomial may stray")
    return sweep


def _positive(table: Table, name: str) -> Floats:
    table.require(name)
    if not (sound := (table.number(name) > 0) & (table.number(name) < 1e30)).all():
        raise table.error(int(sound.argmin()), f"'{table.headers[name]}' must be a number above zero")
    return table.number(name)


def _gains(table: Table, frequency_hz: Floats, drive: Drive) -> Floats:
    """A force G i on a mass M moves it as a ground velocity of G i / (2 pi f M) would."""
    if "counts" not in table:
        raise table.lacks("counts", "counts_per_m_s")
    if "current_ma" in table and drive.current_ma:
        raise RecorderSyncError(f"{table.place}: has a column of currents, so leave out --current-ma")
    current_ma = _positive(table, "current_ma") if "current_ma" in table else drive.current_ma
    if current_ma is None or not drive.motor_n_a or not drive.mass_kg:
        raise RecorderSyncError(
            f"{table.place}: to turn counts into a gain, give --motor-n-a, --mass-kg, and --current-ma or such a column"
        )
    velocity_m_s = drive.motor_n_a * current_ma / 1000 / (2 * math.pi * frequency_hz * drive.mass_kg)
    return _positive(table, "counts") / velocity_m_s


def _nearest_pendulum(frequency_hz: Floats, gains: Floats) -> Response:
    """A polynomial runs wild beyond its data, so this carries the response on from there."""

    def errors(logs: Floats) -> Floats:
        shape = pendulum_gain(frequency_hz, math.exp(logs[1]), math.exp(logs[2]), np)
        return np.asarray(logs[0] + np.log(shape / gains), dtype=np.float64)

    bounds = [-np.inf, math.log(0.01), math.log(0.02)], [np.inf, math.log(100), math.log(10)]
    fits = (least_squares(errors, np.log([gains.max(), hz, 0.7]), bounds=bounds) for hz in (0.5, 2, 8))
    return Response.geophone(*(float(f"{each:.5g}") for each in np.exp(min(fits, key=lambda fit: fit.cost).x)))
