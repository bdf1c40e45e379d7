"""A plot with a row for each record: its waveform with onset and peak, and its coda level with the coda's end."""

from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.output.plots.coda import coda_curve
from recorder_sync.output.plots.figures import figure_in

_MOST_ROWS = 40
_ONSET, _PEAK, _END, _LEVEL = "#009e73", "#d55e00", "#cc79a7", "#0072b2"


def plot_records(network: Network, records: Sequence[Record], path: Path, title: str, reporter: Reporter) -> None:
    """Writes the plot of the latest records that have a waveform. If none has, it warns and writes nothing."""
    records = sorted((each for each in records if each.waveform_file), key=lambda record: record.onsets_ns[0])
    if len(records) > _MOST_ROWS:
        reporter.warn(f"{path} shows the last {_MOST_ROWS} of {len(records)} records")
    drawn = [(record, samples) for record in records[-_MOST_ROWS:] if (samples := network.samples(record))]
    if not drawn:
        reporter.warn(f"{path} is not written, as there is no waveform")
        return
    with figure_in(path, 12, 1.7 * len(drawn) + 0.9) as figure:
        figure.suptitle(title)
        rows = figure.subplots(len(drawn), 2, squeeze=False)
        for (left, right), (record, samples) in zip(rows, drawn, strict=True):
            _draw_waveform(left, record, samples)
            _draw_coda(right, record, samples)
        for axes in rows[-1]:
            axes.set_xlabel("seconds from the onset")
        lines = {line.get_label(): line for axes in rows.flat for line in axes.get_lines()}
        labelled = {str(label): line for label, line in lines.items() if not str(label).startswith("_")}
        figure.legend(labelled.values(), labelled.keys(), loc="outside lower center", ncols=7, frameon=False)


def _seconds(record: Record, frame: float) -> float:
    """Returns the time of a frame, counted from the record's first onset."""
    return (frame - record.summary.segments[0].onset) / record.setup.rate_hz


def _mark_onsets(axes: Axes, record: Record) -> None:
    for number, segment in enumerate(record.summary.segments):
        style, label = ("--", "later onset") if number else ("-", "onset")
        axes.axvline(_seconds(record, segment.onset), color=_ONSET, linestyle=style, linewidth=1, label=label)


def _draw_waveform(axes: Axes, record: Record, samples: Sequence["array[int]"]) -> None:
    """Draws the channel with the largest peak."""
    found, description = record.summary, record.setup.description
    index = max(range(len(samples)), key=lambda n: max(segment.peaks[n].counts for segment in found.segments))
    counts = np.ma.masked_equal(np.asarray(samples[index]), MISSING) - found.channels[index].offset_counts
    counts = counts * 2.0**description.count_shift
    seconds = _seconds(record, 0) + np.arange(len(counts)) / record.setup.rate_hz
    onset = found.segments[0].onset
    at = onset + int(np.ma.abs(counts[onset:]).argmax()) if len(counts) > onset else 0
    axes.plot(seconds, counts, color="0.25", linewidth=0.5)
    axes.plot(seconds[at], counts[at], "o", color=_PEAK, markerfacecolor="none", label="peak")
    _mark_onsets(axes, record)
    axes.set_title(f"{description.channel_id(index)}  {times.iso(record.onsets_ns[0])[:22]}Z", loc="left", size=9)
    axes.set_ylabel("counts")
    axes.margins(x=0, y=0.1)


def _draw_coda(axes: Axes, record: Record, samples: Sequence["array[int]"]) -> None:
    found, curve = record.summary, coda_curve(record, samples)
    span_s = _seconds(record, 0), _seconds(record, found.frames)
    axes.plot((curve.times_ns - record.time_ns) / times.SECOND_NS, curve.counts, color=_LEVEL, label="coda level")
    axes.plot(span_s, [curve.noise_counts] * 2, color="0.5", linewidth=0.8, linestyle="--", label="noise level")
    axes.plot(span_s, [curve.end_counts] * 2, color="0.5", linewidth=0.8, label="end level")
    axes.axvline(_seconds(record, found.coda_end), color=_END, label="end")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:.7g}")
    axes.yaxis.set_minor_formatter("")
    _mark_onsets(axes, record)
    cut = ", cut off" if found.flags & summary.CODA_TRUNCATED else ""
    code = record.setup.description.channels[found.coda_channel].code
    axes.set_title(f"{code}, band-passed and averaged: duration {found.duration_s():.1f} s{cut}", loc="left", size=9)
