"""The pictures of the report on a scale's review."""

from recorder_sync.magnitude.fit.review import ReviewWorkings
from recorder_sync.magnitude.fit.review_results import ScaleReview
from recorder_sync.output.plots.fit_parts import (
    Plots,
    colours,
    draw_percentiles,
    draw_zero,
    floats,
    label,
    middles_km,
    plot_change,
    plot_recurrence,
)


def review_plots(review: ScaleReview, workings: ReviewWorkings) -> Plots:
    """Draws each scale's residuals by distance and by zone, on one vertical range, and then the catalogue."""
    plots, reviews, across = Plots(), review.reviews, f"{review.distance} distance, km"
    names = [each.scale.name for each in reviews]
    extremes = (abs(value or 0) for each in reviews for row in each.by_distance for value in (row.p10, row.p90))
    reach = 1.1 * max(0.1, *extremes)
    for each, name, colour in zip(reviews, names, colours(len(names)), strict=True):
        caption = f"{name}: station less event magnitude: the median, from 20% to 80%, and dotted 10% and 90%."
        with plots.axes(caption, across, "residual") as axes:
            draw_percentiles(axes, each.by_distance, colour, name, outer=True)
            axes.set_ylim(-reach, reach)
    for name, point, zones in (
        *((each.scale.name, "the epicentre", each.epicentre_zones) for each in reviews),
        *((each.scale.name, "the middle of the ray", each.ray_zones) for each in reviews),
    ):
        if not zones:
            continue
        with plots.axes(f"{name}: median residuals by the zone of {point}.", across, "residual") as axes:
            draw_zero(axes)
            for zone in zones:
                medians = floats(row.p50 for row in zone.by_distance)
                axes.plot(middles_km(zone.by_distance), medians, "o-", markersize=3.5, label=label(zone.zone))
            lowest, highest = axes.get_ylim()
            axes.set_ylim(min(-reach, lowest), max(reach, highest))
    if len(names) == 2:
        before, after = workings.magnitudes
        plot_change(plots, before, after, names)
    plot_recurrence(plots, [each.recurrence for each in reviews], names)
    return plots
