"""Commands on scales, and on files of readings. One reading must not wait for ObsPy, SciPy or Matplotlib."""

import json
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.cli.console import Console
from recorder_sync.cli.grammar.parts import table_options
from recorder_sync.cli.grammar.readings import ONE_READING
from recorder_sync.files.text import read_text
from recorder_sync.magnitude.engine.compute import Result, compute
from recorder_sync.magnitude.engine.explain import Step, explain, find_stations, step_lines
from recorder_sync.magnitude.engine.remarks import remark_on
from recorder_sync.magnitude.engine.rows import measuring_scale
from recorder_sync.magnitude.engine.work import Cause
from recorder_sync.magnitude.readings.columns import MEASURES
from recorder_sync.magnitude.readings.files import Additions, read_readings, readings_of
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.output.readings_json import document
from recorder_sync.output.text.readings import format_results, scale_line
from recorder_sync.output.text.scales import describe, list_lines, show_lines
from recorder_sync.scales import DEFAULT_LOCAL, Scale, builtin_names, load_scale
from recorder_sync.scales.file import scale_path
from recorder_sync.scales.forms import FORMS

_COMMAND_LINE = "the command line"


def additions(arguments: Namespace) -> Additions:
    names = ("amplitude_unit", "peak_to_peak", "wood_anderson", "depth_km", "origins", "stations", "responses")
    return Additions(table_options(arguments), *(getattr(arguments, name) for name in names))


def load_scales(names: Sequence[str], arguments: Namespace, console: Console) -> list[Scale]:
    tables = {name: Path(file) for name, file in arguments.scale_tables}
    split = [part.strip() for name in names for part in ([name] if Path(name).is_file() else name.split(","))]
    found = [load_scale(name, tables=tables, reporter=console) for name in dict.fromkeys(split)]
    taken = {name for scale in found for name in FORMS[measuring_scale(scale).formula].tables}
    if unused := [name for name in tables if name not in taken]:
        raise RecorderSyncError(f"--table {unused[0]}: no scale here takes a table of that name")
    if len({scale.name for scale in found}) < len(found):
        raise RecorderSyncError("two of the scales have the same name; change it in one file")
    return found


def magnitude(arguments: Namespace, console: Console) -> int:
    chosen = load_scales(arguments.scales or [DEFAULT_LOCAL], arguments, console)
    _check_options(arguments)
    if arguments.file and arguments.file.is_dir():
        from recorder_sync.output.export.network_readings import read_network  # ObsPy and SciPy are slow to load

        readings = read_network(arguments.file, additions(arguments), console)
    elif arguments.file:
        readings = read_readings(arguments.file, additions(arguments), console)
    else:
        readings = _one_reading(arguments, console)
    options = arguments.extrapolate, arguments.average, not arguments.no_site_terms
    results = [compute(readings, scale, *options) for scale in chosen]
    if arguments.file:
        remark_on(results, console)
    else:
        _refuse_bad(results)
    explained: list[tuple[Result, int, list[Step]]] = []
    for result in results:
        if not arguments.file:
            explained.append((result, 0, explain(result, 0, with_event=False)))
        elif arguments.explain:
            found = find_stations(result, arguments.explain, arguments.event).tolist()
            explained += [(result, index, explain(result, index)) for index in found]
    if arguments.output:
        _write(results, arguments, console)
    if arguments.json:
        explanations = [_named(result, index) | {"steps": list(map(vars, steps))} for result, index, steps in explained]
        console.stream(document(results, {"explanations": explanations, "warnings": console.warnings}))
    elif explained:
        console.result([line for each in explained for line in _explanation(*each, bool(arguments.file))][:-1])
    else:
        console.result(format_results(results, arguments.all_stations))
    return 0


def _check_options(arguments: Namespace) -> None:
    given = [name for name in ONE_READING if getattr(arguments, name) is not None]
    if arguments.file and given:
        raise RecorderSyncError(f"--{given[0].replace('_', '-')} describes one reading, so it cannot go with a file")
    if not arguments.file and not any(name in given for names in MEASURES.values() for name in names):
        raise RecorderSyncError("give a file of readings, or one reading, as in --wa-mm 1 --hypocentral-km 100")
    for option, needed in (("event", "explain"), ("format", "output")):
        if getattr(arguments, option) and not getattr(arguments, needed):
            raise RecorderSyncError(f"--{option} goes with --{needed}")
    if (output := arguments.output) and output.exists():
        inputs = (arguments.file, arguments.origins, arguments.stations, arguments.responses)
        if output.is_dir() or any(path and path.exists() and output.samefile(path) for path in inputs):
            raise RecorderSyncError(f"{output}: is a folder or one of the inputs; choose another --output")
    if output and output.suffix.lower() in (".xlsx", ".xls", ".ods", ".json", ".xml"):
        raise RecorderSyncError(f"{output}: --output writes CSV or cards, so name it .csv or .txt")


def _one_reading(arguments: Namespace, console: Console) -> Readings:
    columns = {name: [value] for name in ONE_READING if (value := getattr(arguments, name)) is not None}
    readings = readings_of(columns, _COMMAND_LINE, additions(arguments), console)
    readings.lines[:] = 0
    readings.unused_headers = None  # so what is missing is told as a reason, and not as a missing column
    return readings


def _refuse_bad(results: Sequence[Result]) -> None:
    for result in results:
        reason, cause = list(result.work.reasons)[result.work.reason_codes[0]]
        if cause in (Cause.BAD, Cause.INCOMPLETE, Cause.OTHER_SCALE):
            advice = "; give --hypocentral-km or --epicentral-km" * (reason == "no distance")
            raise RecorderSyncError(f"{result.scale.name} cannot use this reading: {reason}{advice}")


def _named(result: Result, index: int) -> dict[str, object]:
    readings, stations = result.readings, result.stations
    return {
        "event": readings.events.names[stations.event[index]],
        "station": readings.station_ids()[stations.first_reading[index]],
        "scale": result.scale.name,
    }


def _explanation(result: Result, index: int, steps: list[Step], from_file: bool) -> list[str]:
    if from_file:
        return [
            "Event {event}, station {station}".format(**_named(result, index)),
            scale_line(result),
            *step_lines(steps),
            "",
        ]
    value, label = result.averages.magnitude[0], result.scale.label
    size = f"{label} {value:.2f}" + ", extrapolated" * bool(result.extrapolated[0]) if value == value else f"no {label}"
    lines = [f"{size} ({result.scale.name}; {result.scale.citation})", *step_lines(steps)]
    if result.scale.formula == "moment" and value == value:
        lines.append(f"  energy {result.moment_and_energy()[1][0]:.3g} J")
    return [*lines, ""]


def _write(results: Sequence[Result], arguments: Namespace, console: Console) -> None:
    from recorder_sync.output.export import readings as files

    if arguments.format == "cards":
        files.write_cards(arguments.output, results[0], console)
    else:
        writers = {"stations": files.write_stations, "events": files.write_events}
        writers.get(arguments.format, files.write_readings)(arguments.output, results)


def scales(arguments: Namespace, console: Console) -> int:
    every = [load_scale(name) for name in builtin_names()]
    if arguments.json:
        console.stream([json.dumps({"scales": list(map(describe, every))}, indent=1), "\n"])
    else:
        console.result([*list_lines(every), "", "`recorder-sync scales show NAME` gives a scale's formula and terms."])
    return 0


def show_scale(arguments: Namespace, console: Console) -> int:
    found = load_scales([arguments.name], arguments, console)
    if arguments.json:
        console.stream([json.dumps({"scales": list(map(describe, found))}, indent=1), "\n"])
    elif arguments.toml:
        console.result(read_text(scale_path(arguments.name)).splitlines())
    else:
        console.result([line for scale in found for line in show_lines(scale)])
    return 0


def plot_scales(arguments: Namespace, console: Console) -> int:
    from recorder_sync.output.plots import scales as plot

    found = load_scales(arguments.names or builtin_names(), arguments, console)
    if not arguments.names:
        found = [scale for scale in found if scale.formula == "local" and not scale.paper_record.stations]
    plot.plot_scales(found, arguments.output)
    console.result([f"Drawn in {arguments.output}, each over its own range and without site terms."])
    return 0


def export_scale(arguments: Namespace, console: Console) -> int:
    from recorder_sync.output.export.seiscomp import seiscomp_config

    scale = load_scale(arguments.name, reporter=console)
    text = seiscomp_config(scale, console, arguments.type, arguments.network_code, arguments.depth_km)
    console.result(text.splitlines())
    return 0
