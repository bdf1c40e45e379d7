"""The command that lists and tests a network's alerts."""

from recorder_sync.cli.grammar.parts import Commands, add_json, add_network


def declare(commands: Commands) -> None:
    alerts = commands.add("alerts", "list the alerts that were sent or still wait, or send a test")
    add_network(alerts)
    add_json(alerts)
