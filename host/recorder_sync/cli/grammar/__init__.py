"""The command line's grammar. Nothing here may import a slow library, since --help waits for all of it."""

import argparse

from recorder_sync import __version__
from recorder_sync.cli.grammar import boards, calibration, events, exports, fit, folders, readings, records, replay
from recorder_sync.cli.grammar.parts import Commands, Parser

_GROUPS = (
    replay,
    exports,
    records,
    events,
    folders,
    boards,
    readings,
    calibration,
    fit,
    # Each is a module with declare(); its commands are the functions of the same module in cli/commands.
)


def build_parser() -> argparse.ArgumentParser:
    parser = Parser("recorder-sync", "Pull records from triggered seismic recorders, and turn them into magnitudes.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    choices = parser.add_subparsers(required=True, metavar="COMMAND")
    for group in _GROUPS:
        group.declare(Commands(choices, group.__name__.rpartition(".")[2]))
    return parser
