"""The files that `flash` installs record three channels at 250 Hz on 32-bit Arm MicroPython, against models of the
hardware with a card, a GPS and both links. QEMU counts the instructions, including those of the models' stand-ins for
`machine`, which are Python where a Pico's are C.

The share of a 125 MHz Pico's processor is an estimate. It allows 1.7 cycles for an instruction of a kernel, and 3 for
any other: 1.3 Thumb-1 instructions for each of Thumb-2, 1.6 cycles for each of those, and 45% more for the flash cache.
Samples are served first, so a share over 100% means that the pull slows down.

The heap is 190 kB less the machine code. It is measured while an incompressible event is recorded and another is
pulled. A Pico has about 240 kB, which leaves room for the longer pre-event time.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport, open_port
from test_support.pico.flash import blank_card
from test_support.pico.gps import Gps
from test_support.pico.rig import pico_heap_bytes
from test_support.pico.sd_card import SdCard
from test_support.pico.stations import carries_full_load, full_load, installed_pico, shaking
from tools.figures import Figure
from tools.qemu_meter import InstructionCounter

TARGET_SPARE_BYTES = 30_000
TARGET_SHARE = 0.25

_PICO_HZ = 125e6
_KERNEL_CYCLES = 1.7  # an instruction, of which over half are loads, stores and branches
_OTHER_CYCLES = 3.0  # 1.3 of Thumb-1 for one of Thumb-2, 1.6 cycles each, and 45% for the flash cache
_WINDOW_S = 2 * 1.024  # whole chunks
_STEP_BYTES = 2000


def _pull_for(pico: Any, seconds: float) -> None:
    """As fast as 115200 baud allows, by the board's own time. The card's ring stands in for a record."""
    port = open_port(pico.uart_url, 115_200)
    session = Session(Transport(port, clock=lambda: pico.now_s))
    pico.speed = 1
    until_s = pico.run(0.001).now_s + seconds
    while pico.now_s < until_s:
        session.ring(0, 8)
    pico.speed = 0
    port.close()


def processor_figures(folder: Path) -> Iterator[Figure]:
    counter = InstructionCounter(folder / "log")
    parts = {"gps": Gps(1_798_000_000), "card": SdCard(blank_card(folder / "card.img")), "patience_s": 3600}
    with installed_pico(folder, {"trigger": {"warm_up_s": 1}}, **parts) as pico:
        pico.run(4).switch_off()  # which lays the card out, unlogged
        boot_s = pico.now_s
        pico.launcher, pico.speed, pico.adc.signal = counter.launcher, 0, shaking(boot_s + 5.2, 3e6, 30, hz=11.3)
        for name, start_s, work in (
            ("quiet", 3, lambda: pico.run(_WINDOW_S)),
            ("recording", 7.5, lambda: pico.run(_WINDOW_S)),
            ("recording and pulled at 115,200 baud", 9.6, lambda: _pull_for(pico, _WINDOW_S / 2)),
        ):
            began_s, blocked_s = pico.run_until(boot_s + start_s).now_s, pico.chip.blocked_s
            counts = counter.during(work, pico.pid)
            kernels, others, waiting = (
                each / (pico.now_s - began_s) for each in (*counts, pico.chip.blocked_s - blocked_s)
            )
            share = (kernels * _KERNEL_CYCLES + others * _OTHER_CYCLES) / _PICO_HZ
            target = 100 * TARGET_SHARE if name == "recording" else None
            yield Figure(f"Share of the processor while {name}", 100 * share, "%", most=target)
            yield Figure(f"Million instructions a second in kernels while {name}", kernels / 1e6)
            yield Figure(f"Million instructions a second outside kernels while {name}", others / 1e6)
            yield Figure(f"Share of the time spent waiting for the card while {name}", 100 * waiting, "%")
        if pico.boots > 2:
            raise RuntimeError("the board restarted")


def spare_bytes(folder: Path, less_bytes: int = 0, **trigger: float) -> int:
    """0 if it fails in a heap that is so much smaller than 190 kB."""
    with full_load(folder, pico_heap_bytes() - less_bytes, **trigger) as pico:
        return int(pico.spare_bytes) if carries_full_load(pico) else 0


def heap_figures(folder: Path) -> Iterator[Figure]:
    yield Figure("Free memory in a heap of 190 kB", spare_bytes(folder / "default"), "bytes", least=TARGET_SPARE_BYTES)
    yield Figure(
        "Free memory with `pre_event_s = 10`, or 0 if that fails",
        spare_bytes(folder / "longer", pre_event_s=10),
        "bytes",
    )
    smaller = range(TARGET_SPARE_BYTES, 0, -_STEP_BYTES)
    less = next((less for less in smaller if spare_bytes(folder / str(less), less)), 0)
    yield Figure("Amount by which the heap can shrink before the recorder fails", less, "bytes")


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        yield from processor_figures(Path(scratch))
        yield from heap_figures(Path(scratch))
