"""A network with one station, and a Pico that is configured for it."""

import numpy as np
import tomlkit

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.network.health import packed_notes, read_note
from recorder_sync.network.keys import write_key
from recorder_sync.recorders.boards.settings import board_setup
from test_support.bench import KEY
from test_support.pico.emulated import EmulatedPico
from test_support.pico.flash import blank_card
from test_support.pico.model.pico import ModelPico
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


def shocks(onsets_s, counts, decay_s=0.3, hz=8):
    """The same again and again, each taking the place of the last."""

    def signal(times_s):
        return shaking(
            max((each for each in onsets_s if each <= times_s[-1]), default=onsets_s[0]), counts, decay_s, hz
        )(times_s)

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


def notes(pico):
    with pico.session() as session:
        return [(note.kind, note.cause) for note in map(read_note, packed_notes(session.logbook()))]


def new_card(folder, kind="SDHC", **options):
    return SdCard(blank_card(folder / "card.img", **options), kind)


def roaring(onset_s, seconds):
    """Noise over the whole scale, which will not compress."""

    def signal(times_s):
        roar = np.random.default_rng(round(times_s[0] * 1e4)).normal(0, 3e6, (len(times_s), 3))
        return quiet_ground(times_s) + roar * (abs(times_s - onset_s - seconds / 2) < seconds / 2)[:, None]

    return signal


def write_network(folder, recorder=None, instrument=GEOPHONE, levels=()):
    """`recorder` holds what differs from the defaults in the board's entry; None leaves the entry out.

    With `levels`, the station is that of a facility.
    """
    document = {
        "format_version": 1,
        "station": [{"id": "XX.DAM", "latitude": -37.74, "longitude": 145.86}],
        "instrument": [{"channel": channel} | instrument for channel in CHANNELS],
    }
    tables = [(kind, entry) for kind in ("station", "instrument") for entry in document.pop(kind)]
    text = tomlkit.dumps(document) + "".join(f"[[{kind}]]\n{tomlkit.dumps(entry)}" for kind, entry in tables)
    if levels:
        dam = {"name": "Dam", "latitude": -37.74, "longitude": 145.86, "stations": ["XX.DAM"], "levels": list(levels)}
        text += tomlkit.dumps({"facility": [dam]})
    if recorder is not None:
        entry = tomlkit.dumps({"serial": SERIAL, "channels": CHANNELS} | recorder)
        text += "[[recorder]]\n" + entry.replace("\n[", "\n[recorder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "network.toml").write_text(text)
    return folder


def installed_pico(folder, recorder=(), instrument=GEOPHONE, board=EmulatedPico, levels=(), **options):
    """Not yet switched on. Its network, with its key, is `folder`/network; `options` are Pico's."""
    recorder = {"card": "card" in options, "gps_baud": 9600 * ("gps" in options)} | dict(recorder)
    with Network(write_network(folder / "network", recorder, instrument, levels), Reporter()) as network:
        setup = board_setup(network, network.file.recorders[SERIAL])
        write_key(network.keys_folder, SERIAL, KEY)
    pico = board(folder / "pico", **options).install(setup, KEY)
    pico.setup = setup
    return pico


def installed_model(folder, recorder=(), **options):
    """The same on the quick model, which has neither a GPS receiver nor a coil."""
    return installed_pico(folder, recorder, board=ModelPico, **options)
