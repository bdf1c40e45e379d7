"""A record as plain data."""

from recorder_shared import summary
from recorder_sync.base import times
from recorder_sync.bulletin.values import Document, significant
from recorder_sync.magnitude.measure.amplitude import Amplitude, measure, whole_record
from recorder_sync.magnitude.method import Method
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Record

_RECORD_FLAGS = {
    summary.CODA_TRUNCATED: "coda_truncated",
    summary.INTERRUPTED: "interrupted",
    summary.MORE_ONSETS: "more_onsets",
    summary.DURING_PULSE: "during_pulse",
}
_CHANNEL_FLAGS = {
    summary.CLIPPED: "clipped",
    summary.DEAD: "dead",
    summary.GAP: "gap",
    summary.SPIKE: "spike",
}


def record_document(network: Network, method: Method, record: Record, double: bool, is_new: bool) -> Document:
    found, description = record.summary, record.setup.description
    claim = whole_record(record)
    channels = [
        _channel(measure(network, claim, index, method.scale.damping), method)
        | {"noise_counts": significant(background.noise_q6 / 64 * 2**description.count_shift)}
        for index, background in enumerate(found.channels)
    ]
    flags = [name for bit, name in _RECORD_FLAGS.items() if found.flags & bit]
    flags += [name for name in _CHANNEL_FLAGS.values() if any(channel[name] for channel in channels)]
    flags += ["duration_spoiled"] if double else []
    flags += [] if record.clock.is_good(network.file.clock_within_s) else ["time_doubtful"]
    flags += [] if record.waveform_state == "whole" else [f"waveform_{record.waveform_state}"]
    return {
        "station": description.station,
        "network": description.network,
        "location": description.location,
        "recorder": record.recorder,
        "onset": times.iso(record.onsets_ns[0]),
        "later_onsets": [times.iso(onset_ns) for onset_ns in record.onsets_ns[1:]],
        "duration_s": round(found.duration_s(), 3),
        "duration_channel": description.channels[found.coda_channel].code,
        "provisional_md": None if found.md_milli is None else found.md_milli / 1000,
        "flags": flags,
        "clock": vars(record.clock.result()),
        "channels": channels,
        "rate_hz": record.setup.rate_hz,
        "count_shift": description.count_shift,
        "waveform": record.waveform_file,
        "new": is_new,
    }


def _channel(amplitude: Amplitude, method: Method) -> Document:
    scale = method.scale
    classical_nm = amplitude.classical_nm(scale.damping)
    return {
        "channel": amplitude.channel,
        "peak_counts": None if amplitude.absent else amplitude.peak_counts,
        "frequency_hz": amplitude.frequency_hz,
        "wa_mm": None if amplitude.wa_nm is None else significant(scale.wa_mm(amplitude.wa_nm)),
        "wa_source": None if amplitude.wa_nm is None else amplitude.source,
        "classical_wa_mm": None if classical_nm is None else significant(scale.wa_mm(classical_nm)),
        "calibration": amplitude.calibration.status,
        **{name: bool(amplitude.flags & bit) for bit, name in _CHANNEL_FLAGS.items()},
    }
