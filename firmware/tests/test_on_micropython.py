import sys
from array import array
from importlib import import_module
from pathlib import Path
from unittest.mock import MagicMock, patch

import numpy as np
import pytest
from unicorn import UcError

from recorder_firmware import selftest
from recorder_firmware.alarm_setup import check_alarm
from recorder_shared.kernels import MISSING
from recorder_sync.compiler.for_board import machine_code
from recorder_sync.compiler.sources import Sources
from recorder_sync.compiler.substitution import function_named
from recorder_sync.instrument.response import Response
from recorder_sync.recorders.boards.build import linked_sources
from test_support.bench import Bench, make_setup
from test_support.signals import FULL_SCALE, burst, digitise, noise, quake
from tools import bench_cycles, board_kernel
from tools.board_kernel import BoardKernel
from tools.kernel_swap import from_source, on_cortex_m0, swapped, top_level_kernels

PICO_HEADER = bytes.fromhex("4d06131f")  # of a .mpy file with armv6m code, in version 6.3 of the format
BYTECODE_HEADER = bytes.fromhex("4d06001f")


@pytest.mark.parametrize("rate", [20, 250, 1000])
@pytest.mark.parametrize("name", ["micropython", "micropython-arm"])
def test_the_sample_path_allocates_nothing(run_on, tmp_path, name, rate):
    """Through a spike, a gap, a later onset, full scale, a dead channel and the longest record."""
    signal = noise(130, 3, rate, channels=3) - 60_000
    signal[:, 1:] += quake(130, 10, 300, rate=rate) + FULL_SCALE * 2 * np.sign(burst(130, 15, 4, 1, 2, rate))
    signal[:, 1:] += burst(130, 70, 60, 7_000_000, 4, rate)
    frames = digitise(signal)
    frames[8 * rate] = FULL_SCALE - 1
    frames[17 * rate : 18 * rate, 1] = MISSING
    frames.tofile(tmp_path / "frames")
    (tmp_path / "config").write_bytes(make_setup(3, rate, Response.geophone(1e9, 4.5, 0.7), longest_s=45).data)
    code = (Path(__file__).parent / "on_board/locked_heap.py").read_text()
    tally = run_on(name, code, tmp_path / "config", tmp_path / "frames")
    assert (tally["lock_works"], tally["records"], tally["onsets"]) == (True, 2, 3)
    assert tally["bytes"] > 80 * rate


def test_the_compiled_kernels_are_for_a_pico(runtime):
    folder = runtime("micropython-arm").folder
    assert not list(folder.rglob("*.py"))
    headers = {path: path.read_bytes()[:4] for path in folder.glob("recorder_*/**/*.mpy")}
    with_kernels = {folder / f"{kernel.module.replace('.', '/')}.mpy" for kernel in top_level_kernels().values()}
    assert {headers.pop(path) for path in with_kernels} == {PICO_HEADER}
    assert set(headers.values()) == {BYTECODE_HEADER}


def test_the_machine_code_gives_the_source_s_results_on_a_cortex_m0():
    kernels = on_cortex_m0()  # these raise on any difference, unaligned access or foreign instruction
    recording, converter = bench_cycles.recording_cycles(kernels, 5), bench_cycles.converter_cycles(kernels, 1)
    assert set(recording) >= {
        *("demux.demux_frames", "trigger._judge", "onset.frames_since_rise", "jumps._has_jumped", "coda._follow_coda"),
        *("meter._run", "meter._add_to_peaks", "rice._choose", "rice._encode", "frames._stuff"),
    }
    assert set(converter) == {"adc_frames.unpack", "decimate._decimate", "demux.demux"}


def test_the_self_test_passes_as_machine_code(pico_setup):
    with swapped(on_cortex_m0()):
        selftest.run()
        check_alarm()
        pico_setup._check_kernels()


def test_the_benchmark_refuses_machine_code_that_differs_from_the_source():
    kernels = on_cortex_m0()
    kernels["recorder_shared.kernels.demux.demux"] = BoardKernel(bytes.fromhex("0020 7047"))  # MOVS r0 #0, BX lr
    with pytest.raises(RuntimeError, match=r"demux\.demux"):
        bench_cycles.converter_cycles(kernels, 1)


@pytest.mark.parametrize(
    ("code", "cycles"),
    [
        # PUSH {lr} 2, MOVS r0 #3 1, then SUBS 1 and BNE 2 twice, SUBS 1 and BNE 1, LDR 2, POP {pc} 4
        ("00b5 0320 0138 fdd1 0099 00bd", 17),
        ("0ecb 6b46 103b 06c3 0020 7047", 12),  # LDM of three 4, MOV 1, SUBS 1, STM of two 3, MOVS 1, BX 2
        ("30b4 30bc 0020 4843 f746", 10),  # PUSH and POP of two 3 each, MOVS 1, MULS 1, MOV pc 2
        ("00b5 00f0 01f8 00bd 0020 ffe7 7047", 14),  # PUSH 2, BL 3, MOVS 1, B 2, BX 2, POP {pc} 4
    ],
)
def test_cycles_are_counted_as_the_manual_says(code, cycles):
    kernel = BoardKernel(bytes.fromhex(code))
    assert (kernel(), kernel.cycles) == (0, cycles)


@pytest.mark.parametrize("code", ["0133 1868 7047", "90fb f1f0 7047"], ids=["unaligned LDR", "SDIV"])
def test_what_a_cortex_m0_cannot_do_is_refused(code):
    with pytest.raises(UcError):
        BoardKernel(bytes.fromhex(code))()


def test_machine_code_takes_tuples_shares_a_buffer_and_divides_as_python_does():
    text = """
@micropython.viper
def kernel(parts: object, same: object, divisor: int) -> int:
    target = ptr32(parts[1][0])
    target[0] = target[1] // divisor
    return ptr32(same)[0] % divisor
"""
    sources, buffer = Sources({"module": text}), array("i", [0, -15])
    kernel = BoardKernel(machine_code(sources, *sources.kernels("module")))
    assert (kernel((b"", (buffer,)), buffer, 7), list(buffer)) == (-3 % 7, [-3, -15])
    twice = board_kernel.SUBSCRIPT_CYCLES + board_kernel.UNBOX_BUFFER_CYCLES + board_kernel.DIVISION_CYCLES
    once = board_kernel.CHECK_CYCLES + board_kernel.UNBOX_INT_CYCLES + board_kernel.BOX_CYCLES
    assert 0 < kernel.cycles - 2 * twice - once < 160  # its own instructions
    with pytest.raises(TypeError, match="3 arguments"):
        kernel(buffer)


@pytest.fixture(scope="module")
def pico_setup():
    with patch.dict(sys.modules, {name: MagicMock() for name in ("machine", "micropython", "rp2", "uctypes", "vfs")}):
        yield import_module("recorder_firmware.boards.pico_setup")


def off(value):
    return value + value // 16 + 1


def with_wrong_result(kernel):
    return lambda *arguments: off(kernel(*arguments))


def buffers_in(arguments):
    for each in arguments:
        if isinstance(each, tuple):
            yield from buffers_in(each)
        elif not isinstance(each, int):
            yield np.asarray(memoryview(each))


def with_lost_stores(kernel):
    def wrong(*arguments):
        before = [(buffer, buffer.copy()) for buffer in buffers_in(arguments) if buffer.flags.writeable]
        result = kernel(*arguments)
        for buffer, old in before:
            buffer[:] = old
        return result

    return wrong


def named(*names):
    return {symbol for symbol in top_level_kernels() if symbol.rpartition(".")[2] in names}


HOST_ONLY = named("run_wood_anderson", "advance_levels")  # on a board they are only parts of larger kernels
PICO_ONLY = named("unpack", "_decimate", "crc16", "command_end", "parity", "_next_sentence")
RESULT_IS_UNUSED = named("demux_frames", "restart_band_pass", "add_to_average", "add_pairs", "_run", "_add_to_peaks")
STORES_NOTHING = named(
    *("crc16", "command_end", "parity", "scale_q15", "frames_since_rise", "noise_level", "_offset_counts"),
    *("_is_above_end", "_choose"),  # the last stores only in its scratch
)
ON_A_BOARD = set(top_level_kernels()) - HOST_ONLY


def test_a_pico_has_machine_code_for_all_the_kernels_but_the_host_s():
    linked = Sources(linked_sources())
    kernels = [each for module in linked.texts for each in linked.kernels(module) if linked.is_called_by_python(each)]
    assert len(kernels) == len(ON_A_BOARD)
    assert not named(*(each.node.name for each in kernels)) & HOST_ONLY


@pytest.mark.parametrize(
    ("symbol", "spoil"),
    [(symbol, with_wrong_result) for symbol in sorted(ON_A_BOARD - RESULT_IS_UNUSED)]
    + [(symbol, with_lost_stores) for symbol in sorted(ON_A_BOARD - STORES_NOTHING)],
)
def test_a_board_whose_kernel_is_wrong_does_not_boot(pico_setup, symbol, spoil):
    """The other kernels are compiled, so as on a board they keep sound copies of the one that is wrong."""
    with swapped({symbol: spoil(function_named(symbol))}):
        if symbol in PICO_ONLY:
            with pytest.raises(ValueError, match="self-test"):
                pico_setup.assemble(None, None)
        else:
            with pytest.raises(selftest.SelfTestError, match="self-test"):
                check_alarm() if symbol in named("watch_levels") else Bench(noise(1))


@pytest.mark.parametrize(
    "name", ["wood_anderson.run_wood_anderson", "wood_anderson._filter", "extremes.to_crossing_q8"]
)
def test_a_board_does_not_boot_if_a_part_of_a_kernel_is_wrong(name):
    symbol = f"recorder_shared.kernels.{name}"
    with (
        swapped(from_source()),
        swapped({symbol: with_wrong_result(function_named(symbol))}),
        pytest.raises(selftest.SelfTestError, match="self-test"),
    ):
        Bench(noise(1))


def test_a_day_at_50_ppm_stays_within_a_sample_and_times_are_exact(run_on):
    code = """
from recorder_firmware.clock import Clock
clock = Clock(0)
for second in range(0, 86400, %d):
    clock.pulse(second * 1_000_050_000, 1_797_913_600 + second, 0)
print([clock.time_ns(86400 * 1_000_050_000 + 250_012_500), Clock(0, 3, 1_798_000_000 * 10**9).time_ns(250_000_000)])
"""
    disciplined_ns, plain_ns = run_on("micropython-arm", code % 4)
    assert plain_ns == 1_798_000_000_250_000_000
    assert abs(disciplined_ns - plain_ns) < 1000
