"""Runs on MicroPython. Feeds a file through the pipeline with the heap locked, so any allocation raises."""

import json
import sys

import micropython

from recorder_firmware.pipeline import ENDED, IDLE, Pipeline
from recorder_shared.config import Config
from recorder_shared.native import words


def run(pipeline, block, frames, tally):
    taken = 0
    while taken < frames:
        taken += pipeline.store(block, taken, frames)
        if pipeline.due_hops:
            pipeline.advance()
        while pipeline.state != IDLE and (length := pipeline.compress()):
            tally[0] += length
        if pipeline.state == ENDED:
            tally[1] += 1
            tally[2] += pipeline.record.segments
            pipeline.release()


def lock_works():
    micropython.heap_lock()
    try:
        bytearray(10)
    except MemoryError:
        return True
    finally:
        micropython.heap_unlock()
    return False


def main():
    with open(sys.argv[-2], "rb") as file:
        config = Config(file.read())
    pipeline, block, tally = Pipeline(config), words(97 * config.channels), [0, 0, 0]
    with open(sys.argv[-1], "rb") as file:
        while frames := file.readinto(block) // (4 * config.channels):
            micropython.heap_lock()
            try:
                run(pipeline, block, frames, tally)
            finally:
                micropython.heap_unlock()
    print(json.dumps({"lock_works": lock_works(), "bytes": tally[0], "records": tally[1], "onsets": tally[2]}))


main()
