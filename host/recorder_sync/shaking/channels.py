"""Gathers what is known of a record's channels, and restores their ground motion."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from recorder_shared import summary
from recorder_shared.kernels.wood_anderson import peak_value
from recorder_sync.calibration.removal import pulses_within
from recorder_sync.instrument.mended import Mended, Stretch
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.restoring import GroundMotion, is_far_above_noise, restore
from recorder_sync.network.folder import Network
from recorder_sync.network.recordings import Samples
from recorder_sync.network.stations.directions import with_direction
from recorder_sync.network.stored import Record
from recorder_sync.shaking import flaws
from recorder_sync.shaking.glitches import without_glitches
from recorder_sync.shaking.measured import Flaw


@dataclass(frozen=True, kw_only=True)
class Channel:
    """All that a channel's measures depend on besides its record. Its repr shows all of it."""

    code: str
    vertical: bool
    response: Response | None
    azimuth_deg: float | None
    dip_deg: float | None
    holds_pulse: bool
    pulses_digest: str
    pulse_counts: NDArray[np.float64] | None = field(repr=False)  # what calibration pulses added, if that is known


@dataclass(frozen=True)
class Restored:
    """A channel's motion, which is None if its flaws leave no measures."""

    channel: Channel
    flaws: tuple[Flaw, ...]
    motion: GroundMotion | None = None
    spikes_mended: int = 0
    is_glitch: bool = False  # a few wild samples are all that it has, and the other channels are still


def channels_of(network: Network, record: Record, frames: int) -> list[Channel]:
    """Returns the record's channels as the network file has them on its day, for a waveform of so many `frames`."""
    description, found = record.setup.description, []
    for index, setup in enumerate(description.channels):
        channel_id = description.channel_id(index)
        epoch = network.file.epoch(channel_id, record.time_ns)
        stated = network.file.metadata.placement(channel_id, record.time_ns)
        placement = with_direction(stated, channel_id, setup.vertical, epoch)
        # The board flags only a pulse that it measured. One that it skipped, or one in a window, is in the samples too.
        added = pulses_within(network, record, index, frames) if description.has_coil and frames else np.zeros(0)
        is_pulsed = added is None or bool(added.any())
        found.append(
            Channel(
                code=setup.code,
                vertical=setup.vertical,
                response=epoch.response if epoch else None,
                azimuth_deg=placement.azimuth_deg,
                dip_deg=placement.dip_deg,
                holds_pulse=is_pulsed or bool(record.summary.flags & summary.DURING_PULSE),
                pulses_digest=hashlib.sha256(added.tobytes()).hexdigest() if is_pulsed and added is not None else "",
                pulse_counts=added if is_pulsed else None,
            )
        )
    return found


def without_waveform(channel: Channel) -> Restored:
    return Restored(channel, (Flaw.NO_WAVEFORM,) if channel.response else (Flaw.NO_RESPONSE, Flaw.NO_WAVEFORM))


def restore_channels(record: Record, channels: Sequence[Channel], samples: Samples, stretch: Stretch) -> list[Restored]:
    """Returns each channel's motion in that stretch of the samples, with its flaws."""
    found = [
        _restored(record, index, channel, np.asarray(samples[index], float), stretch)
        for index, channel in enumerate(channels)
    ]
    peaks = {index: flaws.peaks_by_second(each.motion) for index, each in enumerate(found) if each.motion}
    moving = [index for index, own in peaks.items() if not flaws.is_only_noise(own)]
    if len(moving) == 1 and _is_glitch(record, channels[moving[0]], np.asarray(samples[moving[0]], float), stretch):
        found[moving[0]] = glitch = replace(found[moving[0]], is_glitch=True)
        if len(peaks) > 1:
            # It says nothing against the still channels, and they show that its flat top is not the ground's.
            found[moving[0]] = replace(glitch, flaws=tuple(flaw for flaw in glitch.flaws if flaw is not Flaw.CLIPPED))
            del peaks[moving[0]]
    for index, own in list(peaks.items()):
        if flaws.is_dead(record, index, own, max(peaks.values(), key=np.max)):
            found[index] = Restored(channels[index], (Flaw.DEAD,))
            del peaks[index]
    # Shaking that goes on in one direction may yet bring the peak in another.
    if any(flaws.is_cut_short(record, stretch, len(samples[0]), own) for own in peaks.values()):
        return [replace(each, flaws=(*each.flaws, Flaw.CUT_SHORT)) if each.motion else each for each in found]
    return found


def _restored(record: Record, index: int, channel: Channel, counts: NDArray[np.float64], stretch: Stretch) -> Restored:
    if not (mended := Mended.of(counts, stretch)):
        return without_waveform(channel)
    if not channel.response:
        return Restored(channel, (Flaw.NO_RESPONSE,))
    if not np.ptp(mended.counts[mended.is_known]):
        return Restored(channel, (Flaw.DEAD,), spikes_mended=mended.spikes)
    has_gap = flaws.has_gap(record, stretch, mended)
    board_saw_rail = any(
        each & (summary.CLIPPED | summary.SPIKE) == summary.CLIPPED for each in flaws.board_flags(record, index)
    )
    is_flawed = {
        Flaw.CLIPPED: flaws.is_clipped(mended, record.setup.config.clip_counts) or (has_gap and board_saw_rail),
        Flaw.GAP: has_gap,
        Flaw.PULSE: channel.holds_pulse,
    }
    if channel.pulse_counts is not None:
        mended = replace(mended, counts=mended.counts - channel.pulse_counts[stretch.lead_in : stretch.end])
    is_clear = record.triggered and not stretch.lead_in and _is_clear(record.summary, index)
    count_shift, rate_hz = record.setup.description.count_shift, record.setup.rate_hz
    motion = restore(mended, count_shift, channel.response, rate_hz, is_clear, is_flawed[Flaw.CLIPPED])
    return Restored(channel, tuple(flaw for flaw, is_so in is_flawed.items() if is_so), motion, mended.spikes)


def _is_glitch(record: Record, channel: Channel, counts: NDArray[np.float64], stretch: Stretch) -> bool:
    rate_hz, mended = record.setup.rate_hz, Mended.of(counts, stretch)
    if not (mended and channel.response and (rest := without_glitches(mended, rate_hz))):
        return False
    motion = restore(rest, record.setup.description.count_shift, channel.response, rate_hz, False, False)
    return flaws.is_only_noise(flaws.peaks_by_second(motion))


def _is_clear(found: summary.Summary, index: int) -> bool:
    peaks = [segment.peaks[index] for segment in found.segments]
    peak_code = max((each.wa_code for each in peaks if not each.flags & summary.SPIKE), default=0)
    return is_far_above_noise(peak_value(peak_code), peak_value(found.channels[index].wa_noise_code))
