"""An emulated Pico that the rig cannot tell from a real one: a PTY, a power command and a bench file."""

import os
import threading
from contextlib import contextmanager

import numpy as np

from test_support.pico.rig import quiet_ground
from test_support.pico.stations import installed_pico

_LOOP_BACK_COUNTS = 500_000
_BENCH = """format_version = 1
port = "{port}"
network = "network"
off_s = 0

[power]
on = "sh -c 'echo on > relay; cat relay-done'"
off = "sh -c 'echo off > relay; cat relay-done'"

[signal]
sources = ["link", "loop-back"]
loop_back_counts = [500_000, 570_000]  # the anti-alias filter overshoots a step
"""


@contextmanager
def emulated_bench(folder):
    """Yields the bench file's path, and the Pico."""
    with installed_pico(folder, {"coil": True}) as pico:

        def looped_back(times_s):
            is_on = np.searchsorted(pico.coil_switches, times_s) % 2
            return quiet_ground(times_s) + _LOOP_BACK_COUNTS * is_on[:, None]

        pico.adc.signal = looped_back
        for name in ("relay", "relay-done"):
            os.mkfifo(folder / name)
        failures = []
        relay = threading.Thread(target=_relay, args=(folder, pico, failures), daemon=True)
        relay.start()
        (folder / "pico.toml").write_text(_BENCH.format(port=pico.port))
        try:
            yield folder / "pico.toml", pico
        finally:
            (folder / "relay").write_text("end")
            relay.join()
        if failures:
            raise failures[0]


def _relay(folder, pico, failures):
    state = "off"
    while (wanted := (folder / "relay").read_text().strip()) != "end":
        try:
            if wanted != state:
                (pico.switch_on if wanted == "on" else pico.switch_off)()
        except Exception as violation:
            failures.append(violation)
        state = wanted
        (folder / "relay-done").write_text("")
