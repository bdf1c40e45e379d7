"""Fits a gain polynomial to a sweep of sines through the calibration coil, after McDougall in Denham (1982)."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from recorder_shared.formulas import pendulum_gain
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.rounding import significant
from recorder_sync.base.serialising import internal
from recorder_sync.calibration.coil import Drive
from recorder_sync.calibration.swing import Floats
from recorder_sync.files.tables.columns import HERTZ, PLAIN, SECONDS, Column, TableOptions
from recorder_sync.files.tables.read import Table, read_table
from recorder_sync.instrument.response import Response

ORDER = 6

_WORST_MISFIT = 0.05
_COLUMNS = (
    Column("frequency_hz", ("frequency", "freq", "f"), HERTZ),
    Column("period_s", ("period",), SECONDS),
    Column("counts", ("amplitude", "output", "peak"), {"": 1.0, "counts": 1.0}),
    Column("current_ma", ("current",), {"ma": 1.0, "a": 1e3, "ua": 1e-3}),
    Column("counts_per_m_s", ("sensitivity",), PLAIN),
)


@dataclass(frozen=True)
class Sweep:
    """The gains that a sweep measured, and the response that was fitted to them."""

    frequency_hz: Floats
    counts_per_m_s: Floats
    response: Response
    file_name: str

    @property
    def inside(self) -> NDArray[np.bool_]:
        """Which of the points lie within the polynomial's band."""
        low_hz, high_hz = self.response.polynomial_hz
        return (self.frequency_hz >= low_hz) & (self.frequency_hz <= high_hz)

    @property
    def misfits(self) -> Floats:
        """The fraction by which each measured gain exceeds the fitted one."""
        return self.counts_per_m_s / self.response.gain(self.frequency_hz) - 1


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """The gain that was measured at one frequency. Its `misfit` is the fraction by which it exceeds the fit."""

    frequency_hz: float
    counts_per_m_s: float
    misfit: float


@dataclass(frozen=True, kw_only=True)
class SweepFit:
    """The response that a sweep gives: a polynomial within `polynomial_hz`, and the nearest pendulum beyond."""

    polynomial: tuple[float, ...]  # of log10 gain on log10 frequency, lowest power first
    polynomial_hz: tuple[float, float]
    misfit: float  # the root mean square of the points' misfits within that band
    sensitivity: float  # the pendulum's, in counts per m/s
    natural_hz: float
    damping: float
    points: tuple[SweepPoint, ...]
    sweep: Sweep = internal()

    @classmethod
    def of(cls, sweep: Sweep) -> Self:
        response = sweep.response
        natural_hz, damping = response.pendulum or (0, 0)
        return cls(
            polynomial=response.polynomial,
            polynomial_hz=response.polynomial_hz,
            misfit=significant(math.sqrt(np.square(sweep.misfits[sweep.inside]).mean()), 3),
            sensitivity=response.sensitivity,
            natural_hz=significant(natural_hz, 5),
            damping=significant(damping, 5),
            points=tuple(
                SweepPoint(frequency_hz=float(hz), counts_per_m_s=significant(gain, 6), misfit=round(float(misfit), 5))
                for hz, gain, misfit in zip(sweep.frequency_hz, sweep.counts_per_m_s, sweep.misfits, strict=True)
            ),
            sweep=sweep,
        )


def read_sweep(
    path: Path, drive: Drive, band_hz: tuple[float, float], options: TableOptions, reporter: Reporter
) -> Sweep:
    """Reads a sweep's table and fits the polynomial within `band_hz`. It warns of stray rows and of wide gaps."""
    table = read_table(path, _COLUMNS, reporter, options)
    table.require()
    by_period = "frequency_hz" not in table and "period_s" in table
    frequency_hz = 1 / _positive(table, "period_s") if by_period else _positive(table, "frequency_hz")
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
        polynomial=tuple(significant(each, 10) for each in fitted),
        polynomial_hz=(float(frequency_hz[inside].min()), float(frequency_hz[inside].max())),
    )
    sweep = Sweep(frequency_hz, gains, response, path.name)
    misfits = np.abs(sweep.misfits) * inside
    if misfits.max() > _WORST_MISFIT:
        reporter.warn(f"{path}, line {table.lines[misfits.argmax()]}: is {misfits.max():.0%} off the polynomial")
    swept_hz = np.unique(frequency_hz[inside])
    if (steps := swept_hz[1:] / swept_hz[:-1]).max() ** 3 > swept_hz[-1] / swept_hz[0]:
        below_hz, above_hz = swept_hz[steps.argmax()], swept_hz[steps.argmax() + 1]
        reporter.warn(f"{path}: no row lies between {below_hz:g} and {above_hz:g} Hz, where the polynomial may stray")
    return sweep


def _positive(table: Table, name: str) -> Floats:
    table.require(name)
    if not (sound := (table.number(name) > 0) & (table.number(name) < 1e30)).all():
        raise table.error(int(sound.argmin()), f"'{table.headers[name]}' must be a number above zero")
    return table.number(name)


def _gains(table: Table, frequency_hz: Floats, drive: Drive) -> Floats:
    """Turns counts into gains. A force G i on a mass M moves it as a ground velocity of G i / (2 pi f M) would."""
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
    """Fits the pendulum that carries the response on beyond the data, where a polynomial would run wild."""
    from scipy.optimize import least_squares  # slow to load

    def errors(logs: Floats) -> Floats:
        log_sensitivity, log_natural_hz, log_damping = logs
        shape = pendulum_gain(frequency_hz, math.exp(log_natural_hz), math.exp(log_damping), np)
        return np.asarray(log_sensitivity + np.log(shape / gains), dtype=np.float64)

    bounds = [-np.inf, math.log(0.01), math.log(0.02)], [np.inf, math.log(100), math.log(10)]
    fits = (least_squares(errors, np.log([gains.max(), hz, 0.7]), bounds=bounds) for hz in (0.5, 2, 8))
    return Response.geophone(*(significant(each, 5) for each in np.exp(min(fits, key=lambda fit: fit.cost).x)))
