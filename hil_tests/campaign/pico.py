"""Power cuts on the quick model of a Pico: real MicroPython, littlefs and FatFs, with the loader and the drivers.

Each story is lived once, on tape. Then for each of its writes a Pico boots on what a cut there would have left.
"""

from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from hil_tests.campaign.tape import Tape
from hil_tests.campaign.trial import require, scratch
from recorder_shared import summary, waveform
from recorder_shared.kernels import MISSING
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards import flash
from recorder_sync.recorders.boards.attached import Address
from recorder_sync.recorders.boards.settings import board_setup
from recorder_sync.recorders.link.pull import Pull
from recorder_sync.recorders.link.transport import DEFAULT_BAUD
from test_support.bench import KEY
from test_support.pico.flash import blank_card
from test_support.pico.model.pico import ModelPico
from test_support.pico.rig import SERIAL
from test_support.pico.sd_card import SdCard
from test_support.pico.stations import installed_model, shaking, write_network

_ENTRY = {"coil": False, "card": False, "gps_baud": 0}
_RATE = 250
_ONSET_S, _OVER_S = 8, 20  # from a boot
_UNWRITTEN_S = 2.5  # a chunk is a second long, and a trigger takes as long to be sure


def _record(pico):
    """Returns the time of the onset."""
    pico.adc.signal = shaking(onset_s := pico.now_s + _ONSET_S, decay_s=0.6)
    pico.run(_OVER_S)
    return onset_s


@contextmanager
def _new_pico(has_card=False, **options):
    with scratch() as folder:
        if has_card:
            options["card"] = SdCard(blank_card(folder / "card.bin"))
        with installed_model(folder, _ENTRY | {"card": has_card}, **options) as pico:
            yield pico, folder


def _held(pico):
    """The summary and the samples of the one record that it holds."""
    with pico.session() as session:
        (entry,) = session.entries()
        return summary.unpack(entry.packed_summary), waveform.unpack(b"".join(session.waveform(entry, 0)), 3)[0]


def _cut_everywhere(trial, kind, quick, pico, tape, onset_s, builds=(), setups=(), tears=1):
    """The story has one earthquake, and the board may come back with any of `builds` and `setups`."""
    truth = _held(pico)
    builds, config_ids = {*builds, pico.health()["build"]}, {each.config.id for each in (pico.setup, *setups)}
    pico.switch_off()
    # Laying out a card takes hundreds of like writes to its FAT.
    indexes = [index for index in range(len(tape.writes)) if index % 16 == trial.seed % 16 or not tape.is_in_fat(index)]
    for index, *tear in trial.some([(index, *["again"] * n) for index in indexes for n in range(tears)], quick):
        with trial.case(f"power cuts: Pico, {kind}", index, *tear) as (folder, chance):
            tape.cut(index, folder, chance)
            with ModelPico(folder, card=pico.card and SdCard(folder / "card.bin")) as revived:
                if revived.run(1).at_repl:
                    revived.run(901)
                # FAT has no defence against a torn write, and is written only as a new card is laid out.
                lost_card = tape.is_in_fat(index) and "recording to flash" in revived.health()["fault"]
                trial.counts["new cards that had to be formatted again"] += lost_card
                records_again = lost_card or chance.random() < 0.2
                if records_again:
                    _record(revived)
                with Network(folder / "network", Reporter()) as network, revived.session() as session:
                    visit = Pull(session, revived.port, network, Reporter(), KEY).run()
                    require(not visit.errors and not list(session.entries()), f"the pull failed: {visit.errors}")
                    require(lost_card or not visit.health.fault, f"the board says {visit.health.fault}")
                    require("crash" not in [note.kind for note in visit.notes], f"it crashed: {visit.notes}")
                    require(visit.health.build in builds, f"it runs the build {visit.health.build}")
                    require(session.hello().config_id in config_ids, "it runs neither configuration")
                    kept = _audit(network, *truth, tape.writes[index].time_s - onset_s)
                    require(len(visit.records) == kept + records_again, f"it gave {len(visit.records)} records")
                    trial.counts["records intact"] += len(visit.records)


def _audit(network, whole, whole_samples, shaken_s):
    """Whatever had been sampled a moment before the cut must be there. Returns whether the record is."""
    found = [each for each in network.store.records() if each.summary.timing.setting == whole.timing.setting]
    require(len(found) == 1 or (not found and shaken_s < _UNWRITTEN_S), f"the record is stored {len(found)} times")
    if found and shaken_s > _UNWRITTEN_S:
        due = min(whole.segments[0].onset + round((shaken_s - _UNWRITTEN_S) * _RATE), whole.frames)
        samples = np.array(network.samples(found[0]) or [[]])
        samples = samples[:, : (samples[0] != MISSING).sum()]  # its summary may be ahead of its waveform
        require(samples.shape[1] >= due, f"the record has {samples.shape[1]} frames of {due}")
        require(np.array_equal(samples, np.array(whole_samples)[:, : samples.shape[1]]), "its samples differ")
    if found and (shaken_s > _OVER_S - _ONSET_S or not found[0].summary.flags & summary.INTERRUPTED):
        require(found[0].summary.pack() == whole.pack(), "its summary differs")
    return len(found)


def cuts_in_a_record(trial):
    for has_card in (False, True):
        with _new_pico(has_card) as (pico, _):
            tape = Tape(pico)
            _cut_everywhere(trial, f"a record on {'a new card' if has_card else 'flash'}", 1, pico, tape, _record(pico))
    with _new_pico(has_card=True) as (pico, _):
        pico.run(1).switch_off()
        pico.card.is_fitted = False
        onset_s = _record(pico)
        pico.switch_off()
        pico.card.is_fitted = True
        tape = Tape(pico)
        _cut_everywhere(trial, "a record moving from flash to the card", 1, pico.run(2), tape, onset_s)


def cuts_in_a_configuration(trial):
    changes = [{"trigger": {"on_ratio": 3}}, {"uart_baud": 9600, "rate_hz": 100}]
    for change in changes[: 1 + trial.is_long]:
        with _new_pico() as (pico, folder):
            onset_s, tape = _record(pico), Tape(pico)
            with Network(write_network(folder / "network", _ENTRY | change), Reporter()) as network:
                setup = board_setup(network, network.file.recorders[SERIAL])
            with pico.session() as session:
                session.configure(setup.data, KEY)
            pico.run(3).health()  # a host must confirm a change to the link
            with pico.run(5).session() as session:
                require(session.hello().config_id == setup.config.id, "the change was not made")
            _cut_everywhere(trial, "a new configuration", 2, pico, tape, onset_s, setups=[setup], tears=2)


def cuts_in_an_update(trial):
    old = flash.build_firmware("x64")
    new = replace(old, id="next", files=old.files | {"build": b"next"}, loader=old.loader + b"\n")
    with _new_pico() as (pico, folder):
        onset_s, tape = _record(pico), Tape(pico)
        with Network(folder / "network", Reporter()) as network, patch.object(flash, "build_firmware", lambda _: new):
            flash.Flasher(Address(pico.port, None, DEFAULT_BAUD, 10), network, Reporter(), None, False).run(60)
        _cut_everywhere(trial, "an update", 2, pico.run(50), tape, onset_s, builds=[old.id], tears=2)


def tick_wraps(trial):
    """MicroPython's milliseconds wrap every 12.4 days. A record must not show at which moment of it they did."""

    def recorded(first_ticks_ms):
        with _new_pico(has_card=True, first_ticks_ms=first_ticks_ms) as (pico, _):
            _record(pico)
            found, samples = _held(pico)
            return found.start_ns, samples, pico.boots, pico.health()["overrun_ms"]

    unwrapped = recorded(0)
    for wrap_ms in trial.some(range(50, 1000 * _OVER_S, 1330), 1):
        with trial.case("tick wraps on the Pico", wrap_ms):
            require(recorded(2**30 - wrap_ms) == unwrapped, "the record differs")
