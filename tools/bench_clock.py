"""This benchmark finds the lowest system clock at which the [emulated Pico](emulator.md) loses nothing, with three
channels, a calibration coil, a card and a GPS receiver. The board makes its calibration pulse. It then records 30 s of
noise over the whole scale, which will not compress, while the host reads its card over the UART at 115,200 baud. It
passes if it has not restarted, has lost no sample, has kept its GPS time, and is less than a second behind at the end.
The clocks that a board accepts are tried from the lowest up, and the target is the lowest that the setting allows.
"""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

from recorder_shared import hardware
from recorder_sync.base.errors import LinkError
from recorder_sync.recorders.link.ring import live_stretch
from test_support.pico.gps import Gps
from test_support.pico.ramp import START_S
from test_support.pico.stations import add_geophones, installed_pico, new_card, roaring
from tools.bench_link import Line
from tools.figures import Figure

_ROAR_S = 30


def share_if_lossless(rate_hz: int, clock_mhz: int, folder: Path) -> float | None:
    """Returns the processor's share on quiet ground, or None if the board fails the trial."""
    entry = {"coil": True, "rate_hz": rate_hz, "clock_mhz": clock_mhz}
    with add_geophones(installed_pico(folder, entry, gps=Gps(START_S), card=new_card(folder))) as pico:
        line = Line(pico, 115_200)
        while len(pico.coil_switches) < 2 and pico.now_s < 60:
            line.wait(1)
        line.wait(10)
        quiet = pico.measure()
        line.wait(5)
        pico.measure()
        pico.adc.signal = roaring(pico.now_s, 2 * _ROAR_S)
        session = line.session()
        try:
            while pico.costs.elapsed_s < _ROAR_S:
                session.ring(0, 32)
            health, is_recording = json.loads(session.health()), session.hello().recording
            newest = live_stretch(session.trace(1), pico.setup)
        except LinkError:
            return None
        behind_s = START_S + pico.now_s - newest.span.start_ns / 1e9
    print(
        rate_hz,
        clock_mhz,
        pico.boots,
        is_recording,
        health["overrun_ms"],
        health["gps"],
        behind_s,
        pico.costs,
        quiet.processor_share,
    )
    is_sound = pico.boots == 1 and is_recording and not health["overrun_ms"] and health["gps"] == "locked"
    return float(quiet.processor_share) if is_sound and behind_s < 1 else None
