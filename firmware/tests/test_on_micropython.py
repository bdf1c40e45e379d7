from pathlib import Path

import numpy as np
import pytest

from recorder_firmware import selftest
from recorder_shared.kernels import MISSING, average, band_pass, extremes, onset, rice, wood_anderson
from recorder_sync.instrument.response import Response
from test_support.bench import Bench, make_setup
from test_support.signals import FULL_SCALE, burst, digitise, noise, quake
from tools import bench_cycles
from tools.cortex_m0 import Kernel
from tools.mpy_file import PICO_HEADER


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
    kernels = [path for path in (folder / "recorder_shared/kernels").glob("*.mpy") if path.stem != "__init__"]
    assert {path.read_bytes()[:4] for path in kernels} == {PICO_HEADER}


def test_the_machine_code_gives_the_source_s_record_on_a_cortex_m0():
    cycles = bench_cycles.measure(event_s=5)  # raises on any difference, unaligned access or foreign instruction
    assert len(cycles) == 10


def test_cycles_are_counted_as_the_manual_says():
    # PUSH {lr} 2, MOVS r0 #3 1, then SUBS 1 and BNE 2 twice, SUBS 1 and BNE 1, LDR 2, POP {pc} 4
    kernel = Kernel(bytes.fromhex("00b5 0320 0138 fdd1 0099 00bd"))
    assert (kernel(), kernel.cycles) == (0, 17)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        (band_pass, "_band_pass"),
        (average, "_average"),
        (wood_anderson, "_filter"),
        (extremes, "to_crossing_q8"),
        (onset, "frames_since_rise"),
        (rice, "_encode"),
    ],
)
def test_a_board_whose_kernel_is_wrong_does_not_boot(monkeypatch, module, name):
    sound = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: (result := sound(*arguments)) + result // 16 + 1)
    with pytest.raises(selftest.SelfTestError, match="self-test"):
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
