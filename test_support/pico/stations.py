"""A network with one station, and a Pico that is configured for it."""

import json
from contextlib import suppress

import numpy as np
import tomlkit

from recorder_sync.base.errors import LinkError
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import write_key
from recorder_sync.recorders.boards.settings import board_setup
from recorder_sync.recorders.link.pull import Pull
from recorder_sync.recorders.link.ring import fetch_window, live_stretch
from test_support.bench import KEY
from test_support.pico.emulated import EmulatedPico
from test_support.pico.model.pico import ModelPico
from test_support.pico.flash import blank_card
from test_support.pico.gps import Gps
from test_support.pico.rig import SERIAL, quiet_ground
from test_support.pico.sd_card import SdCard

CHANNELS = ["XX.DAM..EHZ", "XX.DAM..EHN", "XX.DAM..EHE"]
GEOPHONE = {"sensitivity": 2e8, "natural_hz": 4.5, "damping": 0.7}


def shaking(onset_s, counts=3000, decay_s=0.3, hz=8):
    """A decaying sine on every channel, in noise."""

    def signal(times_s):
        since_s = np.maximum(times_s - onset_s, 0)[:, None]
        return quiet_ground(times_s) + counts * np.sin(2 * np.pi * hz * since_s) * np.exp(-since_s / decay_s)

    return signal


def add_geophones(pico, counts=2e6, natural_hz=GEOPHONE["natural_hz"], damping=GEOPHONE["damping"]):
    """Adds to the signal a damped mass's velocity after each step of the coil's current."""
    ground, radians = pico.adc.signal, 2 * np.pi * natural_hz

    def signal(times_s):
        since_s = np.maximum(times_s[:, None] - pico.coil_switches, 0)
        swings = np.exp(-damping * radians * since_s) * np.sin(radians * np.sqrt(1 - damping**2) * since_s)
        return ground(times_s) + counts * (swings @ (-1) ** np.arange(swings.shape[1]))[:, None]

    pico.adc.signal = signal
    return pico


def full_load(folder, heap_bytes=None, **trigger):
    """A board with every part fitted. It has one earthquake by 27 s, and from 30 s on one that will not compress."""

    def signal(times_s):
        roar = np.random.default_rng(round(times_s[0] * 1e4)).normal(0, 6e6, (len(times_s), 3))
        return shaking(14, 3e6, 0.5)(times_s) + roar * (times_s > 30)[:, None]

    folder.mkdir(parents=True, exist_ok=True)
    parts = {"gps": Gps(1_798_000_000), "card": SdCard(blank_card(folder / "card.img")), "signal": signal, "speed": 1}
    pico = installed_pico(folder, {"coil": True, "trigger": {"longest_s": 12} | trigger}, **parts)
    pico.heap_bytes = heap_bytes or pico.heap_bytes
    return pico


def carries_full_load(pico):
    """Whether it records on without a restart, while a host asks for all that it has. Sets `spare_bytes`."""
    if pico.run_until(33).boots > 1 or pico.at_repl:
        return False
    with Network(pico.folder.parent / "network", Reporter()) as network, suppress(LinkError):
        with pico.session() as session:
            window = fetch_window(session, network, 1_798_000_030 * 10**9, 1_798_000_031 * 10**9, Reporter())
            trace = live_stretch(session.trace(256), pico.setup)
            errors = Pull(session, pico.port, network, Reporter()).run().errors
            pico.spare_bytes = min(json.loads(session.health())["free_heap_bytes"] for _ in range(5))
            is_recording = session.hello().recording
        pico.run_until(44)
        with pico.session() as session:
            errors += Pull(session, pico.port, network, Reporter()).run().errors
        is_whole = [record.waveform_state for record in network.store.records()] == ["whole"] * 2
        return bool(window and trace and is_whole and is_recording) and not errors and pico.boots == 1
    return False


def write_network(folder, recorder=None, instrument=GEOPHONE):
    """`recorder` holds what differs from the defaults in the board's entry; None leaves the entry out."""
    document = {
        "format_version": 1,
        "station": [{"id": "XX.DAM", "latitude": -37.74, "longitude": 145.86}],
        "instrument": [{"channel": channel} | instrument for channel in CHANNELS],
    }
    tables = [(kind, entry) for kind in ("station", "instrument") for entry in document.pop(kind)]
    text = tomlkit.dumps(document) + "".join(f"[[{kind}]]\n{tomlkit.dumps(entry)}" for kind, entry in tables)
    if recorder is not None:
        entry = tomlkit.dumps({"serial": SERIAL, "channels": CHANNELS} | recorder)
        text += "[[recorder]]\n" + entry.replace("\n[", "\n[recorder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "network.toml").write_text(text)
    return folder


def installed_pico(folder, recorder=(), **options):
    """Not yet switched on. Its network, with its key, is `folder`/network; `options` are Pico's.

    With a `runtime` it is a model on that MicroPython, and otherwise it is emulated.
    """
    recorder = {"card": "card" in options, "gps_baud": 9600 * ("gps" in options)} | dict(recorder)
    with Network(write_network(folder / "network", recorder), Reporter()) as network:
        setup = board_setup(network, network.file.recorders[SERIAL])
        write_key(network.keys_folder, SERIAL, KEY)
    pico = (ModelPico if "runtime" in options else EmulatedPico)(folder / "pico", **options).install(setup, KEY)
    pico.setup = setup
    return pico
