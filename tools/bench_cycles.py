"""The firmware records, compresses and frames 40 s of an event on three channels at 250 Hz. A Pico's own kernels also
unpack and decimate 4 s of its converter's frames, in batches of 100, and hand them on. Every kernel that Python calls
runs as a board's machine code under Unicorn, and is timed by Arm's table for the Cortex-M0+ without wait states. A call
into MicroPython is allowed what it takes in the Pico's build: 165 cycles to unbox a buffer, 125 for an item of a tuple,
60 to unbox or box an integer, 42 to divide and 20 to check the arguments. The interpreter, storage and the link
are not counted. Cycles are for one sample of one channel, and a kernel's include those of the kernels that it calls.
The same work is then done by the same algorithms in C (`tools/kernels.c`), built with `arm-none-eabi-gcc -O2
-mcpu=cortex-m0plus -mthumb`. The C has the same allowance for a division, but is called directly and unboxes nothing,
so the comparison errs in its favour. No kernel is left out of either side. On both, the output and the result of every
call must equal those of the Python source. If that GCC is not on the PATH, Debian's is unpacked into `.runtimes`.
"""

from array import array
from binascii import crc_hqx
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from recorder_firmware.pipeline import IDLE, Pipeline
from recorder_shared import waveform
from recorder_shared.config import Config
from recorder_shared.hardware import ADC_RATE_HZ
from recorder_shared.kernels import adc_frames, demux
from recorder_shared.kernels.decimate import Decimator
from recorder_shared.native import words
from recorder_sync.instrument.decimation import decimation_stages_q18
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ChannelSetup, Description, design_setup
from tools.board_kernel import BoardKernel
from tools.c_kernels import CKernel, c_kernels
from tools.cortex_m0 import Argument
from tools.figures import Figure
from tools.kernel_swap import Function, from_source, on_cortex_m0, swapped

_RATE_HZ, _CHANNELS = 250, 3
_QUIET_S, _EVENT_S, _CONVERTER_S = 12, 40, 4
_BATCH_FRAMES = 100
_KERNEL_ROWS = 5

_Emulated = Mapping[str, BoardKernel | CKernel]
_Work = Callable[[], bytes]  # returns its output


def _config() -> Config:
    channels = tuple(ChannelSetup(f"EH{c}", c == "Z", Epoch(Response.geophone(1e9, 2, 0.7))) for c in "ZNE")
    return design_setup(Description("XX", "BENCH", "", None, channels), _RATE_HZ * 10**6, {}, 0.8, (0, 2, 1)).config


def _counts(rate_hz: int, quiet_s: int, event_s: int) -> NDArray[np.int32]:
    random = np.random.default_rng(0)
    seconds = np.arange((quiet_s + event_s) * rate_hz)[:, None] / rate_hz - quiet_s
    band = butter(2, (1, 20), "band", fs=rate_hz, output="sos")
    shaking = sosfilt(band, random.normal(size=(len(seconds), _CHANNELS)), 0)
    counts = np.where(seconds > 0, 3e6 * np.exp(-seconds / 8), 0) * shaking + random.normal(5e4, 10, shaking.shape)
    return counts.astype(np.int32)


def _play(pipeline: Pipeline, counts: NDArray[np.int32]) -> bytes:
    """Returns the framed chunks. The frames come a batch at a time, as on a Pico."""
    output = bytearray()
    batch_frames = _BATCH_FRAMES * _RATE_HZ // ADC_RATE_HZ
    for batch in np.split(counts, len(counts) // batch_frames):
        block, first = array("i", batch.tobytes()), 0
        while first < batch_frames:
            first += pipeline.store(block, first, batch_frames)
            while pipeline.due_hops:
                pipeline.advance()
                while pipeline.state != IDLE and (length := pipeline.compress()):
                    output += pipeline.framer.frame(waveform.JOURNAL_VERSION, waveform.CHUNK_ENTRY, 0, length)
    return bytes(output)


def _recording(event_s: int) -> _Work:
    """The work begins at the first motion. The pre-event samples are compressed as part of it."""
    quiet, event = np.split(_counts(_RATE_HZ, _QUIET_S, event_s), [_QUIET_S * _RATE_HZ])
    pipeline = Pipeline(_config())
    _play(pipeline, quiet)
    return lambda: _play(pipeline, event) + pipeline.record.summarise(0, 0).pack()


def _slot(number: int, samples: list[int]) -> bytes:
    frame = b"\x01\0\0" + b"".join(sample.to_bytes(3, signed=True) for sample in samples).ljust(12, b"\0")
    return frame + crc_hqx(frame, 0xFFFF).to_bytes(2) + (-number & 0xFFFF).to_bytes(2) + b"\xff"


def _converting(seconds: int) -> _Work:
    """The work begins after a second, when the filters are full."""
    slots = [_slot(*each) for each in enumerate(_counts(ADC_RATE_HZ, 1, seconds).tolist())]
    batches = [b"".join(slots[first : first + _BATCH_FRAMES]) for first in range(0, len(slots), _BATCH_FRAMES)]
    stages_q18 = decimation_stages_q18(_RATE_HZ)
    assert stages_q18
    decimator = Decimator(stages_q18, ADC_RATE_HZ // _RATE_HZ, _CHANNELS, _BATCH_FRAMES)
    state = adc_frames.unpack_state(len(batches[0]), _CHANNELS)
    queue, block = words(_CHANNELS * _BATCH_FRAMES), words(_CHANNELS * _BATCH_FRAMES)

    def convert(ring: bytes) -> bytes:
        filled = adc_frames.unpack(state, ring, _BATCH_FRAMES, decimator.history, decimator.filled)
        if state[adc_frames.DAMAGED] or state[adc_frames.OVERRUN]:
            raise RuntimeError("the converter's frames were refused")
        count = demux.demux(queue, 0, 1, block, 0, decimator.run(filled, queue, 0))
        return block[:count].tobytes()

    first_batch = ADC_RATE_HZ // _BATCH_FRAMES
    for ring in batches[:first_batch]:
        convert(ring)
    return lambda: b"".join(map(convert, batches[first_batch:]))


def _outcome(work: _Work, kernels: Mapping[str, Function]) -> tuple[bytes, list[tuple[str, int]]]:
    """Returns the output, and the result of each call that Python makes. A kernel that is not given is not noted."""
    results = []
    depth = 0

    def noted(symbol: str, *arguments: Argument) -> int:
        nonlocal depth
        depth += 1  # in the source, one of these kernels may call another
        result = kernels[symbol](*arguments)
        depth -= 1
        if not depth:
            results.append((symbol, result))
        return result

    with swapped({symbol: partial(noted, symbol) for symbol in kernels}):
        return work(), results


def _cycles(prepare: Callable[[int], _Work], seconds: int, kernels: _Emulated) -> dict[str, float]:
    """Returns the cycles for one sample of one channel, by the name of each kernel that ran."""
    before = {symbol: kernel.cycles for symbol, kernel in kernels.items()}
    (output, results), (sound_output, sound_results) = (
        _outcome(prepare(seconds), each) for each in (kernels, from_source())
    )
    for found, (symbol, result) in zip(results, sound_results, strict=False):
        if found != (symbol, result):
            raise RuntimeError(f"the machine code lacks {symbol}, or its result is not that of the Python source")
    if (output, results) != (sound_output, sound_results):
        raise RuntimeError("the machine code and the Python source give different output")
    samples = seconds * _RATE_HZ * _CHANNELS
    return {
        ".".join(symbol.split(".")[-2:]): (kernel.cycles - before[symbol]) / samples
        for symbol, kernel in kernels.items()
        if kernel.cycles > before[symbol]
    }


def recording_cycles(kernels: _Emulated, event_s: int = _EVENT_S) -> dict[str, float]:
    """Measures the kernels that every recorder runs. Raises RuntimeError if they do not do as the source does."""
    return _cycles(_recording, event_s, kernels)


def converter_cycles(kernels: _Emulated, seconds: int = _CONVERTER_S) -> dict[str, float]:
    """Does the same for a Pico's own."""
    return _cycles(_converting, seconds, kernels)


def figures() -> Iterator[Figure]:
    in_c, ours = c_kernels(), on_cortex_m0()
    recording, converter = recording_cycles(ours), converter_cycles(ours)
    rows = [Figure(f"Cycles in `{name}`", cycles) for name, cycles in recording.items()]
    rows += [Figure(f"Cycles in a Pico's own `{name}`", cycles) for name, cycles in converter.items()]
    yield from sorted(rows, key=lambda row: -row.value)[:_KERNEL_ROWS]
    yield Figure("Cycles in all the kernels that every recorder runs", sum(recording.values()), most=2500)
    total = sum(row.value for row in rows)
    yield Figure("Cycles in all the kernels that a Pico runs", total)
    total_in_c = sum(recording_cycles(in_c).values()) + sum(converter_cycles(in_c).values())
    yield Figure("Cycles in all the kernels, relative to the same algorithms in gcc -O2", total / total_in_c, most=1.5)
