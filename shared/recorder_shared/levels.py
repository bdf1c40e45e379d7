"""One channel's band-passed signal and its three running averages, in Q6 counts."""

from array import array

from recorder_shared.config import Config
from recorder_shared.kernels.arithmetic import word
from recorder_shared.kernels.average import VALUE, Average, add_to_average
from recorder_shared.kernels.band_pass import band_pass_state, restart_band_pass, run_band_pass
from recorder_shared.kernels.demux import has_gap
from recorder_shared.native import const, micropython, ptr32, words

# The parts
_STATE = const(0)
_SAMPLES = const(1)
_FILTER = const(2)
_ENVELOPE = const(3)
_STA = const(4)
_LTA = const(5)
_CODA = const(6)

# The state
_HOP_FRAMES = const(0)
_SETTLE_HOPS = const(1)
_WHOLE_HOPS = const(2)  # since the last gap, until the filter has settled

_NOISE_FLOOR_Q6 = const(16)  # a quarter of a count, so that a flickering last bit is no earthquake


@micropython.viper
def advance_levels(levels: object, start: int, out: int, is_skipped: int, is_frozen: int) -> int:
    """Takes in the hop at samples[start], and writes its envelope from `out` on. Returns whether the hop counted.

    Through a gap or a skipped hop, and while the filter settles after one, the averages stand still.
    """
    state = ptr32(levels[_STATE])
    samples = levels[_SAMPLES]
    if is_skipped or int(has_gap(samples, start, state[_HOP_FRAMES])):
        state[_WHOLE_HOPS] = 0
    else:
        if state[_WHOLE_HOPS] == 0:
            restart_band_pass(levels[_FILTER], samples, start)
        mean = int(run_band_pass(levels[_FILTER], samples, start, levels[_ENVELOPE], out))
        if state[_WHOLE_HOPS] == state[_SETTLE_HOPS]:
            for average in range(_STA, _CODA + 1):
                if not (is_frozen and average == _LTA):
                    add_to_average(levels[average], mean)
            return 1
        state[_WHOLE_HOPS] += 1
    envelope = ptr32(levels[_ENVELOPE])
    for index in range(out, out + state[_HOP_FRAMES]):
        envelope[index] = 0
    return 0


@micropython.viper
def short_term_level(levels: object) -> int:
    return int(word(levels[_STA], VALUE))


@micropython.viper
def coda_level(levels: object) -> int:
    return int(word(levels[_CODA], VALUE))


@micropython.viper
def noise_level(levels: object) -> int:
    level = int(word(levels[_LTA], VALUE))
    return level if level > _NOISE_FLOOR_Q6 else _NOISE_FLOOR_Q6


class Levels:
    """The levels of these samples. `parts` is what this module's kernels take."""

    def __init__(self, config: Config, samples: "array[int]") -> None:
        self.sta = Average(config.sta_weight)
        self.lta = Average(config.lta_weight)
        self.coda = Average(config.coda_weight)
        self.envelope = words(config.history_hops * config.hop_frames)
        state = words(_WHOLE_HOPS + 1, [config.hop_frames, config.settle_hops])
        band_pass = band_pass_state(config.band_pass_q14, config.hop_frames)
        self.parts = state, samples, band_pass, self.envelope, self.sta.state, self.lta.state, self.coda.state

    def noise(self) -> int:
        return noise_level(self.parts)


def coda_levels(config: Config, samples: "array[int]") -> "list[int | None]":
    """Returns the coda level after each whole hop of a waveform, or None where the hop does not count."""
    levels, starts = Levels(config, samples), range(0, len(samples) - config.hop_frames + 1, config.hop_frames)
    return [levels.coda.value if advance_levels(levels.parts, start, 0, 0, 0) else None for start in starts]
