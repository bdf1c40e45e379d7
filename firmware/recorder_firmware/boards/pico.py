"""The recorder on a Raspberry Pi Pico or Pico 2. The loader calls `main`, and restarts the board when it ends."""

import gc
import sys
import time

from recorder_firmware.boards.pico_setup import assemble
from recorder_firmware.boards.slots import Slots, test_mode
from recorder_firmware.recorder import Recorder
from recorder_firmware.testing import BoardUnderTest
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import WDT

    from recorder_firmware.drivers.sampler import Sampler

_BOOT_GARBAGE_BYTES = const(8192)
_GARBAGE_TURNS = const(25)  # between collections
_GARBAGE_OF_AN_ANSWER = const(3)  # in turns
_PLUGS = const(600)
_SETUP_BYTES = const(34_000)
_IDLE_MS = const(40)  # a batch of frames
_ATTENTIVE_MS = const(10)  # while a host is there
_ATTENTIVE_TURNS = const(200)


def main(choice: "list[str]", on_trial: bool, watchdog: "WDT") -> None:
    # What lasts must not be strewn among garbage, or the heap has no room in one piece for a ring or a chunk.
    gc.threshold(_BOOT_GARBAGE_BYTES)
    _load_setup()
    watchdog.feed()
    gc.collect()
    sampler, recorder, slots = _boot(choice, on_trial, watchdog)
    gc.threshold(-1)  # it counts the frames of calls, which are freed at once, so it would fire far too often
    attentive = garbage = 0
    while not slots.wants_restart():
        watchdog.feed()
        busy = recorder.step()
        answering = recorder.server.is_answering()
        if answering:
            attentive = _ATTENTIVE_TURNS
        garbage += _GARBAGE_OF_AN_ANSWER if busy and answering else 1
        if garbage >= _GARBAGE_TURNS:
            garbage = 0
            _collect()
        if not ((busy and answering) or (sampler and sampler.is_behind)):
            time.sleep_ms(_ATTENTIVE_MS if attentive else _IDLE_MS)
            attentive -= attentive > 0
    recorder.stop()


def _collect() -> None:
    """Early, so that the far end of the heap stays in one piece."""
    gc.collect()
    # The frame of each call would search the heap from its first small hole. Garbage plugs those until the next time.
    for number in range(_PLUGS):
        (number,)  # noqa: B018


def _load_setup() -> None:
    """Into the far end of the heap, so that it leaves no hole among what lasts."""
    gc.collect()
    spacer = bytearray(min(gc.mem_free() - _SETUP_BYTES, gc.mem_free() * 3 // 4))
    __import__("setup")
    del spacer


def _boot(choice: "list[str]", on_trial: bool, watchdog: "WDT") -> "tuple[Sampler | None, Recorder, Slots]":
    board, config_data, config, link_settings, tidings = assemble(choice, on_trial, watchdog)
    del sys.modules["setup"], sys.modules["checks"]  # the host's boards/build.py says what is linked into these
    gc.collect()
    watchdog.feed()
    mode = 0 if on_trial else test_mode()
    test = BoardUnderTest(board, config, mode) if mode else None
    recorder = Recorder(test or board, config_data, config)
    board.begin()
    slots = Slots(board, recorder, choice, on_trial, link_settings)
    if test:
        slots.in_test = True
        test.attach(recorder)
    slots.note_start(tidings)
    return board.sampler, recorder, slots
