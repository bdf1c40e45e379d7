"""One station's picture on an event's page: its channels with picks and peak, and its coda level."""

from array import array
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from recorder_shared.kernels import MISSING
from recorder_sync.base import times
from recorder_sync.base.times import SECOND_NS
from recorder_sync.bulletin.values import Document, station_id
from recorder_sync.network.store import Record
from recorder_sync.output.plots.records import END, ONSET, PEAK, draw_coda_level

_S_PICK = "#b8860b"
_MOST_POINTS = 3000


def draw_station(
    figure: Figure, event: Document, station: Document, records: Sequence[tuple[Record, Sequence["array[int]"]]]
) -> None:
    """The channels are shown around the arrivals, and the coda in full. Seconds count from the origin time."""
    zero_ns, first = times.parse(event["time"]), records[0][0]
    channels = first.setup.description.channels

    def seconds(iso: str) -> float:
        return (times.parse(iso) - zero_ns) / SECOND_NS

    picks = [pick for pick in event["picks"] if station_id(pick) == station_id(station)]
    readings = {each["channel"]: each for each in station["readings"] or station["bounding_readings"]}
    marks_s = [seconds(station["start"]), *(seconds(each["time"]) for each in (*picks, *readings.values()))]
    span_s = max(max(marks_s) - min(marks_s), 150 / first.setup.rate_hz)
    shown_s = min(marks_s) - 0.4 * span_s, max(marks_s) + 1.2 * span_s
    figure.set_layout_engine("none")  # it would take longer than the drawing
    inch = 1 / figure.get_figheight()
    panels = [figure.add_axes((0.13, 1 - (0.65 + 0.6 * at) * inch, 0.86, 0.55 * inch)) for at in range(len(channels))]
    panels.append(figure.add_axes((0.13, 0.78 * inch, 0.86, 0.82 * inch)))
    for index, (axes, channel) in enumerate(zip(panels, channels, strict=False)):
        for record, samples in records:
            _draw_channel(axes, record, samples[index], zero_ns, shown_s)
        _mark_onsets(axes, [record for record, _ in records], zero_ns)
        for pick in picks:
            colour = ONSET if pick["phase"] == "P" else _S_PICK
            axes.axvline(seconds(pick["time"]), color=colour, linewidth=1.1, label=f"{pick['phase']} pick")
        if reading := readings.get(channel.code):
            axes.plot(
                seconds(reading["time"]), 0.93, "v", color=PEAK, transform=axes.get_xaxis_transform(), label="W-A peak"
            )
        axes.text(0.005, 0.95, channel.code, transform=axes.transAxes, va="top", size=8)
        axes.set_xlim(*shown_s)
        axes.tick_params(labelbottom=index == len(channels) - 1, labelsize=7)
        axes.yaxis.set_major_formatter("{x:.7g}")
        axes.locator_params(axis="y", nbins=3)
    panels[len(channels) // 2].set_ylabel("counts")
    coda = panels[-1]
    for record, samples in records:
        if record.triggered:
            draw_coda_level(coda, record, samples[record.summary.coda_channel], zero_ns)
    _mark_onsets(coda, [record for record, _ in records], zero_ns)
    if station["duration_s"] and station["duration_from"]:
        coda.axvline(seconds(station["duration_from"]) + station["duration_s"], color=END, linewidth=2, label="end")
    if not first.triggered:
        coda.text(0.5, 0.5, "did not trigger, so no coda was followed", transform=coda.transAxes, ha="center")
        coda.set(yticks=[], xlim=shown_s)
    coda.tick_params(labelsize=7)
    coda.yaxis.set_minor_locator(NullLocator())
    coda.set_xlabel("seconds after the origin time")
    lines = {str(line.get_label()): line for axes in panels for line in axes.get_lines()}
    labelled = {label: line for label, line in lines.items() if not label.startswith("_")}
    figure.legend(labelled.values(), labelled.keys(), loc="lower center", ncols=5, frameon=False, fontsize=7)


def _mark_onsets(axes: Axes, records: Sequence[Record], zero_ns: int) -> None:
    for onset_ns in (each for record in records if record.triggered for each in record.onsets_ns):
        axes.axvline(
            (onset_ns - zero_ns) / SECOND_NS, color="black", linewidth=0.8, linestyle=":", label="onset", zorder=3
        )


def _draw_channel(
    axes: Axes, record: Record, samples: "array[int]", zero_ns: int, shown_s: tuple[float, float]
) -> None:
    raw = np.asarray(samples)
    seconds = (record.summary.start_ns - zero_ns) / SECOND_NS + np.arange(len(raw)) / record.setup.rate_hz
    inside = (seconds >= shown_s[0]) & (seconds <= shown_s[1])
    if not (inside & (raw != MISSING)).any():
        return
    counts = np.where(raw == MISSING, np.nan, raw - np.median(raw[raw != MISSING]))[inside]
    counts, seconds = counts * 2.0**record.setup.description.count_shift, seconds[inside]
    if (step := len(counts) // (_MOST_POINTS // 2)) > 2:  # each stretch's extremes, so that no peak is lost
        stretches = counts[: len(counts) // step * step].reshape(-1, step)
        counts = np.column_stack((stretches.min(axis=1), stretches.max(axis=1))).ravel()
        seconds = np.repeat(seconds[::step][: len(stretches)], 2)
    axes.plot(seconds, counts, color="0.25", linewidth=0.5)
