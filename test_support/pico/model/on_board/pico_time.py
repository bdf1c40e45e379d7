"""Runs on MicroPython, as `time`."""

import wire


def ticks_ms():
    return wire.ticks_ms


def ticks_diff(later, earlier):
    difference = (later - earlier) & 0x3FFFFFFF
    return difference if difference < 0x20000000 else difference - 0x20000000 - 0x20000000


def sleep_ms(milliseconds):
    wire.call("sleep", milliseconds)
