"""What the plots of a fit and those of a review have in common."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from recorder_sync.files.tables.labels import Floats
from recorder_sync.magnitude.fit.method_results import DistanceTerm
from recorder_sync.magnitude.fit.results import Recurrence
from recorder_sync.magnitude.fit.review_results import ResidualBin
from recorder_sync.output.pages import Picture, picture

OLD, NEW, FAINT = "#c46a00", "#0b5cad", "#7d8898"
_MOST_POINTS = 4000


@dataclass
class Plots:
    """The pictures of one report, each with its caption."""

    drawn: list[tuple[Picture, str]] = field(default_factory=list)

    @contextmanager
    def axes(self, caption: str, across: str, up: str) -> Iterator[Axes]:
        """Gives the axes of a new picture, with these labels. It gets a legend if anything on it has a label."""
        with picture(5.4, 3.5) as new:
            new.figure.set_layout_engine("none")  # a fixed frame draws twice as fast, and lines the pictures up
            axes = new.figure.add_axes((0.125, 0.15, 0.855, 0.83), xlabel=across, ylabel=up)
            axes.grid(color="#e4e8ee")
            axes.set_axisbelow(True)
            yield axes
            if lines := axes.get_legend_handles_labels()[0]:
                axes.legend(lines, [str(line.get_label()).strip() for line in lines], frameon=False)
        self.drawn.append((new, caption))


def label(name: str) -> str:
    """Returns a name as a legend's label. Matplotlib would hide one that begins with an underscore."""
    return f" {name}"


def colours(scales: int) -> Sequence[str]:
    """Returns the colours of one scale, or of an old one and a new one."""
    return (OLD, NEW)[-scales:]


def floats(values: Iterable[float | None]) -> Floats:
    """Returns the values as an array, in which None is NaN and so is not drawn."""
    return np.array(list(values), np.float64)


def middles_km(bins: Sequence[DistanceTerm | ResidualBin]) -> Floats:
    """Returns the middle of each bin of distance."""
    return floats((each.from_km + each.to_km) / 2 for each in bins)


def draw_zero(axes: Axes) -> None:
    """Draws the horizontal line at zero."""
    axes.axhline(0, color="black", linewidth=0.6)


def draw_points(axes: Axes, across: Floats, up: Floats, colour: str = FAINT) -> None:
    """Draws a cloud of points, thinned evenly if there are thousands."""
    step = len(across) // _MOST_POINTS + 1
    size, alpha = (5, 0.7) if len(across) < 1000 else (3, 0.4)
    axes.plot(across[::step], up[::step], ".", color=colour, markersize=size, alpha=alpha, mew=0)


def draw_percentiles(axes: Axes, bins: Sequence[ResidualBin], colour: str, name: str, outer: bool) -> None:
    """Draws the median residual by distance, in a band from 20% to 80%. With `outer`, 10% and 90% are dotted."""
    km = middles_km(bins)
    p10, p20, p50, p80, p90 = map(floats, zip(*(each.percentiles for each in bins), strict=True))
    draw_zero(axes)
    axes.fill_between(km, p20, p80, color=colour, alpha=0.16, linewidth=0)
    for values in (p10, p90) if outer else ():
        axes.plot(km, values, ":", color=colour)
    axes.plot(km, p50, "o-", color=colour, markersize=3.5, label=label(name))


def plot_recurrence(plots: Plots, found: Sequence[Recurrence], names: Sequence[str]) -> None:
    """Adds the Gutenberg-Richter plot of one scale or two."""
    caption = "Gutenberg-Richter: events of at least each size. The line is fitted from completeness, which is dotted."
    with plots.axes(caption, "magnitude", "events") as axes:
        for each, name, colour in zip(found, names, colours(len(found)), strict=True):
            if not each.events:
                continue
            words = label(name if each.b is None else f"{name}: b = {each.b:.2f}")
            at_least = np.cumsum(each.counts[::-1])[::-1]
            axes.semilogy(each.magnitudes, at_least, "o", color=colour, markersize=3.5, label=words)
            if each.a is not None and each.b is not None and each.completeness is not None:
                ends = np.array([each.completeness, min(each.magnitudes[-1], each.a / each.b)])
                axes.plot(ends, 10 ** (each.a - each.b * ends), color=colour, linewidth=1)
                axes.axvline(each.completeness, color=colour, linestyle=":", linewidth=1)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())


def plot_change(plots: Plots, before: Floats, after: Floats, names: Sequence[str]) -> None:
    """Adds the change in each event's magnitude from the first scale to the second, if any event has both."""
    if np.isnan(after - before).all():
        return
    old, new = names
    with plots.axes(f"How each event would change from {old} to {new}.", "magnitude before", "change") as axes:
        draw_zero(axes)
        draw_points(axes, before, after - before, NEW)
