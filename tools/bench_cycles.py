"""The firmware records and compresses 40 s of an event on three channels at 250 Hz. Each kernel's armv6m machine code
runs under Unicorn, and is timed by Arm's table for the Cortex-M0+ without wait states. The record must equal the one
that the Python source makes. Each call into MicroPython to unbox an argument is allowed 40 cycles. Bytecode, storage
and the link are not counted. All figures are cycles for one sample of one channel. A Pico also has to unpack and
decimate its converter's 1000 frames a second, and those two kernels take it far beyond the target of 2,500.
"""

import sys
import tempfile
from array import array
from binascii import crc_hqx
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.signal import butter, sosfilt

from recorder_firmware.pipeline import IDLE, Pipeline
from recorder_shared import kernels
from recorder_shared.config import Config
from recorder_shared.hardware import ADC_RATE_HZ
from recorder_shared.kernels import adc_frames
from recorder_shared.kernels.decimate import Decimator
from recorder_shared.native import words
from recorder_sync.instrument.decimation import decimation_taps_q18
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ChannelSetup, Description, design_setup
from recorder_sync.recorders.virtual.runtime import lay_out_firmware
from tools.cortex_m0 import Kernel
from tools.figures import Figure
from tools.mpy_file import viper_functions

_RATE_HZ = 250
_QUIET_S = 12


def _config() -> Config:
    channels = tuple(ChannelSetup(f"EH{c}", c == "Z", Epoch(Response.geophone(1e9, 2, 0.7))) for c in "ZNE")
    return design_setup(Description("XX", "BENCH", "", None, channels), _RATE_HZ * 10**6, {}, 0.8, (0, 2, 1)).config


def _frames(event_s: float) -> "array[int]":
    random = np.random.default_rng(0)
    seconds = np.arange(round((_QUIET_S + event_s) * _RATE_HZ))[:, None] / _RATE_HZ - _QUIET_S
    shaking = sosfilt(butter(2, (1, 20), "band", fs=_RATE_HZ, output="sos"), random.normal(size=(len(seconds), 3)), 0)
    counts = np.where(seconds > 0, 3e6 * np.exp(-seconds / 8), 0) * shaking + random.normal(5e4, 10, shaking.shape)
    return array("i", counts.astype(np.int32).tobytes())


@contextmanager
def _machine_code() -> Iterator[dict[str, Kernel]]:
    emulated = {}
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as patches:
        lay_out_firmware(Path(scratch), compiled=True)
        users = [
            module for name, module in sys.modules.items() if name.startswith(("recorder_shared", "recorder_firm"))
        ]
        for source in sorted(Path(kernels.__file__).parent.glob("*.py")):
            compiled = Path(scratch, "recorder_shared/kernels", source.stem + ".mpy")
            for name, code in viper_functions(source, compiled).items():
                kernel = emulated[f"{source.stem}.{name.lstrip('_')}"] = Kernel(code)
                original = getattr(import_module(f"{kernels.__name__}.{source.stem}"), name)
                for module in users:
                    if getattr(module, name, None) is original:
                        patches.enter_context(patch.object(module, name, kernel))
        yield emulated


def _play(pipeline: Pipeline, block: "array[int]", first: int, end: int) -> bytes:
    chunks = b""
    while first < end:
        first = pipeline.feed(block, first, end)
        while pipeline.state != IDLE and (length := pipeline.compress()):
            chunks += pipeline.chunk[:length]
    return chunks


def measure(event_s: float) -> dict[str, float]:
    """Cycles per channel-sample, from the first motion on. The pre-event samples are compressed in that time."""
    block = _frames(event_s)
    onset, end = _QUIET_S * _RATE_HZ, len(block) // 3
    reference, pipeline = Pipeline(_config()), Pipeline(_config())
    expected = _play(reference, block, 0, end) + reference.record.summarise(0, 0).pack()
    _play(pipeline, block, 0, onset)
    with _machine_code() as emulated:
        result = _play(pipeline, block, onset, end) + pipeline.record.summarise(0, 0).pack()
    if result != expected:
        raise RuntimeError("the machine code and the Python source give different records")
    return {name: kernel.cycles / (3 * (end - onset)) for name, kernel in emulated.items() if kernel.cycles}


def _converter_cycles() -> dict[str, float]:
    """Neither kernel's time depends on the samples, so the slots are sound frames of zeros."""
    batches, frames = 10, 40
    frame = b"\x01" + bytes(14)
    frame += crc_hqx(frame, 0xFFFF).to_bytes(2)
    slots = bytearray(b"".join(frame + (-n & 0xFFFF).to_bytes(2) + b"\xff" for n in range(batches * frames)))
    decimator = Decimator(decimation_taps_q18(_RATE_HZ), ADC_RATE_HZ // _RATE_HZ, 3, frames)
    decimator.filled = 2 * decimator.half * 3  # as it is once running
    state, block, samples = words(adc_frames.STATE_WORDS), words(3 * frames), 0
    with _machine_code() as emulated:
        for _ in range(batches):
            end = adc_frames.unpack(state, slots, len(slots), frames, 3, decimator.history, decimator.filled)
            samples += decimator.run(end, block, 0)
    if state[adc_frames.DAMAGED] or state[adc_frames.OVERRUN]:
        raise RuntimeError("the converter's frames were refused")
    return {name: kernel.cycles / samples for name, kernel in emulated.items() if kernel.cycles}


def figures() -> Iterator[Figure]:
    cycles = measure(event_s=40)
    yield Figure("Cycles in all the kernels that every recorder runs", sum(cycles.values()), most=2500)
    for name, count in sorted(cycles.items(), key=lambda item: -item[1])[:6]:
        yield Figure(f"Cycles in `{name}`", count)
    converter = _converter_cycles()
    for name, count in converter.items():
        yield Figure(f"Cycles in a Pico's own `{name}`", count)
    yield Figure("Cycles in all the kernels that a Pico runs", sum(cycles.values()) + sum(converter.values()))
