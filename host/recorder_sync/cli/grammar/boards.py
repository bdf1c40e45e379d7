"""Commands that look after one board."""

import argparse
from pathlib import Path

from recorder_sync.base import times
from recorder_sync.cli.grammar.parts import Commands, add_json, within


def _time(text: str) -> int:
    """Reads a time. Unlike `parts.moment` it needs the seconds, since a window is short."""
    try:
        time_ns = times.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if not times.is_storable(time_ns):
        raise argparse.ArgumentTypeError(f"'{text}' is out of range")
    return time_ns


def declare(commands: Commands) -> None:
    boards = commands.add("boards", "list the Picos that are attached by USB")
    boards.add_argument("--network", type=Path, metavar="DIR", help="to show their stations")
    add_json(boards)

    flash = commands.add("flash", "install the firmware, a key and a station's configuration on a Pico")
    _add_board(flash, needs_network=False)
    flash.add_argument("--station", metavar="CODE", help="for a board that the network file does not list yet")
    flash.add_argument("--new-key", action="store_true", help="replace its key")
    flash.add_argument("--build-only", type=Path, metavar="DIR", help="only compile, into this folder")
    flash.add_argument("--board", choices=("pico", "pico2"), dest="model", help="for --build-only (default: pico)")
    _add_wait(flash, 180, "for the board to pass its self-test")

    configure = commands.add("configure", "give a board the configuration that the network file describes")
    _add_board(configure, needs_network=False)
    only = configure.add_mutually_exclusive_group()
    only.add_argument("--show", action="store_true", help="only read what it runs now")
    only.add_argument("--dry-run", action="store_true", help="only show what would change")
    _add_wait(configure, 60, "for the board to restart with it")

    self_test = commands.add("self-test", "check a board's ADC, noise, pulse, PPS and storage")
    _add_board(self_test, needs_network=False)
    _add_wait(self_test, 90, "for a calibration pulse")

    test_alarm = commands.add("test-alarm", "have a board raise its alarm, which switches its relay and sends alerts")
    _add_board(test_alarm, needs_network=True)
    test_alarm.add_argument("--level", metavar="NAME", help="the level to pretend (default: all of them)")
    test_alarm.add_argument(
        "--seconds", type=within(int, 0, 600), default=5, help="for which the relay is on (default: %(default)s)"
    )

    trace = commands.add("trace", "show what a board senses now, for a tap test")
    _add_board(trace, needs_network=False)
    trace.add_argument(
        "--seconds", type=within(float, 0.1, 86400), help="default: until Ctrl-C, or with --json 5 seconds"
    )

    health = commands.add("health", "show a board's state of health and its logbook")
    _add_board(health, needs_network=False)
    health.add_argument("--stored", action="store_true", help="as of the last contact, without calling it")

    window = commands.add("window", "fetch any time window from a board's continuous ring, as miniSEED")
    _add_board(window, needs_network=True)
    window.add_argument("--card", type=Path, help="read this card or image instead")
    window.add_argument("--start", type=_time, required=True, metavar="TIME", help="UTC")
    window.add_argument("--seconds", type=within(float, 0.01, 86400), required=True)
    window.add_argument("--output", type=Path, required=True, metavar="FILE")


def _add_board(parser: argparse.ArgumentParser, needs_network: bool) -> None:
    """Adds the arguments that say which board to call and how, with --network and --json."""
    parser.add_argument(
        "board", nargs="?", metavar="BOARD", help="serial number, station, port or URL (default: the one attached)"
    )
    parser.add_argument("--network", type=Path, required=needs_network, metavar="DIR")
    parser.add_argument("--baud", type=within(int, 50, 12_000_000), default=115_200, help="default: %(default)s")
    parser.add_argument(
        "--timeout", type=within(float, 0.1, 86400), default=10, metavar="S", help="for an answer (default: 10)"
    )
    add_json(parser)


def _add_wait(parser: argparse.ArgumentParser, default_s: int, purpose: str) -> None:
    parser.add_argument(
        "--wait", type=within(float, 0, 86400), default=default_s, metavar="S", help=f"{purpose} (default: {default_s})"
    )
