"""The command that measures shaking, and judges it against the facilities' levels."""

from argparse import Namespace

from recorder_sync.api.network import open_network
from recorder_sync.cli.commands.selection import span
from recorder_sync.cli.console import Console
from recorder_sync.output.text.shaking import shaking_lines


def shaking(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, reporter=console) as network:
        found = network.shaking(
            *arguments.events,
            **span(arguments),
            facility=arguments.facility,
            periods=arguments.periods,
            damping=arguments.damping,
        )
    return console.show(found, lambda: shaking_lines(found, with_spectra=bool(arguments.periods)))
