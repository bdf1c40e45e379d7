"""The pictures of the report on a fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.assessment import HeldOut
from recorder_sync.magnitude.fit.bins import default_edges
from recorder_sync.magnitude.fit.curves import minus_log_a0
from recorder_sync.magnitude.fit.method_results import (
    BinnedAttenuation,
    DistanceTerm,
    DurationFit,
    FeltFit,
    JointFit,
    NodeAttenuation,
    ParametricAttenuation,
    SitesFit,
    SiteTrend,
    WilkieFit,
)
from recorder_sync.magnitude.fit.results import FitResult, SiteStatus, SiteTerm
from recorder_sync.magnitude.fit.review import percentiles_by_distance
from recorder_sync.magnitude.fit.study import Workings
from recorder_sync.output.plots.fit_parts import (
    FAINT,
    NEW,
    OLD,
    Plots,
    draw_percentiles,
    draw_points,
    draw_zero,
    floats,
    label,
    middles_km,
    plot_change,
    plot_recurrence,
)

_MOST_NAMES = 60


def fit_plots(result: FitResult, workings: Workings) -> Plots:
    """Draws what the method fitted, the site terms, the held-out residuals, and the change in the catalogue."""
    plots, across = Plots(), f"{result.fitted_scale.distance} distance, km"
    names = result.scale.replaces, result.scale.name
    match result:
        case JointFit(attenuation=BinnedAttenuation()):
            _distance_terms(plots, result.distance, across)
        case JointFit(attenuation=NodeAttenuation() | ParametricAttenuation()):
            _attenuation(plots, result, workings, floats(result.events.values()))
        case WilkieFit():
            assert workings.assigned
            _attenuation(plots, result, workings, workings.assigned.magnitude)
        case DurationFit() | FeltFit():
            _against_assigned(plots, result, workings)
        case SitesFit():
            _site_trends(plots, result.trends)
    if not (isinstance(result, DurationFit) and result.station_fits):  # a station's own formula needs no term
        _site_terms(plots, result.sites)
    if workings.held_out:
        _held_out(plots, workings.held_out, names, across)
    plot_change(plots, workings.before, workings.after, names)
    plot_recurrence(plots, result.catalogue.recurrence, names)
    return plots


def _logarithmic(axes: Axes, least: float, most: float) -> None:
    """Makes the horizontal axis logarithmic if its values span more than a factor of ten."""
    if least > 0 and most > 10 * least:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _distance_terms(plots: Plots, bins: Sequence[DistanceTerm], across: str) -> None:
    with plots.axes("The distance terms, with their 95% intervals.", across, "D") as axes:
        draw_zero(axes)
        km = middles_km(bins)
        terms, intervals = floats(each.term for each in bins), floats(each.ci95 for each in bins)
        half_widths_km = floats(each.to_km for each in bins) - km
        axes.errorbar(km, terms, intervals, half_widths_km, "o", color=NEW, markersize=3.5, linewidth=1)


def _held_out(plots: Plots, held: HeldOut, names: Sequence[str], across: str) -> None:
    if np.isnan(held.distance_km + held.residuals(held.after)).all():
        return
    caption = "Station less event magnitude on events held out of the fit: the median, and from 20% to 80%."
    edges_km = default_edges(float(np.nanmax(held.distance_km)))
    with plots.axes(caption, across, "residual") as axes:
        for magnitudes, colour, name in zip((held.before, held.after), (OLD, NEW), names, strict=True):
            bins = percentiles_by_distance(held.distance_km, held.residuals(magnitudes), edges_km)
            draw_percentiles(axes, bins, colour, name, outer=False)


def _attenuation(plots: Plots, result: FitResult, workings: Workings, event_sizes: Floats) -> None:
    used, new, old = workings.estimate.used, result.fitted_scale, workings.old
    log_s = {site.station: site.log_s or 0 for site in result.sites}
    implied = event_sizes[used.event] - used.value + used.station.numbers(lambda name: log_s.get(name, 0))
    km = np.geomspace(used.distance_km.min(), used.distance_km.max(), 200)
    caption = "The new curve and the old. Each dot is a reading, less its event's size and its site term."
    with plots.axes(caption, f"{new.distance} distance, km", "-log A0") as axes:
        draw_points(axes, used.distance_km, implied)
        axes.plot(km, minus_log_a0(old, km), color=OLD, label=label(old.name))
        axes.plot(km, minus_log_a0(new, km), color=NEW, label=label(new.name))
        _logarithmic(axes, km[0], km[-1])


def _against_assigned(plots: Plots, result: DurationFit | FeltFit, workings: Workings) -> None:
    assert workings.assigned
    used, assigned, given = workings.estimate.used, workings.assigned, result.fitted_scale.coefficients
    if isinstance(result, FeltFit):
        measured, across, words = np.exp(used.value), "felt radius, km", "the new scale"
        line = given["constant"] + given["ln_radius"] * used.value
    else:
        measured, across, words = 10**used.value, "duration, s", "the common coefficients"
        distance_km = float(np.median(np.nan_to_num(used.distance_km)))
        line = given["constant"] + given["log_duration"] * used.value ** given["exponent"]
        if given["per_km"]:
            line, words = line + given["per_km"] * distance_km, f"{words} at {distance_km:.0f} km"
    order = np.argsort(measured)
    with plots.axes(f"Each reading against {assigned.source}, and {words}.", across, "assigned magnitude") as axes:
        draw_points(axes, measured, assigned.magnitude[used.event])
        axes.plot(measured[order], line[order], color=NEW)
        _logarithmic(axes, measured.min(), measured.max())


def _station_axis(axes: Axes, stations: Sequence[str]) -> Floats:
    """Sets the stations along the horizontal axis, by name if they fit, and returns their places."""
    places = np.arange(len(stations), dtype=np.float64)
    draw_zero(axes)
    if len(stations) <= _MOST_NAMES:
        axes.set_xticks(places, [name[:9] for name in stations], rotation=90, fontsize=8 if len(stations) < 35 else 6)
        axes.set_position((0.125, 0.21, 0.855, 0.77))
    else:
        axes.set_xlabel("stations, in order")
    return places


def _site_terms(plots: Plots, every: Sequence[SiteTerm]) -> None:
    sites = sorted((site for site in every if site.log_s is not None), key=lambda site: site.log_s or 0)
    if not sites:
        return
    terms, intervals = floats(site.log_s for site in sites), floats(site.ci95 or 0 for site in sites)
    reliable = np.array([site.status is SiteStatus.RELIABLE for site in sites])
    with plots.axes("The site terms, with their 95% intervals. Grey ones are not reliable yet.", "", "log S") as axes:
        places = _station_axis(axes, [site.station for site in sites])
        for rows, colour in ((reliable, NEW), (~reliable, FAINT)):
            if rows.any():
                axes.errorbar(
                    places[rows], terms[rows], intervals[rows], fmt="o", color=colour, markersize=3.5, linewidth=1
                )
        reach = 1.5 * np.abs(terms).max() + 0.1  # one station's huge interval must not hide the rest
        lowest, highest = axes.get_ylim()
        axes.set_ylim(max(lowest, -reach), min(highest, reach))


def _site_trends(plots: Plots, trends: Sequence[SiteTrend]) -> None:
    for words, slopes in (
        ("per magnitude unit", [(each.station, each.per_magnitude, each.per_magnitude_ci95) for each in trends]),
        ("per 100 km", [(each.station, each.per_100_km, each.per_100_km_ci95) for each in trends]),
    ):
        if known := [(station, slope, ci95) for station, slope, ci95 in slopes if slope is not None]:
            stations, values, intervals = zip(*known, strict=True)
            caption = f"The change in each station's correction {words}, with its 95% interval. It should be zero."
            with plots.axes(caption, "", f"change {words}") as axes:
                places = _station_axis(axes, stations)
                axes.errorbar(
                    places, floats(values), floats(intervals), fmt="o", color=NEW, markersize=3.5, linewidth=1
                )
