"""Commands for calibration pulses, bench work and instruments' epochs."""

from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from recorder_sync.api.bench import fit_pulses, fit_sweep, motor_constant_n_a
from recorder_sync.api.network import open_network
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.times import optional_datetime, to_datetime
from recorder_sync.calibration.sweep import SweepFit
from recorder_sync.cli.console import Console
from recorder_sync.instrument.parts import ResponseParts
from recorder_sync.output.text.calibration import fired_lines, history_lines, motor_lines, pulse_lines, sweep_lines
from recorder_sync.output.text.epochs import accepted_lines, change_lines, gap_errors, listing_lines


def pulse(arguments: Namespace, console: Console) -> int:
    fits = fit_pulses(
        arguments.file,
        column=arguments.column,
        rate=arguments.rate,
        motor_n_a=arguments.motor_n_a,
        mass_kg=arguments.mass_kg,
        current_ma=arguments.current_ma,
        sheet=arguments.sheet,
        decimal=arguments.decimal,
        dates=arguments.dates,
        plot=arguments.plot,
        reporter=console,
    )
    return console.show(fits, lambda: pulse_lines(fits), errors=())


def history(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        found = network.calibration.history(arguments.name, plot=arguments.plot)
    return console.show(found, lambda: history_lines(found, arguments.all), errors=())


def accept(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        result = network.calibration.accept(
            arguments.name, start=optional_datetime(arguments.start), coil=arguments.coil, dry_run=arguments.dry_run
        )
    return console.show(result, lambda: accepted_lines(result, network.folder, arguments.dry_run), errors=())


def fire(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        fired = network.calibration.fire(
            *arguments.urls, new_baseline=arguments.new_baseline, baud=arguments.baud, timeout=arguments.timeout
        )
    return console.show(fired, lambda: fired_lines(fired), fired.errors)


def motor(arguments: Namespace, console: Console) -> int:
    motor_n_a = motor_constant_n_a(
        weight_g=arguments.weight_g,
        lift_deflection=arguments.lift_deflection,
        current_ma=arguments.current_ma,
        current_deflection=arguments.current_deflection,
    )
    return console.show({"motor_n_a": motor_n_a}, lambda: motor_lines(motor_n_a), errors=())


def sweep(arguments: Namespace, console: Console) -> int:
    fit = _fit_sweep(arguments, console, arguments.plot)
    return console.show(fit, lambda: sweep_lines(fit), errors=())


def list_epochs(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        listing = network.calibration.epochs(arguments.name)
    return console.show(listing, lambda: listing_lines(listing), gap_errors(listing))


def swap(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        result = network.calibration.swap(
            arguments.name,
            _response(arguments, console),
            start=to_datetime(arguments.start),
            end=optional_datetime(arguments.end),
            source=arguments.source,
            replace=arguments.replace,
            note=arguments.note,
            pulse_m_s2=arguments.pulse_m_s2,
            reversed=arguments.reversed,
            dry_run=arguments.dry_run,
        )
    return console.show(result, lambda: change_lines(result, network.folder, arguments.dry_run), errors=())


def _response(arguments: Namespace, console: Console) -> ResponseParts | Path | SweepFit:
    """Returns the response from whichever of the three groups of options was used."""
    parts = ResponseParts(**{each.name: getattr(arguments, each.name) for each in fields(ResponseParts)})
    file: Path | None = arguments.response
    ways = sum(map(bool, (parts != ResponseParts(), file, arguments.sweep)))
    if ways > 1 or not (ways or arguments.pulse_m_s2 or arguments.reversed):
        raise RecorderSyncError("describe the sensor in one way: by its parts (see --help), --response or --sweep")
    if arguments.sweep:
        return _fit_sweep(arguments, console)
    if arguments.motor_n_a or arguments.mass_kg or arguments.current_ma:
        raise RecorderSyncError("--motor-n-a, --mass-kg and --current-ma go with --sweep; see --pulse-m-s2")
    return file or parts


def _fit_sweep(arguments: Namespace, console: Console, plot: Path | None = None) -> SweepFit:
    return fit_sweep(
        arguments.sweep,
        band=arguments.band,
        motor_n_a=arguments.motor_n_a,
        mass_kg=arguments.mass_kg,
        current_ma=arguments.current_ma,
        columns=dict(arguments.table_columns),
        sheet=arguments.sheet,
        decimal=arguments.decimal,
        dates=arguments.dates,
        plot=plot,
        reporter=console,
    )
