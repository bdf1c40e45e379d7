"""The files that `flash` installs run on the [emulated Pico](emulator.md), with three channels, a calibration coil, a
card and a GPS receiver. The board makes its calibration pulse and stays quiet for 20 s. It then records a strong
earthquake for 20 s, and goes on recording for 20 s more while the host reads its card over the UART at 115,200 baud.
The processor's share is the time in which it is not asleep, which includes its waits for the card.

An absence is the time between two reads of the converter's ring, which holds 0.6 s. The longest absence and the deepest
C stack are those of the whole run, and the stack's target is MicroPython's own limit. The free heap is what the board
reports at the end, after a garbage collection.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from test_support.pico.gps import Gps
from test_support.pico.ramp import START_S
from test_support.pico.stations import add_geophones, installed_pico, new_card, shaking
from tools.bench_link import Line
from tools.figures import Figure

_BAUD = 115_200
_STAGE_S = 20
_QUIET_PERCENT, _RECORDING_PERCENT = {250: 8}, {250: 12}  # the aims, by rate


def _figures_at(rate_hz: int, folder: Path) -> Iterator[Figure]:
    at = f"at {rate_hz} Hz"
    parts = {"gps": Gps(START_S), "card": new_card(folder)}
    with add_geophones(installed_pico(folder, {"coil": True, "rate_hz": rate_hz}, **parts)) as pico:
        line = Line(pico, _BAUD)
        stages = [pico.costs]
        while len(pico.coil_switches) < 2 and pico.boots < 2:
            line.wait(1)
        line.wait(10)

        stages.append(pico.measure())
        line.wait(_STAGE_S)
        share = 100 * pico.costs.processor_share
        yield Figure(f"Share of the processor {at} while quiet", share, "%", most=_QUIET_PERCENT.get(rate_hz))

        pico.adc.signal = shaking(pico.now_s + 0.5, 3e6, decay_s=30, hz=11.3)
        line.wait(5)
        stages.append(pico.measure())
        line.wait(_STAGE_S)
        share = 100 * pico.costs.processor_share
        yield Figure(f"Share of the processor {at} while recording", share, "%", most=_RECORDING_PERCENT.get(rate_hz))

        stages.append(pico.measure())
        session = line.session()
        while pico.costs.elapsed_s < _STAGE_S:
            session.ring(0, 32)
        yield Figure(f"Share of the processor {at} while recording and read", 100 * pico.costs.processor_share, "%")
        health, is_recording = json.loads(session.health()), session.hello().recording

    if pico.boots > 1 or not is_recording:
        raise RuntimeError("the board did not go on recording")
    yield Figure(f"Longest absence from the ring {at}", 1000 * max(each.absence_s for each in stages), "ms", most=200)
    yield Figure(f"Samples lost {at}", health["overrun_ms"], "ms", most=0)
    yield Figure(f"Deepest C stack {at}", max(each.stack_bytes for each in stages), "bytes", most=7936)
    yield Figure(f"Free heap {at}", health["free_heap_bytes"], "bytes", least=30_000)


def figures() -> Iterator[Figure]:
    for rate_hz in (250, 500):
        with tempfile.TemporaryDirectory() as scratch:
            yield from _figures_at(rate_hz, Path(scratch))
