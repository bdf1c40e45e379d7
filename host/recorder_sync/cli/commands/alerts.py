"""The command that lists and tests a network's alerts."""

from argparse import Namespace

from recorder_sync.api.alerts import LATEST_ALERTS
from recorder_sync.api.network import open_network
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.cli.console import Console
from recorder_sync.output.text.alerts import alert_lines, trial_lines


def alerts(arguments: Namespace, console: Console) -> int:
    if arguments.test is not None and arguments.latest:
        raise RecorderSyncError("--test lists no alerts, so it does not take --latest")
    with open_network(arguments.network, reporter=console) as network:
        if arguments.test is not None:
            tried = network.send_test_alert(*arguments.test)
            return console.show(tried, lambda: trial_lines(tried), tried.errors)
        found = (network.send_alerts if arguments.send else network.alerts)(latest=arguments.latest or LATEST_ALERTS)
    return console.show(found, lambda: alert_lines(found), found.errors)
