"""The accelerograms on a facility's page. All have the same axes, so that a crest can be compared with a toe."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from recorder_shared.kernels import MISSING
from recorder_sync.base.times import SECOND_NS
from recorder_sync.instrument.units import G_M_S2
from recorder_sync.network.facilities import DAMPING, Level, Measure
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.output.pages import figures
from recorder_sync.output.pages.chart import Axis, Chart, Floats, Panel, round_down
from recorder_sync.shaking.accelerograms import accelerograms
from recorder_sync.shaking.measured import LOWER_BOUND_FLAWS, Flaw
from recorder_sync.shaking.measuring import measure

WIDTH, LEFT, RIGHT = 340, 62, 336  # as wide as a phone, so that the labels keep their size there
LEVEL_STYLES = "limit", "limit second", "limit third", "limit fourth"

_CHANNEL_HEIGHT, _NAME_HEIGHT, _LABELS_HEIGHT = 40, 15, 34
_NEAR_SHARES = 0.05, 1.25  # of the largest peak, for a level to be marked; a higher one would dwarf the traces
_SHOWN_SHARE = 0.1  # of a channel's peak; the time axis spans all that is stronger
_FLAT_SHARE = 0.01  # of the largest peak; a channel that is weaker is a flat line
_LEAST_SAMPLES_SHOWN = 100
_LEAST_PLAIN_G = 0.0001
_FLAW_WORDS = {
    Flaw.CLIPPED: "clipped",
    Flaw.GAP: "gap",
    Flaw.CUT_SHORT: "cut short",
    Flaw.PULSE: "pulse",
    Flaw.DEAD: "dead",
    Flaw.NO_RESPONSE: "no response",
    Flaw.NO_WAVEFORM: "no waveform",
}


@dataclass(frozen=True)
class Trace:
    """One channel of one record, as it is drawn. A lost sample is NaN."""

    channel: str
    seconds: Floats
    acceleration_g: Floats
    is_clipped: NDArray[np.bool_]
    flaws: tuple[Flaw, ...]
    peak_g: float  # as measured, which may be between two samples; zero without a measure


def traces_of(network: Network, record: Record, zero_ns: int, span_ns: tuple[int, int] | None) -> list[Trace]:
    """Returns the record's channels within `span_ns`, with seconds that count from `zero_ns`."""
    samples, traces = network.samples(record), []
    first_s, last_s = ((each - zero_ns) / SECOND_NS for each in span_ns) if span_ns else (-np.inf, np.inf)
    measured = measure(network, record, (), DAMPING, span_ns).channels
    for index, (found, own) in enumerate(zip(accelerograms(network, record), measured, strict=True)):
        frames = len(found.acceleration_m_s2)
        counts = np.asarray(samples[index][:frames] if samples else [], float)
        counts[counts == MISSING] = np.nan
        seconds = (found.start_ns - zero_ns) / SECOND_NS + np.arange(frames) / found.rate_hz
        in_g = np.where(np.isnan(counts), np.nan, found.acceleration_m_s2 / G_M_S2)
        is_clipped = np.zeros(frames, bool)
        if frames and Flaw.CLIPPED in own.flaws:
            is_clipped = _at_rail(counts, record.setup.config.clip_counts)
        inside = (seconds >= first_s) & (seconds <= last_s)
        traces.append(
            Trace(found.channel, seconds[inside], in_g[inside], is_clipped[inside], own.flaws, own.pga_g or 0)
        )
    return traces


def _at_rail(counts: Floats, clip_counts: int) -> NDArray[np.bool_]:
    """A sensor may clip below the converter's full scale, and then stays at its extreme."""
    is_extreme = (counts == np.nanmax(counts)) | (counts == np.nanmin(counts))
    return np.asarray((np.abs(counts) >= clip_counts) | (is_extreme & (np.diff(counts, append=np.nan) == 0)))


class AccelerogramCharts:
    """Draws a chart for each sensor, on axes that have room for all these `traces` and for the levels near them."""

    def __init__(self, traces: Sequence[Trace], levels: Sequence[Level]) -> None:
        peak_g = max((each.peak_g for each in traces), default=0)
        least_g, most_g = (share * peak_g for share in _NEAR_SHARES)
        sizes = [(each.size, each.name) for each in levels if each.measure is Measure.PGA and each.size]
        near = [(size_g, name) for size_g, name in sizes if least_g <= size_g <= most_g]
        self._levels = sorted(sorted(near, key=lambda each: abs(each[0] - peak_g))[: len(LEVEL_STYLES)])
        self._largest_g = max([peak_g, *(size_g for size_g, _ in self._levels)]) or 1
        self._seconds = Axis(*_shown_s([each for each in traces if each.peak_g > _FLAT_SHARE * peak_g]), LEFT, RIGHT)

    def chart(self, traces: Sequence[Trace]) -> Chart:
        """Draws a panel for each channel. A channel has several traces if the shaking went on into another record."""
        channels = list(dict.fromkeys(each.channel for each in traces))
        chart = Chart(WIDTH, len(channels) * (_NAME_HEIGHT + _CHANNEL_HEIGHT) + _LABELS_HEIGHT)
        for index, channel in enumerate(channels):
            top = index * (_NAME_HEIGHT + _CHANNEL_HEIGHT) + _NAME_HEIGHT
            in_g = Axis(-1.1 * self._largest_g, 1.1 * self._largest_g, top + _CHANNEL_HEIGHT, top)
            self._draw(panel := Panel(chart, self._seconds, in_g), [each for each in traces if each.channel == channel])
        panel.x_ticks(self._seconds.round_values(6))
        chart.write("centre", (LEFT + RIGHT) / 2, chart.height - 7, "seconds")
        return chart

    def _draw(self, panel: Panel, traces: Sequence[Trace]) -> None:
        chart, flaws = (
            panel.chart,
            [words for flaw, words in _FLAW_WORDS.items() if any(flaw in t.flaws for t in traces)],
        )
        peak_g = max(each.peak_g for each in traces)
        is_bound = any(LOWER_BOUND_FLAWS.intersection(each.flaws) for each in traces)
        peak = f" {'≥' * is_bound}{figures(peak_g)} g" if peak_g else ""
        chart.write("", LEFT, panel.top - 7, traces[0].channel + peak)
        if flaws:
            chart.write("end flaw", RIGHT, panel.top - 7, ", ".join(flaws[:2]))
        if not peak_g:
            chart.write("centre", (LEFT + RIGHT) / 2, (panel.top + panel.bottom) / 2, "not measured")
            return
        tick_g = round_down(self._largest_g)
        panel.y_ticks([-tick_g, tick_g], _tick_text)
        shown = [(each, (each.seconds >= panel.x.low) & (each.seconds <= panel.x.high)) for each in traces]
        for trace, inside in shown:
            panel.bands("lost", trace.seconds[inside], np.isnan(trace.acceleration_g[inside]), "samples lost")
            panel.bands("clipped", trace.seconds[inside], trace.is_clipped[inside], "clipped")
        for style, (size_g, name) in zip(LEVEL_STYLES, self._levels, strict=False):
            for side_g in (size_g, -size_g):
                label = f"{name}, {figures(size_g, 6)} g"
                panel.curve(f"{style} faint", (panel.x.low, panel.x.high), (side_g, side_g), label)
        for trace, inside in shown:  # last, so that no level hides a weak one
            panel.curve("trace", trace.seconds[inside], trace.acceleration_g[inside])


def _tick_text(value_g: float) -> str:
    """A tiny value has an exponent, as its zeros would not fit beside a panel."""
    text = figures(value_g) if abs(value_g) >= _LEAST_PLAIN_G else f"{value_g:.0e}".replace("e-0", "e-")
    return text.replace("-", "\N{MINUS SIGN}")


def _shown_s(traces: Sequence[Trace]) -> tuple[float, float]:
    """Returns the first and last second to draw: the strong shaking and any gap, without most of the coda."""
    marks_s, least_s = [], 0.0
    for trace in (each for each in traces if len(each.seconds) > 1):
        sizes_g = np.abs(trace.acceleration_g)
        is_shown = (sizes_g >= _SHOWN_SHARE * trace.peak_g) | (np.isnan(sizes_g) & (Flaw.GAP in trace.flaws))
        marks_s += trace.seconds[is_shown if is_shown.any() else slice(None)][[0, -1]].tolist()
        least_s = max(least_s, _LEAST_SAMPLES_SHOWN * (trace.seconds[1] - trace.seconds[0]))
    if not marks_s:
        return 0, 1
    length_s = max(max(marks_s) - min(marks_s), least_s)
    return min(marks_s) - 0.12 * length_s, min(marks_s) + 1.12 * length_s
