"""A record's corrected accelerograms."""

import numpy as np

from recorder_sync.instrument.mended import Stretch
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.shaking.channels import channels_of, restore_channels, without_waveform
from recorder_sync.shaking.measured import Accelerogram


def accelerograms(network: Network, record: Record) -> list[Accelerogram]:
    """Returns one for each of the record's channels. That of a channel without measures is empty, and says why."""
    samples = network.samples(record)
    frames = len(samples[0]) if samples else 0
    channels = channels_of(network, record, frames)
    whole = Stretch(0, 0, frames)
    restored = restore_channels(record, channels, samples, whole) if samples else list(map(without_waveform, channels))
    # After a power cut, the summary can count more frames than were written.
    end = max((np.flatnonzero(each.motion.is_known)[-1] + 1 for each in restored if each.motion), default=0)
    return [
        Accelerogram(
            channel=each.channel.code,
            vertical=each.channel.vertical,
            start_ns=record.summary.start_ns,
            rate_hz=record.setup.rate_hz,
            acceleration_m_s2=each.motion.acceleration_m_s2()[each.motion.measured][:end]
            if each.motion
            else np.zeros(0),
            band_hz=each.motion.band_hz if each.motion else (0, 0),
            flaws=each.flaws,
            spikes_mended=each.spikes_mended,
            is_glitch=each.is_glitch,
            azimuth_deg=each.channel.azimuth_deg,
            dip_deg=each.channel.dip_deg,
        )
        for each in restored
    ]
