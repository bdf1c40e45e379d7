"""Commands that make a network's folder, watch its recorders, check it and copy it."""

from argparse import Namespace

from recorder_sync.api.folders import backup_network, check_network, create_network
from recorder_sync.api.network import open_network
from recorder_sync.cli.console import Console
from recorder_sync.output.text.folders import added_lines, backup_lines, check_lines, new_network_lines
from recorder_sync.output.text.status import status_lines

_NEEDS_ATTENTION = 3  # an exit status


def init(arguments: Namespace, console: Console) -> int:
    network = create_network(
        arguments.network,
        stations=arguments.stations,
        scale=arguments.scale,
        duration_scale=arguments.duration_scale,
        columns=dict(arguments.table_columns),
        sheet=arguments.sheet,
        decimal=arguments.decimal,
        dates=arguments.dates,
        reporter=console,
    )
    return console.show(network, lambda: new_network_lines(network))


def add(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        added = network.add_stations(
            arguments.stations,
            select=arguments.select,
            columns=dict(arguments.table_columns),
            sheet=arguments.sheet,
            decimal=arguments.decimal,
            dates=arguments.dates,
        )
    return console.show(added, lambda: added_lines(added))


def status(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        found = network.boards.status()
    console.show(found, lambda: status_lines(found))
    return 0 if found.ok else _NEEDS_ATTENTION


def check(arguments: Namespace, console: Console) -> int:
    found = check_network(arguments.network, reporter=console)
    console.show(found, lambda: check_lines(found))
    return 0 if found.ok else _NEEDS_ATTENTION


def backup(arguments: Namespace, console: Console) -> int:
    copy = backup_network(arguments.network, arguments.output, reporter=console)
    console.show(copy, lambda: backup_lines(copy, arguments.network))
    return 0 if copy.ok else _NEEDS_ATTENTION
