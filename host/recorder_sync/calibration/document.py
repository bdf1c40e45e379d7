"""Calibration's results as plain data. This is the JSON output, whose keys are a promise (docs/reference/json.md)."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from recorder_shared import pulse as board
from recorder_sync.base import times
from recorder_sync.calibration.checks import Check
from recorder_sync.calibration.proposals import Proposal
from recorder_sync.calibration.recording import Channel
from recorder_sync.calibration.search import FREE, STEP, Found
from recorder_sync.calibration.sweep import Sweep
from recorder_sync.calibration.swing import Swing
from recorder_sync.instrument.response import PASSBAND_HZ, Epoch
from recorder_sync.network.folder import Network

Document = dict[str, Any]

_CAUSES = {board.BOOT: "boot", board.SCHEDULE: "schedule", board.COMMAND: "command", board.EVENT: "event"}
_ON_BOARD = {board.GOOD: "good", board.CHANGED: "changed", board.DEAD: "dead", board.INCONCLUSIVE: "inconclusive"}
_AVERAGED = ("natural_hz", "damping", "sensitivity")


def _time(time_ns: int | None) -> str | None:
    return None if time_ns is None else times.iso(time_ns)


def _measured(name: str, value: float | None, sd: float | None) -> Document:
    return {name: value and float(f"{value:.7g}"), f"{name}_sd": sd and float(f"{sd:.3g}")}


def _pendulum(swing: Swing | None) -> Document:
    _, hz_sd, damping_sd = swing.relative_sd if swing else (0, 0, 0)
    hz, damping = (swing.natural_hz, swing.damping) if swing else (None, None)
    return (
        _measured("natural_hz", hz, hz and hz * hz_sd)
        | _measured("period_s", hz and 1 / hz, hz and hz_sd / hz)
        | _measured("damping", damping, damping and damping * damping_sd)
    )


def found_document(found: Sequence[tuple[Channel, Found]], step_m_s2: float | None) -> Document:
    """Of anybody's recording."""
    every = [_found(channel, each, step_m_s2) | {"number": n} for n, (channel, each) in enumerate(found, 1)]
    pulses = [each for each in every if not each["reason"]]
    names = dict.fromkeys(each["channel"] for each in pulses)
    return {
        "pulses": pulses,
        "left_out": [each for each in every if each["reason"]],
        "means": [_mean([each for each in pulses if each["channel"] == name]) for name in names],
    }


def _found(channel: Channel, found: Found, step_m_s2: float | None) -> Document:
    swing = found.swing
    size = None if found.kind == FREE or found.problem else swing.size
    sensitivity = abs(size) / step_m_s2 if size and step_m_s2 and found.kind == STEP else None
    return {
        "channel": channel.name,
        "kind": found.kind,
        "start_s": round(found.start_s, 4),
        "time": _time(None if channel.start_ns is None else channel.start_ns + round(found.start_s * 1e9)),
        "rate_hz": channel.rate_hz,
        **_pendulum(None if found.problem else swing),
        **_measured("size", size, size and abs(size) * swing.relative_sd[0]),
        **_measured("sensitivity", sensitivity, sensitivity and sensitivity * swing.relative_sd[0]),
        "peak": float(f"{swing.peak:.6g}"),
        "misfit": float(f"{swing.rms / swing.peak:.3g}"),
        "reason": found.problem,
    }


def _mean(pulses: Sequence[Document]) -> Document:
    """Weighted. Where the pulses scatter more than their errors allow, the error grows to match."""
    mean = {"channel": pulses[0]["channel"], "count": len(pulses)}
    for name in _AVERAGED:
        if not (known := [(each[name], each[f"{name}_sd"] ** -2) for each in pulses if each[name]]):
            mean |= _measured(name, None, None)
            continue
        values, weights = np.array(known).T
        value = float(np.average(values, weights=weights))
        scatter = weights @ (values - value) ** 2 / max(len(values) - 1, 1)
        mean |= _measured(name, value, math.sqrt(max(scatter, 1) / weights.sum()))
    return mean


def check_document(check: Check) -> Document:
    on_board = check.pulse.summary.channels[check.index]
    return {
        "channel": check.channel_id,
        "recorder": check.pulse.recorder,
        "time": times.iso(check.time_ns),
        "cause": _CAUSES[check.pulse.summary.cause],
        "verdict": check.verdict,
        "detail": check.detail or None,
        "response": check.epoch.dates() if check.epoch else None,
        **_measured("gain", *check.gain or (None, None)),
        **_pendulum(check.swing),
        "board_verdict": _ON_BOARD[on_board.verdict],
        "board_gain": on_board.gain / board.GAIN_ONE or None,
        "waveform": check.pulse.waveform_file,
    }


def history_document(history: Mapping[str, Sequence[Check]]) -> list[Document]:
    return [check_document(check) for checks in history.values() for check in checks]


def proposal_document(proposal: Proposal) -> Document:
    natural_hz, damping = proposal.found.pendulum
    return {
        "channel": proposal.channel_id,
        "start": _time(proposal.start_ns),
        "end": _time(proposal.end_ns),
        "earliest": _time(proposal.earliest_ns),
        "count": proposal.pulses,
        "change": proposal.change,
        "gain": round(proposal.gain, 5),
        "natural_hz": round(natural_hz, 5),
        "damping": round(damping, 5),
        "reversed": not proposal.found.upright,
    }


def epoch_document(channel_id: str, epoch: Epoch) -> Document:
    response = epoch.response
    natural_hz, damping = response.pendulum or (None, None)
    sensitivity = response.pendulum_sensitivity if response.pendulum else float(response.gain(PASSBAND_HZ))
    return {
        "channel": channel_id,
        "start": _time(epoch.start_ns),
        "end": _time(epoch.end_ns),
        "motion": response.motion,
        "sensitivity": float(f"{sensitivity:.6g}"),
        "natural_hz": natural_hz and float(f"{natural_hz:.6g}"),
        "damping": damping and float(f"{damping:.6g}"),
        "polynomial": list(response.polynomial) or None,
        "pulse_m_s2": epoch.pulse_m_s2,
        "reversed": epoch.reversed,
        "note": epoch.note or None,
    }


def gap_documents(network: Network, channel_id: str, record_times_ns: Sequence[int]) -> list[Document]:
    """Between two epochs; and before the first or after the last, if there are records then."""
    edges = [-math.inf, *(edge for each in network.file.epochs.get(channel_id, []) for edge in each.span), math.inf]
    gaps = []
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        records = sum(start <= time_ns < end for time_ns in record_times_ns)
        if records or -math.inf < start < end < math.inf:
            first, last = (None if math.isinf(edge) else times.iso(int(edge)) for edge in (start, end))
            gaps.append({"channel": channel_id, "start": first, "end": last, "records": records})
    return gaps


def sweep_document(sweep: Sweep) -> Document:
    response = sweep.response
    natural_hz, damping = response.pendulum or (0, 0)
    return {
        "polynomial": list(response.polynomial),
        "polynomial_hz": list(response.polynomial_hz),
        "misfit": float(f"{np.sqrt(np.square(sweep.misfits[sweep.inside]).mean()):.3g}"),
        "sensitivity": response.sensitivity,
        "natural_hz": float(f"{natural_hz:.5g}"),
        "damping": float(f"{damping:.5g}"),
        "points": [
            {"frequency_hz": float(hz), "counts_per_m_s": float(f"{gain:.6g}"), "misfit": round(float(misfit), 5)}
            for hz, gain, misfit in zip(sweep.frequency_hz, sweep.counts_per_m_s, sweep.misfits, strict=True)
        ],
    }
