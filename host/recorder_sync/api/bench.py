"""Calibration on the bench, which needs no network: pulses in any recording, sine sweeps and weight lifts."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from recorder_sync.api.arguments import checked, optional_positive, path_of, plot_path, positive, table_options, within
from recorder_sync.api.common import File, Warner
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.rounding import significant
from recorder_sync.calibration import coil
from recorder_sync.calibration.found import PulseFits, pulse_fits, search_channels
from recorder_sync.calibration.recording import read_channels, stream_channels
from recorder_sync.calibration.sweep import SweepFit, read_sweep
from recorder_sync.output.plots.calibration import save_pulses, save_sweep

if TYPE_CHECKING:
    from obspy import Stream, Trace


@checked
def fit_pulses(
    recording: "File | Stream | Trace",
    *,
    column: str | None = None,
    rate: float | None = None,
    motor_n_a: float | None = None,
    mass_kg: float | None = None,
    current_ma: float | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    plot: File | None = None,
    reporter: Reporter | None = None,
) -> PulseFits:
    """Finds the current steps, impulses and free swings in a recording, and fits a pendulum to each, as `pulse` does.

    The recording is a table, a waveform file, or an ObsPy Stream or Trace. `column` names the table's column that holds
    the signal, or the channels to search. `rate`, in samples a second, overrides the recording's own times. With the
    coil's motor constant, the moving mass and the current, each step also gives the sensitivity. `sheet`, `decimal`
    and `dates` settle what a table leaves open. `plot` names a .png, .pdf or .svg file for the data and the fits.

    Raises RecorderSyncError if no pulse stands clear of the noise.
    """
    reporter = reporter or Warner()
    plot_file = plot_path(plot)
    rate_hz = None if rate is None else within("rate", rate, 0.001, 1e7)
    step_m_s2 = _drive(motor_n_a, mass_kg, current_ma).step_m_s2()
    options = table_options(None, sheet, decimal, dates)
    if isinstance(recording, str | PathLike):
        place = str(path := Path(recording))
        channels = read_channels(path, column, rate_hz, options, reporter)
    else:
        place = "the recording"
        channels = stream_channels(_traces(recording), place, column, rate_hz)
    pulses = search_channels(channels, place, reporter)
    if plot_file:
        save_pulses(plot_file, pulses, reporter)
    return pulse_fits(pulses, step_m_s2)


@checked
def fit_sweep(
    file: File,
    *,
    band: tuple[float, float] = (1.0, 10.0),
    motor_n_a: float | None = None,
    mass_kg: float | None = None,
    current_ma: float | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    plot: File | None = None,
    reporter: Reporter | None = None,
) -> SweepFit:
    """Fits the sixth-order gain polynomial to a sine sweep. `Calibration.swap` takes the result as a response.

    The table has a column `frequency_hz` or `period_s`, and a column `counts_per_m_s` or `counts`. To turn counts into
    a gain, give the coil's motor constant, the moving mass, and the current unless the table has a column of it.
    The polynomial covers `band`, in Hz. `columns` maps these names to the table's own headers; it, `sheet`, `decimal`
    and `dates` settle what a table leaves open. `plot` names a .png, .pdf or .svg file for the data and the fit.
    """
    plot_file = plot_path(plot)
    drive, options = _drive(motor_n_a, mass_kg, current_ma), table_options(columns, sheet, decimal, dates)
    sweep = read_sweep(path_of(file), drive, _band_hz(band), options, reporter or Warner())
    if plot_file:
        save_sweep(plot_file, sweep)
    return SweepFit.of(sweep)


@checked
def motor_constant_n_a(
    *, weight_g: float, lift_deflection: float, current_ma: float, current_deflection: float
) -> float:
    """Returns a calibration coil's motor constant in newtons per ampere, from a weight lift.

    `lift_deflection` is the first swing when a weight of `weight_g`, taken to act at the centre of the coil's force, is
    lifted off the mass. `current_deflection` is the first swing, in the same unit, when `current_ma` is switched.
    """
    constant_n_a = coil.motor_constant_n_a(
        weight_g=positive("weight_g", weight_g),
        lift_deflection=positive("lift_deflection", lift_deflection),
        current_ma=positive("current_ma", current_ma),
        current_deflection=positive("current_deflection", current_deflection),
    )
    return significant(constant_n_a, 6)


def _traces(recording: object) -> "list[Trace]":
    import obspy

    if isinstance(recording, obspy.Trace):
        return [recording]
    if isinstance(recording, obspy.Stream):
        return list(recording)
    raise RecorderSyncError(f"recording: must be a file, a Stream or a Trace, and not {type(recording).__name__}")


def _drive(motor_n_a: float | None, mass_kg: float | None, current_ma: float | None) -> coil.Drive:
    return coil.Drive(
        optional_positive("motor_n_a", motor_n_a),
        optional_positive("mass_kg", mass_kg),
        optional_positive("current_ma", current_ma),
    )


def _band_hz(band: tuple[float, float]) -> tuple[float, float]:
    try:
        low_hz, high_hz = map(float, band)
    except (TypeError, ValueError):
        low_hz = high_hz = 0
    if not 1e-4 <= low_hz < high_hz <= 1e4:
        raise RecorderSyncError(f"band: {band!r} is not two rising frequencies, such as (1, 10)")
    return low_hz, high_hz
