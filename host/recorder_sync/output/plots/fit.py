"""The pictures of the reports on a fit and on a review."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.bins import default_edges
from recorder_sync.magnitude.fit.curves import old_curve
from recorder_sync.magnitude.fit.outcome import Json
from recorder_sync.magnitude.fit.review import Review, percentiles_by_distance
from recorder_sync.magnitude.fit.study import Findings
from recorder_sync.output.pages import Picture, picture

_OLD, _NEW, _FAINT = "#c46a00", "#0b5cad", "#7d8898"
_MOST_POINTS = 4000
_MOST_NAMES = 60


@dataclass
class Plots:
    """Each picture with its caption."""

    drawn: list[tuple[Picture, str]]

    @contextmanager
    def axes(self, caption: str, across: str, up: str) -> Iterator[Axes]:
        with picture(5.4, 3.5) as new:
            new.figure.set_layout_engine("none")  # a fixed frame draws twice as fast, and lines the pictures up
            axes = new.figure.add_axes((0.125, 0.15, 0.855, 0.83), xlabel=across, ylabel=up)
            axes.grid(color="#e4e8ee")
            axes.set_axisbelow(True)
            yield axes
            if lines := axes.get_legend_handles_labels()[0]:
                axes.legend(lines, [str(line.get_label()).strip() for line in lines], frameon=False)
        self.drawn.append((new, caption))


def _label(name: str) -> str:
    return f" {name}"  # Matplotlib hides a label that begins with an underscore


def _column(rows: Sequence[Json], key: str) -> Floats:
    return np.array([row[key] for row in rows], np.float64)


def _middles_km(rows: Sequence[Json]) -> Floats:
    return (_column(rows, "from_km") + _column(rows, "to_km")) / 2


def _points(axes: Axes, across: Floats, up: Floats, colour: str = _FAINT, label: str | None = None) -> None:
    step = len(across) // _MOST_POINTS + 1
    size, alpha = (5, 0.7) if len(across) < 1000 else (3, 0.4)
    axes.plot(across[::step], up[::step], ".", color=colour, markersize=size, alpha=alpha, mew=0, label=label)


def _logarithmic(axes: Axes, least: float, most: float) -> None:
    if least > 0 and most > 10 * least:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _percentiles(axes: Axes, rows: Sequence[Json], colour: str, name: str, outer: bool) -> None:
    km = _middles_km(rows)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.fill_between(km, _column(rows, "p20"), _column(rows, "p80"), color=colour, alpha=0.16, linewidth=0)
    for key in ("p10", "p90") if outer else ():
        axes.plot(km, _column(rows, key), ":", color=colour)
    axes.plot(km, _column(rows, "p50"), "o-", color=colour, markersize=3.5, label=_label(name))


def _recurrence(plots: Plots, found: Sequence[Json], names: Sequence[str]) -> None:
    caption = "Gutenberg-Richter: events of at least each size. The line is fitted from completeness, which is dotted."
    with plots.axes(caption, "magnitude", "events") as axes:
        for each, name, colour in zip(found, names, (_OLD, _NEW)[-len(found) :], strict=True):
            if not each["events"]:
                continue
            sizes = np.array(each["magnitudes"])
            label = _label(name if each["b"] is None else f"{name}: b = {each['b']:.2f}")
            axes.semilogy(sizes, np.cumsum(each["counts"][::-1])[::-1], "o", color=colour, markersize=3.5, label=label)
            if each["b"] is not None:
                ends = np.array([each["completeness"], min(sizes[-1], each["a"] / each["b"])])
                axes.plot(ends, 10 ** (each["a"] - each["b"] * ends), color=colour, linewidth=1)
                axes.axvline(each["completeness"], color=colour, linestyle=":", linewidth=1)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())


def _change(plots: Plots, before: Floats, after: Floats, names: Sequence[str]) -> None:
    if not np.isnan(after - before).all():
        with plots.axes(
            f"How each event would change from {names[0]} to {names[1]}.", "magnitude before", "change"
        ) as axes:
            axes.axhline(0, color="black", linewidth=0.6)
            _points(axes, before, after - before, _NEW)


def fit_plots(findings: Findings) -> Plots:
    plots, document, study = Plots([]), findings.document, findings.study
    names = study.old.name, findings.new.name
    if bins := document.get("distance"):
        with plots.axes(
            "The distance terms, with their 95% intervals.", f"{findings.new.distance} distance, km", "D"
        ) as axes:
            axes.axhline(0, color="black", linewidth=0.6)
            widths_km = _column(bins, "to_km") - _middles_km(bins)
            axes.errorbar(
                _middles_km(bins),
                _column(bins, "term"),
                _column(bins, "ci95"),
                widths_km,
                "o",
                color=_NEW,
                markersize=3.5,
                linewidth=1,
            )
    if "curve" in document or study.method == "wilkie":
        _attenuation(plots, findings)
    if study.method in ("duration", "felt"):
        _against_assigned(plots, findings)
    if study.method == "sites":
        _site_trends(plots, document["trends"])
    if not document.get("boards") or not document["station_fits"]:
        _sites(plots, [site for site in document["sites"] if site["log_s"] is not None])
    if (held := findings.held_out) and not np.isnan(held.distance_km + held.residuals(held.after)).all():
        caption = "Station less event magnitude on events held out of the fit: the median, and from 20% to 80%."
        edges_km = default_edges(float(np.nanmax(held.distance_km)))
        with plots.axes(caption, f"{findings.new.distance} distance, km", "residual") as axes:
            for values, colour, name in zip((held.before, held.after), (_OLD, _NEW), names, strict=True):
                _percentiles(
                    axes,
                    percentiles_by_distance(held.distance_km, held.residuals(values), edges_km),
                    colour,
                    name,
                    False,
                )
    _change(plots, findings.before, findings.after, names)
    _recurrence(plots, document["catalogue"]["recurrence"], names)
    return plots


def _attenuation(plots: Plots, findings: Findings) -> None:
    document, used, new, old = findings.document, findings.fit.used, findings.new, findings.study.old
    sizes = (
        findings.study.assigned.magnitude
        if findings.study.assigned
        else np.array([*document["events"].values()], np.float64)
    )
    log_s = {site["station"]: site["log_s"] or 0 for site in document["sites"]}
    km = np.geomspace(used.distance_km.min(), used.distance_km.max(), 200)
    caption = "The new curve and the old. Each dot is a reading, less its event's size and its site term."
    with plots.axes(caption, f"{new.distance} distance, km", "-log A0") as axes:
        _points(
            axes,
            used.distance_km,
            sizes[used.event] - used.value + used.station.numbers(lambda name: log_s.get(name, 0)),
        )
        axes.plot(km, old_curve(old, km), color=_OLD, label=_label(old.name))
        axes.plot(km, old_curve(new, km), color=_NEW, label=_label(new.name))
        _logarithmic(axes, km[0], km[-1])


def _against_assigned(plots: Plots, findings: Findings) -> None:
    assert findings.study.assigned
    used, assigned = findings.fit.used, findings.study.assigned
    is_felt = findings.study.method == "felt"
    measured, across = (np.exp(used.value), "felt radius, km") if is_felt else (10**used.value, "duration, s")
    order = np.argsort(measured)
    given = findings.new.coefficients
    if is_felt:
        line, words = given["constant"] + given["ln_radius"] * used.value, "the new scale"
    else:
        distance_km = float(np.median(np.nan_to_num(used.distance_km)))
        line = (
            given["constant"] + given["log_duration"] * used.value ** given["exponent"] + given["per_km"] * distance_km
        )
        words = "the common coefficients" + f" at {distance_km:.0f} km" * bool(given["per_km"])
    with plots.axes(f"Each reading against {assigned.source}, and {words}.", across, "assigned magnitude") as axes:
        _points(axes, measured, assigned.magnitude[used.event])
        axes.plot(measured[order], line[order], color=_NEW)
        _logarithmic(axes, measured.min(), measured.max())


def _by_station(axes: Axes, rows: Sequence[Json]) -> Floats:
    places = np.arange(len(rows), dtype=np.float64)
    axes.axhline(0, color="black", linewidth=0.6)
    if len(rows) <= _MOST_NAMES:
        axes.set_xticks(places, [row["station"][:9] for row in rows], rotation=90, fontsize=8 if len(rows) < 35 else 6)
        axes.set_position((0.125, 0.21, 0.855, 0.77))
    else:
        axes.set_xlabel("stations, in order")
    return places


def _sites(plots: Plots, sites: list[Json]) -> None:
    if not sites:
        return
    sites = sorted(sites, key=lambda site: site["log_s"])
    with plots.axes("The site terms, with their 95% intervals. Grey ones are not reliable yet.", "", "log S") as axes:
        places, reliable = _by_station(axes, sites), np.array([site["status"] == "reliable" for site in sites])
        for rows, colour in ((reliable, _NEW), (~reliable, _FAINT)):
            if rows.any():
                values, intervals = _column(sites, "log_s")[rows], np.nan_to_num(_column(sites, "ci95")[rows])
                axes.errorbar(places[rows], values, intervals, fmt="o", color=colour, markersize=3.5, linewidth=1)
        reach = 1.5 * np.abs(_column(sites, "log_s")).max() + 0.1  # one station's huge interval must not hide the rest
        axes.set_ylim(max(axes.get_ylim()[0], -reach), min(axes.get_ylim()[1], reach))


def _site_trends(plots: Plots, trends: list[Json]) -> None:
    for key, words in (("per_magnitude", "per magnitude unit"), ("per_100_km", "per 100 km")):
        if rows := [row for row in trends if row[key] is not None]:
            caption = f"The change in each station's correction {words}, with its 95% interval. It should be zero."
            with plots.axes(caption, "", f"change {words}") as axes:
                values, intervals = _column(rows, key), _column(rows, f"{key}_ci95")
                axes.errorbar(
                    _by_station(axes, rows), values, intervals, fmt="o", color=_NEW, markersize=3.5, linewidth=1
                )


def review_plots(review: Review) -> Plots:
    plots, reviews = Plots([]), review.document["reviews"]
    names, across = [each["scale"]["name"] for each in reviews], f"{review.document['distance']} distance, km"
    reach = 1.1 * max(
        [0.1, *(abs(row[key] or 0) for each in reviews for row in each["by_distance"] for key in ("p10", "p90"))]
    )
    for each, name, colour in zip(reviews, names, (_OLD, _NEW)[-len(names) :], strict=True):
        caption = f"{name}: station less event magnitude: the median, from 20% to 80%, and dotted 10% and 90%."
        with plots.axes(caption, across, "residual") as axes:
            _percentiles(axes, each["by_distance"], colour, name, True)
            axes.set_ylim(-reach, reach)
    for key, words in (("epicentre_zones", "the epicentre"), ("ray_zones", "the middle of the ray")):
        for each, name in ((each, name) for each, name in zip(reviews, names, strict=True) if each[key]):
            with plots.axes(f"{name}: median residuals by the zone of {words}.", across, "residual") as axes:
                axes.axhline(0, color="black", linewidth=0.6)
                for zone in each[key]:
                    rows = zone["by_distance"]
                    axes.plot(_middles_km(rows), _column(rows, "p50"), "o-", markersize=3.5, label=_label(zone["zone"]))
                axes.set_ylim(min(-reach, axes.get_ylim()[0]), max(reach, axes.get_ylim()[1]))
    if len(names) == 2:
        _change(plots, review.magnitudes[0], review.magnitudes[1], names)
    _recurrence(plots, [each["recurrence"] for each in reviews], names)
    return plots
