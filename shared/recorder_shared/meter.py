"""Measures one channel's offset, noise and peaks. The board runs this on its ring, and the host on a waveform."""

from array import array

from recorder_shared.config import Config
from recorder_shared.kernels import extremes
from recorder_shared.kernels.arithmetic import word
from recorder_shared.kernels.average import VALUE, Average, add_to_average
from recorder_shared.kernels.extremes import scan
from recorder_shared.kernels.wood_anderson import run_wood_anderson, wood_anderson_state
from recorder_shared.native import const, micropython, ptr32, words
from recorder_shared.peaks import Peaks, add_extremes, add_hop, describe_swing

_WA_NOISE_S = 2.5  # the noise is the peak of the last one to two of these

# The parts
_STATE = const(0)
_SAMPLES = const(1)
_SCAN = const(2)
_FILTER = const(3)
_OFFSET_Q6 = const(4)

# The state
_HOP_FRAMES = const(0)
_RING_FRAMES = const(1)
_REACH_FRAMES = const(2)  # of the search for a swing's ends
_NOISE_HOPS = const(3)
_HAS_OFFSET = const(4)
_MISSING = const(5)  # samples of the last hop
_WA_CODE = const(6)  # of the last hop that had none missing
_NOISE_AGE = const(7)
_OLDER_NOISE = const(8)
_NEWER_NOISE = const(9)


@micropython.viper
def _run(meter: object, start: int, hops: int, is_event: int) -> int:
    """Scans and filters hops from ring index `start` on, and returns the index after them.

    Only hops outside an event tell the noise, and the offset once there is one.
    """
    state = ptr32(meter[_STATE])
    samples = meter[_SAMPLES]
    found = meter[_SCAN]
    hop_frames = state[_HOP_FRAMES]
    for _ in range(hops):
        state[_MISSING] = int(scan(found, samples, start, hop_frames))
        if not state[_MISSING]:
            if not (is_event and state[_HAS_OFFSET]):
                total = int(word(found, extremes.TOTAL))
                add_to_average(meter[_OFFSET_Q6], total // hop_frames * 64 + total % hop_frames * 64 // hop_frames)
                state[_HAS_OFFSET] = 1
            low = int(word(found, extremes.LOW))
            high = int(word(found, extremes.HIGH))
            state[_WA_CODE] = int(run_wood_anderson(meter[_FILTER], samples, start, low, high))
            if not is_event:
                _follow_noise(meter)
        start = start + hop_frames if start + hop_frames < state[_RING_FRAMES] else 0
    return start


@micropython.viper
def _follow_noise(meter: object) -> int:
    """Takes in the last hop's Wood-Anderson peak, and returns the age in hops of the newer stretch of noise."""
    state = ptr32(meter[_STATE])
    if state[_WA_CODE] > state[_NEWER_NOISE]:
        state[_NEWER_NOISE] = state[_WA_CODE]
    state[_NOISE_AGE] += 1
    if state[_NOISE_AGE] == state[_NOISE_HOPS]:
        state[_OLDER_NOISE] = state[_NEWER_NOISE]
        state[_NEWER_NOISE] = state[_NOISE_AGE] = 0
    return state[_NOISE_AGE]


@micropython.viper
def _offset_counts(meter: object) -> int:
    return (int(word(meter[_OFFSET_Q6], VALUE)) + 32) >> 6


@micropython.viper
def _add_to_peaks(meter: object, peaks: object, start: int, place: int, behind: int, ahead: int) -> int:
    """Adds the hop that has just been run. Returns whether it holds the largest swing so far."""
    state = ptr32(meter[_STATE])
    add_hop(peaks, place, state[_MISSING], state[_WA_CODE])
    if state[_MISSING] == state[_HOP_FRAMES] or not state[_HAS_OFFSET]:
        return 0
    offset_counts = int(_offset_counts(meter))
    at = int(add_extremes(peaks, meter[_SCAN], offset_counts))
    if at < 0:
        return 0
    behind += at - start
    ahead += start + state[_HOP_FRAMES] - 1 - at
    describe_swing(peaks, meter[_SAMPLES], state[_RING_FRAMES], at, behind, ahead, state[_REACH_FRAMES], offset_counts)
    return 1


class Meter:
    def __init__(self, config: Config, wood_anderson_q15: "list[int]", samples: "array[int]") -> None:
        hop_frames = config.hop_frames
        settings = [hop_frames, len(samples), config.search_hops * hop_frames, config.hops(_WA_NOISE_S)]
        self._state = words(_NEWER_NOISE + 1, settings)
        wood_anderson = wood_anderson_state(wood_anderson_q15, hop_frames)
        self._parts = self._state, samples, extremes.scan_state(), wood_anderson, Average(config.lta_weight).state

    def offset_counts(self) -> int:
        return _offset_counts(self._parts)

    def wa_noise_code(self) -> int:
        return max(self._state[_OLDER_NOISE], self._state[_NEWER_NOISE])

    def listen(self, start: int, hops: int) -> None:
        """Takes in hops outside any event, which tell the offset and the noise."""
        _run(self._parts, start, hops, 0)

    def measure(self, start: int, peaks: Peaks, place: int, behind: int, ahead: int) -> None:
        """Takes in a hop at frame `place` of a record, with this many good frames before and after it."""
        _run(self._parts, start, 1, 1)
        _add_to_peaks(self._parts, peaks.state, start, place, behind, ahead)
