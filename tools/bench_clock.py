"""This benchmark finds the lowest system clock at which the [emulated Pico](emulator.md) loses nothing, with three
channels, a calibration coil, a card and a GPS receiver. The board first judges the longest calibration pulse that it
can hold, which is its longest job. It then records 30 s of noise over the whole scale, which will not compress, while
the host reads its card over the UART at 115,200 baud. It passes if it has not restarted, has lost no sample, has kept
its GPS time, and is less than a second behind at the end.

The trials begin one step below the lowest `clock_mhz` that a board accepts at that rate, which is the target.
"""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from recorder_shared import hardware
from recorder_sync.base.errors import LinkError
from recorder_sync.recorders.boards import build
from recorder_sync.recorders.link.ring import live_stretch
from test_support.pico.gps import Gps
from test_support.pico.ramp import START_S
from test_support.pico.stations import add_geophones, installed_pico, new_card, roaring
from tools.bench_link import Line
from tools.figures import Figure

_ROAR_S = 30
_CATCH_UP_S = 30
_PULSE_STEPS_S = {100: 18, 200: 9, 250: 7.5, 500: 3.2}  # by rate: about the longest that a board takes


def share_if_lossless(rate_hz: int, clock_mhz: int, folder: Path, levels: Any = ()) -> float | None:
    """Returns the processor's share on quiet ground, or None if the board fails the trial."""
    folder.mkdir()
    entry: dict[str, object] = {"coil": True, "rate_hz": rate_hz, "clock_mhz": clock_mhz}
    entry |= {"trigger": {"pulse_step_s": _PULSE_STEPS_S[rate_hz]}}
    with add_geophones(installed_pico(folder, entry, levels=levels, gps=Gps(START_S), card=new_card(folder))) as pico:
        line = Line(pico, 115_200)
        while len(pico.coil_switches) < 2 and pico.now_s < 60:
            line.wait(1)
        line.wait(_CATCH_UP_S)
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
        assert newest
        behind_s = START_S + pico.now_s - newest.span.start_ns / 1e9
    is_sound = pico.boots == 1 and is_recording and not health["overrun_ms"] and health["gps"] == "locked"
    return float(quiet.processor_share) if is_sound and behind_s < 1 else None


@contextmanager
def _any_clock_allowed(folder: Path) -> Iterator[None]:
    """Both the host and the firmware would refuse a clock that is too low."""
    sources, name = build.sources(), "recorder_shared/hardware.py"
    lifted = dict.fromkeys(hardware.RATES_HZ, hardware.CLOCK_STEP_MHZ)
    text = re.sub(r"(?m)^LEAST_CLOCK_MHZ = .*", f"LEAST_CLOCK_MHZ = {lifted}", sources[name].read_text("utf-8"))
    (folder / "hardware.py").write_text(text, "utf-8")
    with (
        patch.object(build, "sources", lambda: sources | {name: folder / "hardware.py"}),
        patch.object(hardware, "LEAST_CLOCK_MHZ", lifted),
    ):
        yield


def figures() -> Iterator[Figure]:
    accepted = dict(hardware.LEAST_CLOCK_MHZ)
    with tempfile.TemporaryDirectory() as scratch, _any_clock_allowed(Path(scratch)):
        for rate_hz, least_mhz in accepted.items():
            step_mhz = hardware.CLOCK_STEP_MHZ
            for clock_mhz in range(least_mhz - step_mhz, hardware.MOST_CLOCK_MHZ + 1, step_mhz):
                if share := share_if_lossless(rate_hz, clock_mhz, Path(scratch, f"{rate_hz}-{clock_mhz}")):
                    break
            else:
                raise RuntimeError(f"the board loses samples at {rate_hz} Hz at every clock")
            yield Figure(f"Lowest clock that loses nothing at {rate_hz} Hz", clock_mhz, "MHz", most=least_mhz)
            yield Figure(f"Share of the processor at {rate_hz} Hz and that clock while quiet", 100 * share, "%")
