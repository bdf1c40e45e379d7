"""What goes into a fit, and the files and text that come out."""

import hashlib
import json
import time
import tomllib
from argparse import Namespace
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path

from recorder_sync import __version__
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.cli.commands.readings import additions
from recorder_sync.cli.console import Console
from recorder_sync.files.text import read_text
from recorder_sync.magnitude.fit.outcome import Json
from recorder_sync.magnitude.fit.review import Review
from recorder_sync.magnitude.fit.scale_file import Draft
from recorder_sync.magnitude.fit.study import Study, carry_out
from recorder_sync.magnitude.readings.files import read_readings
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.output.text.fit import text_lines
from recorder_sync.scales import DEFAULT_DURATION, DEFAULT_LOCAL, LocalScale, Scale, builtin_names, load_scale
from recorder_sync.scales.file import scale_keys

_NOT_OPTIONS = ("module", "function", "file", "json", "output", "report", "no_files")
_OPTION_NAMES = {"table_columns": "column", "scale_tables": "table", "scales": "scale"}


@dataclass(frozen=True)
class Source:
    """Readings, with the scales that are in use for them."""

    readings: Readings
    tables: Mapping[str, Path]
    site_terms: Callable[[Scale], Mapping[str, float]]
    local_scale: str = DEFAULT_LOCAL
    duration_scale: str = DEFAULT_DURATION

    def scale(self, name: str | None) -> tuple[Scale, Json]:
        scale = load_scale(name or self.local_scale, tables=self.tables)
        if scale.unlisted != "refuse":
            log_s = self.site_terms(scale)
            unlisted, foreign = scale.unlisted if log_s else "use", scale.foreign_sites and log_s is scale.log_s
            scale = replace(scale, log_s=log_s, unlisted=unlisted, foreign_sites=foreign)
        return scale, scale_keys(name or self.local_scale)


def _tables(arguments: Namespace) -> dict[str, Path]:
    return {name: Path(file) for name, file in arguments.scale_tables}


def read_source(arguments: Namespace, console: Console, scale: str | None) -> Source:
    """A network measures its amplitudes as `scale` wants them."""
    console.progress(f"reading {arguments.file}")
    if arguments.file.is_dir():
        source = _network_source(arguments, console, scale)
    else:
        readings = read_readings(arguments.file, additions(arguments), console)
        source = Source(readings, _tables(arguments), partial(_terms_in_file, readings))
    # From here on the old scale has the file's terms, which would otherwise be applied again, or to the new scale.
    labels = {name: column for name, column in source.readings.labels.items() if name != "site_term_scale"}
    source = replace(source, readings=replace(source.readings, labels=labels))
    return replace(source, site_terms=lambda _: {}) if arguments.no_site_terms else source


def _terms_in_file(readings: Readings, scale: Scale) -> Mapping[str, float]:
    """A network's export says which terms were applied."""
    rows = readings.text("site_term_scale").where(lambda name: name == scale.name)
    if not rows.any() or "site_term" not in readings.values:
        return scale.log_s
    terms = zip(readings.station_ids().take(rows).texts(), readings.values["site_term"][rows].tolist(), strict=True)
    return {station.upper(): term for station, term in terms if term == term}


def _network_source(arguments: Namespace, console: Console, scale: str | None) -> Source:
    from recorder_sync.magnitude.method import site_term
    from recorder_sync.network.folder import Network
    from recorder_sync.output.export.network_readings import read_network  # ObsPy is slow to load

    folder = arguments.file
    is_local = scale and isinstance(load_scale(scale, tables=_tables(arguments)), LocalScale)
    readings = read_network(folder, additions(arguments), console, scale if is_local else None, any_range=True)
    with Network(folder, console, create=False) as network:
        names = network.file.scale, network.file.duration_scale

    def site_terms(scale: Scale) -> Mapping[str, float]:
        terms = {station.upper(): site_term(network, scale, station) for station in network.file.stations}
        return {station: term for station, term in terms.items() if term is not None}

    local, duration = (str(folder / name) if name.lower().endswith(".toml") else name for name in names)
    return Source(readings, _tables(arguments), site_terms, local, duration)


@dataclass(frozen=True)
class Files:
    scale: Path
    report: Path


def plan_files(arguments: Namespace) -> Files:
    """A name that was not asked for replaces nothing, since a network may be using the last fit's scale."""
    output, report = getattr(arguments, "output", None), arguments.report
    if arguments.no_files and (output or report):
        raise RecorderSyncError("--no-files cannot go with --output or --report")
    for path, option, suffix in ((output, "--output", ".toml"), (report, "--report", ".html")):
        if path and (path.suffix.lower() != suffix or path.is_dir()):
            raise RecorderSyncError(f"{path}: {option} takes the name of a file that ends in {suffix}")
    if output and output.exists():
        if output.resolve() in _scales_in_use(arguments):
            raise RecorderSyncError(
                f"{output}: is the scale that the fit starts from, or a network's own; choose another --output"
            )
        if not _is_fitted(output):
            raise RecorderSyncError(f"{output}: exists, and no fit wrote it; choose another --output")
    if output and output.stem.lower() in builtin_names():
        raise RecorderSyncError(f"{output}: a scale is named after its file, and {output.stem} is built in")
    if not output:
        stem = f"{arguments.file.resolve().stem}-{arguments.function}"
        names = (Path(f"{stem}-{number}.toml" if number > 1 else f"{stem}.toml") for number in count(1))
        output = next(path for path in names if not path.exists() and not path.with_suffix(".html").exists())
    return Files(output, report or output.with_suffix(".html"))


def _scales_in_use(arguments: Namespace) -> list[Path]:
    """Replacing a network's would change every magnitude before anyone had seen the report."""
    from recorder_sync.network.file import parse_network_file  # slow to load

    paths = [Path(arguments.scale)] if arguments.scale else []
    for folder in (arguments.file, arguments.output.parent):
        if (path := folder / "network.toml").is_file():
            file = parse_network_file(read_text(path), str(path))
            paths += [folder / file.scale, folder / file.duration_scale]
    return [path.resolve() for path in paths]


def _is_fitted(path: Path) -> bool:
    try:
        return "fit" in tomllib.loads(path.read_text("utf-8"))
    except ValueError:
        return False


def draft_of(files: Files, arguments: Namespace, authors: str, keys: Json, keeps_distance_terms: bool = False) -> Draft:
    citation = f"Fitted to {arguments.file.resolve().name} after {authors}"
    keys = {key: value for key, value in keys.items() if key != "distance_terms" or keeps_distance_terms}
    unlisted = "use" if getattr(arguments, "no_probation", False) else "probation"
    return Draft(files.scale, citation, keys, _tables(arguments), getattr(arguments, "reliable_within", 0), unlisted)


def _record(arguments: Namespace) -> Json:
    """Enough to do it again."""

    def written(value: object) -> object:
        if isinstance(value, list):
            return list(map(written, value))
        return "=".join(value) if isinstance(value, tuple) else str(value) if isinstance(value, Path) else value

    record = {"command": f"fit {arguments.function}", "data": str(arguments.file)}
    if arguments.file.is_file():
        with arguments.file.open("rb") as file:
            record["sha256"] = hashlib.file_digest(file, "sha256").hexdigest()
    options = {
        _OPTION_NAMES.get(name, name).replace("_", "-"): written(value)
        for name, value in vars(arguments).items()
        if name not in _NOT_OPTIONS and value is not None and value is not False and value != []
    }
    return record | {"made": times.iso(time.time_ns())[:19] + "Z", "version": __version__, "options": options}


def deliver_fit(study: Study, files: Files, arguments: Namespace, console: Console) -> int:
    findings = carry_out(study, console)
    document = findings.document
    if not arguments.no_files:
        from recorder_sync.output.plots import fit as plots  # Matplotlib is slow to load
        from recorder_sync.output.report import fit as report  # Matplotlib is slow to load

        console.progress("drawing")
        record = _record(arguments)
        summary = {key: document[key] for key in ("assigned", "used", "held_out", "unsettled")}
        study.draft.write(findings.fit, {"replaces": study.old.name, **record, **summary})
        title = f"{findings.new.name}: a fitted scale"
        report.write_report(files.report, title, document, plots.fit_plots(findings), record, console.warnings)
    return _print(document, {"scale_file": files.scale, "report": files.report}, arguments, console)


def deliver_review(review: Review, files: Files, arguments: Namespace, console: Console) -> int:
    if not arguments.no_files:
        from recorder_sync.output.plots import fit as plots
        from recorder_sync.output.report import fit as report

        title = "Review of " + " and ".join(each["scale"]["name"] for each in review.document["reviews"])
        drawn = plots.review_plots(review)
        report.write_report(files.report, title, review.document, drawn, _record(arguments), console.warnings)
    return _print(review.document, {"report": files.report}, arguments, console)


def _print(document: Json, paths: Mapping[str, Path], arguments: Namespace, console: Console) -> int:
    if arguments.json:
        written = {key: None if arguments.no_files else str(path) for key, path in paths.items()}
        console.stream([json.dumps(document | written | {"warnings": console.warnings}, allow_nan=False), "\n"])
    else:
        written_to = [] if arguments.no_files else ["", "Written: " + " and ".join(map(str, paths.values()))]
        console.result([*text_lines(document), *written_to])
    return 0
