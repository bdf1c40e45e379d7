"""The command that lists and tests a network's alerts."""

from recorder_sync.cli.grammar.parts import Commands, add_json, add_network, within


def declare(commands: Commands) -> None:
    alerts = commands.add("alerts", "list the alerts that were sent or still wait, or send a test")
    add_network(alerts)
    action = alerts.add_mutually_exclusive_group()
    action.add_argument("--test", nargs="*", metavar="RECIPIENT", help="send a test to these recipients, or to all")
    action.add_argument("--send", action="store_true", help="first raise what is due, and try all that waits")
    alerts.add_argument("--latest", type=within(int, 1, 10**9), metavar="N", help="how many to list (default: 20)")
    add_json(alerts)
