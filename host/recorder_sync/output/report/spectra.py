"""The response spectra on a facility's page, against its design spectra, on logarithmic axes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recorder_sync.network.facilities import Level
from recorder_sync.output.pages import figures
from recorder_sync.output.pages.chart import Axis, Chart, Floats, Panel, Symbol
from recorder_sync.output.report.accelerograms import LEFT, LEVEL_STYLES, RIGHT, WIDTH
from recorder_sync.shaking.measured import LOWER_BOUND_FLAWS, Measures

_HEIGHT, _TOP, _BOTTOM = 176, 15, 142
_USUAL_PERIODS_S = 0.03, 4.0
_PERIODS_A_DECADE = 24
_MOST_RANGE = 100  # below the weakest channel's highest point


@dataclass(frozen=True)
class Curve:
    """One channel's pseudo-spectral acceleration. It is NaN where the channel's band cannot show a period."""

    channel: str
    vertical: bool
    psa_g: Floats
    is_lower_bound: bool


def periods_to_draw(designs: Sequence[Level], worst_s: Sequence[float]) -> list[float]:
    """Returns periods that span the design spectra. They include `worst_s`, so that no exceedance falls between two."""
    given_s = [period_s for level in designs for period_s in level.periods_s]
    first_s, last_s = min(*_USUAL_PERIODS_S, *given_s), max(*_USUAL_PERIODS_S, *given_s)
    grid_s = np.geomspace(first_s, last_s, math.ceil(_PERIODS_A_DECADE * math.log10(last_s / first_s)))
    return sorted({*grid_s.tolist(), *given_s, *worst_s})


def curves_of(records: Sequence[Measures]) -> list[Curve]:
    """Returns a curve for each channel of a sensor that has one. Of several records, each period has the highest."""
    curves = []
    channels = [channel for each in records for channel in each.channels]
    for code in dict.fromkeys(each.channel for each in channels):
        own = [each for each in channels if each.channel == code]
        if spectra_g := [[psa_g or math.nan for psa_g in each.psa_g] for each in own if any(each.psa_g)]:
            is_lower_bound = any(LOWER_BOUND_FLAWS.intersection(each.flaws) for each in own)
            curves.append(Curve(code, own[0].vertical, np.fmax.reduce(spectra_g), is_lower_bound))
    return curves


class SpectrumCharts:
    """Draws a chart for each sensor at one damping, on axes that have room for all these `curves` and `designs`."""

    def __init__(self, periods_s: Sequence[float], curves: Sequence[Curve], designs: Sequence[Level]) -> None:
        self._periods_s, self._designs = periods_s, designs
        designs_g = [psa_g for level in designs for psa_g in level.psa_g]
        tops_g = [float(np.nanmax(each.psa_g)) for each in curves]
        least_g = max(min(float(np.nanmin(each.psa_g)) for each in curves), min(tops_g) / _MOST_RANGE)
        self._periods = Axis(periods_s[0], periods_s[-1], LEFT, RIGHT, logarithmic=True)
        self._in_g = Axis(min([least_g, *designs_g]) / 1.5, 1.5 * max(tops_g + designs_g), _BOTTOM, _TOP, True)

    def chart(self, curves: Sequence[Curve]) -> Chart:
        panel = Panel(chart := Chart(WIDTH, _HEIGHT), self._periods, self._in_g)
        periods_s = [step * 10.0**power for power in range(-2, 2) for step in (1, 3)]
        panel.x_ticks([each for each in periods_s if panel.x.low <= each <= panel.x.high], grid=True)
        panel.y_ticks(panel.y.round_values(7), figures, grid=True)
        chart.write("", LEFT, _TOP - 7, "PSA, g")
        chart.write("centre", (LEFT + RIGHT) / 2, _HEIGHT - 7, "period, seconds")
        if any(each.is_lower_bound for each in curves):
            chart.write("end flaw", RIGHT, _TOP - 7, "the truth may be higher")
        horizontal_styles = itertools.cycle(("spectrum", "spectrum second"))
        for curve in curves:
            style = "spectrum vertical" if curve.vertical else next(horizontal_styles)
            panel.curve(
                style, self._periods_s, np.where(curve.psa_g >= panel.y.low, curve.psa_g, np.nan), curve.channel
            )
        for style, level in zip(itertools.cycle(LEVEL_STYLES), self._designs):
            if len(level.periods_s) == 1:
                panel.marker("limit", Symbol.SQUARE, (level.periods_s[0], level.psa_g[0]), 5, level.name)
            else:
                panel.curve(style, level.periods_s, level.psa_g, level.name)
        return chart
