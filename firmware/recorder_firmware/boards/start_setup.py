"""Works out why the board has started, from the files that the loader and the last run left."""

import os

import machine

from recorder_firmware.boards.slots import HOME, read_file
from recorder_shared import notes


def start_notes(on_trial: bool) -> "list[tuple[int, str]]":
    """The kind and the text of each note that this start puts in the logbook."""
    left = os.listdir(HOME)
    lines = read_file("crash").decode().strip().split("\n")
    if lines[0]:
        # Of a traceback, the error and the functions that it was raised in.
        places = [line.split(", in ")[-1] for line in lines[1:-1]]
        start = notes.CRASH, lines[-1] + " (in " + " > ".join(places[-3:]) + ")"
    elif on_trial:
        start = notes.START, "a new firmware or configuration"
    elif "stop" in left or "was-repl" in left:
        start = notes.START, read_file("stop").decode() or "back from the REPL"
    elif machine.reset_cause() == machine.WDT_RESET:  # which machine.reset() also gives
        start = notes.CRASH, "the watchdog fired"
    else:
        start = notes.START, "power"
    if "tried" in left and not on_trial:
        return [start, (notes.FAULT, "a new firmware or configuration did not pass its trial: " + start[1])]
    return [start]
