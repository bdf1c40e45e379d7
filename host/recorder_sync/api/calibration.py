"""Calibration pulses, bench work and instruments' epochs."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from recorder_sync.api.common import File, Time, Warner
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.rounding import significant
from recorder_sync.calibration import coil
from recorder_sync.calibration.channels import require_channels, sensor_channels
from recorder_sync.calibration.epochs import InstrumentEpochs, list_epochs
from recorder_sync.calibration.found import PulseFits, pulse_fits, search_channels
from recorder_sync.calibration.history import pulse_history
from recorder_sync.calibration.proposals import begun_at, propose
from recorder_sync.calibration.recording import read_channels, stream_channels
from recorder_sync.calibration.results import CalibrationHistory, FiredPulses, ProposedEpoch, checked_pulses
from recorder_sync.calibration.swap import Swap, refuse_overlaps
from recorder_sync.calibration.sweep import Sweep, SweepFit, read_sweep
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.instrument.imported import ImportedResponses
from recorder_sync.instrument.parts import ResponseParts
from recorder_sync.network.epochs import NewEpoch
from recorder_sync.network.folder import Network
from recorder_sync.output.plots.calibration import save_history, save_pulses, save_sweep
from recorder_sync.output.plots.figures import check_plot_path

if TYPE_CHECKING:
    from obspy import Inventory, Stream, Trace

    from recorder_sync.bulletin.epochs import EpochChanges


class Calibration:
    """A network's calibration pulses and its instruments' epochs. `network.calibration` gives one.

    Each `station` is a station's code, NET.STA or a channel's whole id, and may hold the wildcards * and ?.
    Where it is optional, the default is every channel.
    """

    def __init__(self, network: Network, reporter: Reporter) -> None:
        self._network, self._reporter = network, reporter

    def history(self, station: str = "", *, plot: File | None = None) -> CalibrationHistory:
        """Compares every stored pulse with its epoch, and proposes new epochs where successive pulses show a change.

        `plot` names a .png, .pdf or .svg file in which to draw each station's gain, period and damping over time.
        """
        plot_path = _plot_path(plot)
        require_channels(self._network, station)
        checks = pulse_history(self._network, station, self._reporter)
        proposals = propose(checks, self._network.file.gain_tolerance)
        if plot_path:
            save_history(plot_path, checks, self._reporter)
        return CalibrationHistory(pulses=checked_pulses(checks), proposals=tuple(map(ProposedEpoch.of, proposals)))

    def accept(
        self, station: str = "", *, start: Time | None = None, coil: bool = False, dry_run: bool = False
    ) -> "EpochChanges":
        """Writes the epochs that `history` proposes to network.toml, and returns them with the changed magnitudes.

        A new epoch begins at the first pulse that shows the change. If you know when the change came, give that time
        as `start`. Set `coil` if it is the calibration coil that changed, and not the gain. `dry_run` writes nothing.
        """
        start_ns = None if start is None else times.from_user(start, "start")
        require_channels(self._network, station)
        proposals = propose(pulse_history(self._network, station, self._reporter), self._network.file.gain_tolerance)
        if proposals and start_ns is not None:
            proposals = begun_at(proposals, start_ns)
        return self._put([NewEpoch(each.channel_id, each.epoch(coil)) for each in proposals], dry_run)

    def fire(self, *urls: str, new_baseline: bool = False, baud: int = 115_200, timeout: float = 10) -> FiredPulses:
        """Asks recorders to make a pulse once the ground is quiet. The next pull brings it.

        Name each recorder by its URL or its serial; the default is all that have a URL in network.toml. One that cannot
        be reached within `timeout` seconds does not stop the others, and is listed in the result's `errors`.
        With `new_baseline`, the board judges its later pulses by this one.
        """
        from recorder_sync.recorders.link.fire import fire_url

        baud, timeout_s = int(_within("baud", baud, 50, 12_000_000)), _within("timeout", timeout, 0.1, 86400)
        known = self._network.file.recorder_urls
        chosen = [known.get(name) or name for name in urls] or [url for url in known.values() if url]
        if not chosen:
            raise RecorderSyncError(f"{self._network.folder} lists no recorder with a url; give a URL here")
        serials, errors = [], []
        for url in dict.fromkeys(chosen):
            try:
                serials.append(fire_url(url, self._network, new_baseline, baud, timeout_s))
            except RecorderSyncError as error:
                errors.append(f"{url}: {error}")
        return FiredPulses(recorders=tuple(serials), errors=tuple(errors))

    def epochs(self, station: str = "") -> InstrumentEpochs:
        """Lists each channel's epochs, and the gaps in which it has none, as `instrument list` does."""
        require_channels(self._network, station)
        return list_epochs(self._network, station)

    def swap(
        self,
        station: str,
        response: "ResponseParts | SweepFit | File | Inventory",
        *,
        start: Time,
        end: Time | None = None,
        source: str | None = None,
        replace: bool = False,
        note: str | None = None,
        pulse_m_s2: float | None = None,
        reversed: bool = False,
        dry_run: bool = False,
    ) -> "EpochChanges":
        """Begins a new epoch for one sensor's channels, and returns it with the magnitudes that it changes.

            geophone = ResponseParts(sensitivity=5e8, natural_hz=4.5, damping=0.6)
            network.calibration.swap("DAM", geophone, start="2024-03-01")

        The response is given as `ResponseParts`, as the result of `fit_sweep`, as a StationXML, RESP or dataless SEED
        file, or as an ObsPy Inventory. From the last two, each channel takes the response listed under its own id,
        or under the id that `source` names, as the command's --from does.

        The epoch that was running at `start` ends there. To overlap a later epoch is an error, unless `replace` is set.
        `pulse_m_s2` is the acceleration that the calibration current gives the mass, and `reversed` says that a pulse
        is known to start downwards. `dry_run` writes nothing.
        """
        channel_ids = sensor_channels(self._network, station)
        swap = Swap(
            start_ns=times.from_user(start, "start"),
            end_ns=None if end is None else times.from_user(end, "end"),
            pulse_m_s2=_optional_positive("pulse_m_s2", pulse_m_s2),
            reversed=reversed,
            note=note,
        )
        described = self._described(response, source)
        epochs = [epoch for channel_id in channel_ids for epoch in swap.epochs(channel_id, described)]
        if not replace:
            refuse_overlaps(self._network, epochs)
        return self._put(epochs, dry_run)

    def _described(self, response: object, source: str | None) -> ResponseParts | Sweep | ImportedResponses:
        if isinstance(response, ResponseParts | SweepFit):
            if source:
                raise RecorderSyncError("--from names a channel in the file of --response")
            return response.sweep if isinstance(response, SweepFit) else response
        if isinstance(response, str | PathLike):
            return ImportedResponses(Path(response), source, self._reporter)
        import obspy

        if isinstance(response, obspy.Inventory):
            return ImportedResponses(response, source, self._reporter)
        wanted = "ResponseParts, the result of fit_sweep, a file or an ObsPy Inventory"
        raise RecorderSyncError(f"response: must be {wanted}, and not {type(response).__name__}")

    def _put(self, epochs: Sequence[NewEpoch], dry_run: bool) -> "EpochChanges":
        from recorder_sync.bulletin.epochs import put_epochs

        return put_epochs(self._network, epochs, self._reporter, dry_run)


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
    plot_path = _plot_path(plot)
    rate_hz = None if rate is None else _within("rate", rate, 0.001, 1e7)
    step_m_s2 = _drive(motor_n_a, mass_kg, current_ma).step_m_s2()
    options = _table_options(None, sheet, decimal, dates)
    if isinstance(recording, str | PathLike):
        place = str(path := Path(recording))
        channels = read_channels(path, column, rate_hz, options, reporter)
    else:
        place = "the recording"
        channels = stream_channels(_traces(recording), place, column, rate_hz)
    pulses = search_channels(channels, place, reporter)
    if plot_path:
        save_pulses(plot_path, pulses, reporter)
    return pulse_fits(pulses, step_m_s2)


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
    plot_path = _plot_path(plot)
    drive, options = _drive(motor_n_a, mass_kg, current_ma), _table_options(columns, sheet, decimal, dates)
    sweep = read_sweep(Path(file), drive, _band_hz(band), options, reporter or Warner())
    if plot_path:
        save_sweep(plot_path, sweep)
    return SweepFit.of(sweep)


def motor_constant_n_a(
    *, weight_g: float, lift_deflection: float, current_ma: float, current_deflection: float
) -> float:
    """Returns a calibration coil's motor constant in newtons per ampere, from a weight lift.

    `lift_deflection` is the first swing when a weight of `weight_g`, taken to act at the centre of the coil's force, is
    lifted off the mass. `current_deflection` is the first swing, in the same unit, when `current_ma` is switched.
    """
    constant_n_a = coil.motor_constant_n_a(
        weight_g=_positive("weight_g", weight_g),
        lift_deflection=_positive("lift_deflection", lift_deflection),
        current_ma=_positive("current_ma", current_ma),
        current_deflection=_positive("current_deflection", current_deflection),
    )
    return significant(constant_n_a, 6)


def _traces(recording: object) -> "list[Trace]":
    import obspy

    if isinstance(recording, obspy.Trace):
        return [recording]
    if isinstance(recording, obspy.Stream):
        return list(recording)
    raise RecorderSyncError(f"recording: must be a file, a Stream or a Trace, and not {type(recording).__name__}")


def _plot_path(plot: File | None) -> Path | None:
    """Checks the name before any long work begins."""
    if plot is None:
        return None
    check_plot_path(path := Path(plot))
    return path


def _drive(motor_n_a: float | None, mass_kg: float | None, current_ma: float | None) -> coil.Drive:
    return coil.Drive(
        _optional_positive("motor_n_a", motor_n_a),
        _optional_positive("mass_kg", mass_kg),
        _optional_positive("current_ma", current_ma),
    )


def _band_hz(band: tuple[float, float]) -> tuple[float, float]:
    try:
        low_hz, high_hz = map(float, band)
    except (TypeError, ValueError):
        low_hz = high_hz = 0
    if not 1e-4 <= low_hz < high_hz <= 1e4:
        raise RecorderSyncError(f"band: {band!r} is not two rising frequencies, such as (1, 10)")
    return low_hz, high_hz


def _positive(name: str, value: float) -> float:
    return _within(name, value, 1e-12, 1e12)


def _optional_positive(name: str, value: float | None) -> float | None:
    return None if value is None else _positive(name, value)


def _within(name: str, value: float, least: float, most: float) -> float:
    from numbers import Real

    if not isinstance(value, Real) or not least <= value <= most:
        raise RecorderSyncError(f"{name}: {value!r} is not a number from {least} to {most}")
    return float(value)


def _table_options(
    columns: Mapping[str, str] | None, sheet: str | None, decimal: str | None, dates: str | None
) -> TableOptions:
    return TableOptions(columns or {}, sheet, decimal, dates)
