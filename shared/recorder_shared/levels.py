"""One channel's band-passed signal and its three running averages, in Q6 counts."""

from array import array

from recorder_shared.config import Config
from recorder_shared.kernels.average import Average
from recorder_shared.kernels.band_pass import BandPass
from recorder_shared.native import const, words

_NOISE_FLOOR_Q6 = const(16)  # a quarter of a count, so that a flickering last bit is no earthquake


class Levels:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._filter = BandPass(config.band_pass_q14, config.hop_frames)
        self.sta = Average(config.sta_weight)
        self.lta = Average(config.lta_weight)
        self.coda = Average(config.coda_weight)
        self.envelope = words(config.history_hops * config.hop_frames)
        self.valid = False  # the last hop counted
        self._whole_hops = 0

    def advance(self, samples: "array[int]", start: int, out: int, has_gap: bool, frozen: bool) -> None:
        """Takes in one hop. Through a gap, and while the filter settles after one, the averages stand still."""
        self.valid = False
        if has_gap:
            self._whole_hops = 0
        else:
            if self._whole_hops == 0:
                self._filter.restart(samples, start)
            mean = self._filter.run(samples, start, self.envelope, out)
            if self._whole_hops < self._config.settle_hops:
                self._whole_hops += 1
            else:
                self.valid = True
                self.sta.add(mean)
                self.coda.add(mean)
                if not frozen:
                    self.lta.add(mean)
                return
        for index in range(out, out + self._config.hop_frames):
            self.envelope[index] = 0

    def noise(self) -> int:
        return max(self.lta.value, _NOISE_FLOOR_Q6)
