"""A plot of a recorder's supply, temperature and noise over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from recorder_sync.network.health import Health

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def health_curves(history: Sequence[Health]) -> dict[str, list[float | None]]:
    """Returns the values of each quantity that the board has reported at least twice, by the label of its axis."""
    curves: dict[str, list[float | None]] = {
        "supply (V)": [each.supply_v for each in history],
        "temperature (C)": [each.temperature_c for each in history],
        "noise (counts)": [max(each.noise_counts, default=None) for each in history],
    }
    return {label: values for label, values in curves.items() if sum(value is not None for value in values) > 1}


def draw_health(figure: "Figure", history: Sequence[Health]) -> None:
    """Draws a panel for each of `health_curves`, of which there must be at least one."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num  # slow to load

    curves = health_curves(history)
    days = date2num([each.time for each in history])  # type: ignore[no-untyped-call]
    panels = figure.subplots(len(curves), 1, sharex=True, squeeze=False)[:, 0]
    for axes, (label, values) in zip(panels, curves.items(), strict=True):
        axes.plot(days, values, ".-", markersize=2, linewidth=0.6)
        axes.set_ylabel(label)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)
    panels[-1].xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
    panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
