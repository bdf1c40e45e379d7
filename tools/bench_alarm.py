"""The [emulated Pico](emulator.md) has three geophones, a card, a GPS receiver, a calibration coil, and levels by PGA
and by PGV. Sudden shocks of several times both levels come at odd moments, and each delay is counted from the first
motion, which is a few milliseconds before the crossing. In the relay's trial they come every 3 s or so, most of them
within an open record, with no host on the line. In the host's trial each begins a record of its own, while a watching
`pull` is still fetching earlier waveforms over the UART. That delay ends when the alarm is in the store, and is timed
as in the `link` benchmark. The processor's share is measured as in the `pico` benchmark, with levels and without.
"""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from test_support.pico.gps import Gps
from test_support.pico.stations import add_geophones, installed_pico, new_card, shocks
from tools.bench_link import BETWEEN_CALLS_S, HOST_START_NS, Line
from tools.figures import Figure

_LEVELS = ({"name": "inspect", "pga_g": 0.02}, {"name": "blast", "pgv_mm_s": 3})
_SHOCK_COUNTS = 3e6  # 15 mm/s and 0.08 g
_READY_S = 25  # by when the first pulse has faded
_STAGE_S = 20


class _EnoughError(Exception):
    pass


@contextmanager
def _station(
    signal: Any, has_card: bool = True, levels: Any = _LEVELS, baud: int = 9600, rate_hz: int = 250
) -> Iterator[tuple[Any, Line]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        parts = {"gps": Gps(HOST_START_NS // 10**9)} | ({"card": new_card(folder)} if has_card else {})
        entry = {"coil": True, "uart_baud": baud, "rate_hz": rate_hz, "alarm": {"hold_s": 0}}
        with add_geophones(installed_pico(folder, entry, levels=levels, signal=signal, **parts)) as pico:
            yield pico, Line(pico, baud)


def relay_delays_s(rate_hz: int, count: int, has_card: bool = True) -> list[float]:
    onsets_s = [_READY_S + 3.137 * n for n in range(count)]
    with _station(shocks(onsets_s, _SHOCK_COUNTS), has_card, rate_hz=rate_hz) as (pico, line):
        line.wait(onsets_s[-1] + 3)
    if len(pico.relay_switches[::2]) != count:
        raise RuntimeError(f"{count} shocks switched the relay at {pico.relay_switches}")
    return [on_s - onset_s for on_s, onset_s in zip(pico.relay_switches[::2], onsets_s, strict=True)]


def host_delays_s(count: int) -> list[float]:
    """The first shock only makes the backlog, and is not counted."""
    onsets_s = [_READY_S + 23.173 * n for n in range(count + 1)]
    stored_s: dict[int, float] = {}
    with (
        _station(shocks(onsets_s, _SHOCK_COUNTS)) as (pico, line),
        Network(pico.folder.parent / "network", Reporter()) as network,
    ):
        add = network.store.alarms.add

        def timed(*arguments: Any) -> Any:
            alarm, is_news = add(*arguments)
            line.wait(0)
            stored_s.setdefault(alarm.id, line.now_s)
            if len(stored_s) > count:
                raise _EnoughError  # the backlog would take minutes more
            return alarm, is_news

        with patch.object(network.store.alarms, "add", timed), suppress(_EnoughError):
            watch_s = 0
            while line.now_s < onsets_s[-1] + 40:
                watch_s = 0 if line.pull(network, watch_s).has_more else 5
                line.wait(BETWEEN_CALLS_S)
    if len(stored_s) != len(onsets_s):
        raise RuntimeError(f"{len(onsets_s)} shocks gave {len(stored_s)} alarms")
    return [at_s - onset_s for at_s, onset_s in zip(stored_s.values(), onsets_s, strict=True)][1:]


def _costs(rate_hz: int, levels: Any) -> tuple[float, float, int]:
    """Returns the processor's percentage while quiet and while over the levels, and then the free heap."""
    signal = shocks([_READY_S + _STAGE_S + 0.5], _SHOCK_COUNTS, decay_s=30, hz=11.3)
    shares = []
    with _station(signal, levels=levels, rate_hz=rate_hz, baud=115_200) as (pico, line):
        for before_s in (_READY_S, 5):
            line.wait(before_s)
            pico.measure()
            line.wait(_STAGE_S)
            shares.append(100 * pico.costs.processor_share)
        return shares[0], shares[1], json.loads(line.session().health())["free_heap_bytes"]


def figures() -> Iterator[Figure]:
    for rate_hz in (100, 200, 250, 500):
        yield Figure(
            f"Delay of the relay at {rate_hz} Hz, worst of 40", max(relay_delays_s(rate_hz, 40)), "s", most=0.25
        )
    to_flash_s = max(relay_delays_s(250, 40, has_card=False))
    yield Figure(
        "Delay of the relay at 250 Hz without a card, when erasing the flash stops the processor", to_flash_s, "s"
    )
    yield Figure("Delay until the host has the alarm at 9,600 baud, worst of 15", max(host_delays_s(15)), "s", most=1)
    for rate_hz in (100, 250, 500):
        (quiet, shaking, free_bytes), plain = _costs(rate_hz, _LEVELS), _costs(rate_hz, ())
        yield Figure(f"Points of the processor that levels add at {rate_hz} Hz while quiet", quiet - plain[0], most=2)
        yield Figure(f"Points that they add at {rate_hz} Hz during an alarm", shaking - plain[1], most=2)
        yield Figure(f"Free heap with levels at {rate_hz} Hz", free_bytes, "bytes", least=30_000)
