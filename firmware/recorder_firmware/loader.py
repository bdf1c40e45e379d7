"""A Pico's main.py, version 1. It chooses a slot, and keeps the cause when the firmware stops.

It imports nothing of the firmware, so that no firmware can break it. The layout is in docs/reference/formats.md.
"""

import os
import sys

import machine
import micropython

micropython.kbd_intr(-1)  # USB carries binary frames, in which 3 is no Ctrl-C

_RESCUE_PIN = 22
_REPL_MS = 900_000
_WATCHDOG_MS = 8000


def _move(old: str, new: str) -> bool:
    try:
        os.rename("/recorder/" + old, "/recorder/" + new)  # atomic on littlefs
    except OSError:
        return False
    return True


def _read(name: str) -> str:
    try:
        with open("/recorder/" + name) as file:
            return str(file.read())
    except OSError:
        return ""


def _boot() -> "machine.Timer | None":
    """Returns only to leave the board at the REPL."""
    rescue = machine.Pin(_RESCUE_PIN, machine.Pin.IN, machine.Pin.PULL_UP)
    if _move("repl", "was-repl") or not rescue.value():
        # Neither a host that fails half way nor a glitch on the pin may leave the board at the REPL for good.
        return machine.Timer(-1, mode=machine.Timer.ONE_SHOT, period=_REPL_MS, callback=lambda _: machine.reset())
    # A trial gets one boot. Unless the firmware then makes it current, the next boot is the old one again.
    on_trial = _move("trial", "tried")
    choice = _read("tried" if on_trial else "current").split()
    if choice:
        _run(choice, on_trial)
    return None


def _run(choice: "list[str]", on_trial: bool) -> None:
    slot, *_for_the_firmware = choice
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    try:
        sys.path[:] = ["/recorder/" + slot, ".frozen"]
        __import__("firmware").main(choice, on_trial, watchdog)
    except BaseException as error:
        if _read("crash") and not on_trial:
            # It did not even get as far as noting its last crash, so a host must be let in to mend it.
            open("/recorder/repl", "w").close()
        with open("/recorder/crash", "w") as file:
            sys.print_exception(error, file)  # type: ignore[attr-defined, unused-ignore]
    finally:
        machine.reset()


_restart_timer = _boot()  # a timer that nothing refers to is cancelled at the next collection
micropython.kbd_intr(3)
