"""One channel's two swings, read back from its ring: in bins for the baseline, and by the hop for an earthquake.

Whatever has become of the sensor, the swings cancel when added. What is left is the ground's own motion.
"""

from array import array

from recorder_firmware.channel import Channel
from recorder_shared import pulse
from recorder_shared.config import Config
from recorder_shared.kernels import MISSING
from recorder_shared.kernels.arithmetic import scale_q15
from recorder_shared.kernels.average import Average
from recorder_shared.kernels.band_pass import BandPass
from recorder_shared.kernels.demux import demux
from recorder_shared.kernels.pairs import add_pairs
from recorder_shared.native import words


def _copy(ring: "array[int]", start: int, target: "array[int]") -> None:
    start %= len(ring)
    before_wrap = min(len(target), len(ring) - start)
    demux(ring, start, 1, target, 0, before_wrap)
    demux(ring, 0, 1, target, before_wrap, len(target) - before_wrap)


def _bin_sums(ring: "array[int]", start: int, config: Config) -> "list[int]":
    samples, sums = words(config.pulse_bin_frames), []
    for index in range(config.pulse_bins):
        _copy(ring, start + index * len(samples), samples)
        sums.append(sum(samples))
    return sums


class Edges:
    def __init__(self, config: Config, channel: Channel, on: int, off: int) -> None:
        """`on` and `off` are the ring indices at which the current was switched."""
        self._config = config
        self._loud = (channel.levels.noise() << 15) // config.on_q15  # the trigger's level
        self.check = pulse.Check()
        offset_counts = channel.meter.offset_counts()
        rises, falls = (_bin_sums(channel.samples, edge, config) for edge in (on, off))
        frames = config.pulse_bin_frames
        self.swing = [(rise - fall) * 16 // frames for rise, fall in zip(rises, falls)]
        self.null = [(rise + fall - 2 * offset_counts * frames) * 16 // frames for rise, fall in zip(rises, falls)]
        self._levels: list[list[int]] = [[], [], []]  # band-passed, a hop each: on, off, and their sum
        self._read(channel.samples, on, off, offset_counts)
        # Half a period always holds a crest.
        span = 8 * config.pulse_bin_frames // config.hop_frames + 2
        self._envelope = [max(self._levels[0][hop : hop + span]) for hop in range(config.pulse_step_hops - span + 1)]
        least = min(self._envelope)
        self.ringing = 2 * least if least > 2 * channel.levels.noise() else 0  # left when a swing should be over

    def _read(self, ring: "array[int]", on: int, off: int, offset_counts: int) -> None:
        config, check = self._config, self.check
        hop_frames = config.hop_frames
        ons, offs, sums, scratch = (words(hop_frames) for _ in range(4))
        filters = [BandPass(config.band_pass_q14, hop_frames) for _ in range(3)]
        first = -config.pulse_lead_hops * hop_frames
        for start in range(first, config.pulse_step_hops * hop_frames, hop_frames):
            _copy(ring, on + start, ons)
            _copy(ring, off + start, offs)
            add_pairs(ons, offs, -2 * offset_counts, sums, hop_frames)
            low, high = min(min(ons), min(offs)), max(max(ons), max(offs))
            if low == MISSING:
                check.flags |= pulse.GAP
            elif max(high, -low) >= config.clip_counts:
                check.flags |= pulse.CLIPPED
            check.peak_counts = max(check.peak_counts, high - offset_counts, offset_counts - low)
            demux(sums, 0, 1, sums, 0, hop_frames)  # holds them to the filter's 24 bits
            for band_pass, samples, levels in zip(filters, (ons, offs, sums), self._levels):
                if start == first:
                    band_pass.restart(samples, 0)
                level = band_pass.run(samples, 0, scratch, 0)
                if start >= 0:
                    levels.append(level)

    def shaken_from(self, off_hops: int) -> int:
        """The hop after the first edge from which the trigger should look at the samples; -1 if the ground was still.

        Where that is in doubt it errs early, which can spoil an onset but loses no peak.
        """
        ons, offs, _ = self._levels
        loud_hops = self._loud_hops()
        if not loud_hops or self.check.flags & pulse.GAP:
            return -1
        quiet = [hop for hop, level in enumerate(self._envelope) if level < self._loud]
        if not quiet:
            return 0
        again = [hop for hop in range(quiet[0], len(ons)) if ons[hop] > self._loud]
        if len(again) > 1:
            return quiet[0] + 1
        doubled = [offs[hop] > ons[hop] for hop in loud_hops if abs(offs[hop] - ons[hop]) > min(offs[hop], ons[hop])]
        in_second = doubled and all(doubled)
        return max(loud_hops[0] - 1 + (off_hops if in_second else 0), 0)

    def _loud_hops(self) -> "list[int]":
        """The hops at which the sum stands out, if it would have held a vote."""
        config = self._config
        ons, offs, sums = self._levels
        sta = Average(config.sta_weight)
        for _ in range(2 * config.sta_hops):
            sta.add(0)
        loud_hops = []
        held = 0
        confirmed = False
        for hop, level in enumerate(sums):
            # No sensor is quite linear, and one that has lost its damping still rings from the first edge.
            excess = max(level - min(ons[hop], offs[hop]) // 32 - (self.ringing >> 3 * hop // len(sums)), 0)
            if excess > self._loud:
                loud_hops.append(hop)
            sta.add(excess)
            ratio_q15 = config.off_q15 if held else config.on_q15
            held = held + 1 if scale_q15(sta.value, ratio_q15) > self._loud * config.on_q15 >> 15 else 0
            confirmed = confirmed or held >= config.confirm_hops
        return loud_hops if confirmed or held else []
