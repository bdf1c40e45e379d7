"""The list of a network's alerts, and the outcomes of tests."""

from collections.abc import Sequence

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.network.alarms import Alarm
from recorder_sync.network.alert_results import AlertList, AlertTest, TriedAddress
from recorder_sync.network.alert_rules import is_recipient_name, recipients_of
from recorder_sync.network.folder import Network
from recorder_sync.network.outbox import NO_ADDRESS, Alert
from recorder_sync.network.recipients import read_recipients
from recorder_sync.output.alert_words import trial_lines
from recorder_sync.service.alerts.alerter import check_recipients
from recorder_sync.service.alerts.courier import stuck_errors
from recorder_sync.service.alerts.sending import Sending


def list_alerts(network: Network, reporter: Reporter, latest: int, errors: Sequence[str] = ()) -> AlertList:
    """Changes nothing, so it serves for a read-only folder too. `errors` are those of a sending just before."""
    outbox, rules = network.store.outbox, network.file.rules
    if not rules:
        reporter.warn("the network file has no [[alert]] rule, so nobody is told of anything")
    problems = [*check_recipients(network, reporter, recipients_of(rules)), *errors, *stuck_errors(outbox)]
    return AlertList(alerts=tuple(outbox.latest(latest)), errors=tuple(dict.fromkeys(problems)))


def alerts_of_test(network: Network, reporter: Reporter, alarm: Alarm, asked_ns: int) -> tuple[Alert, ...]:
    """Returns the alerts of a board's test that was asked for at that time, and warns if there are none."""
    received_ns = times.from_date(alarm.received)
    alerts = tuple(
        each
        for each in network.store.outbox.made_since(asked_ns)
        if each.facts.shaking and (alarm.id, alarm.recorder) in each.facts.shaking.alarms
    )
    if alerts:
        return alerts
    if not network.file.rules:
        cause = "the network file has no [[alert]] rule"
    elif received_ns < asked_ns:  # an alarm is known by its board's time
        cause = f"{alarm.recorder} gave this test the very time of an earlier one; has its clock stopped?"
    else:
        cause = "no [[alert]] rule chooses the levels that were tested"
    reporter.warn(f"nobody was alerted, as {cause}")
    return ()


def send_test(network: Network, reporter: Reporter, names: Sequence[str]) -> AlertTest:
    """Sends a test to every address of these recipients at once, or else of all. It is neither stored nor retried."""
    recipients = read_recipients(network.keys_folder)
    if not all(map(is_recipient_name, names)):
        raise RecorderSyncError(f"a test goes to a recipient by name; put the URL or address in {recipients.path}")
    names = list(dict.fromkeys(names or (*recipients.addresses, *recipients_of(network.file.rules))))
    errors = check_recipients(network, reporter, ())
    if not names and not errors:
        raise RecorderSyncError(f"there is nobody to send a test to; write  name = 'URL'  in {recipients.path}")
    lines = trial_lines(network.folder.resolve().name, network.file.zone)
    sendings = {address: Sending(address, lines) for name in names for address in recipients.of(name)}
    tested = []
    for name in names:
        outcomes = {each.label: sendings[each].wait() for each in recipients.of(name)}
        for label, error in (outcomes or {NO_ADDRESS: recipients.lack(name)}).items():
            tested.append(TriedAddress(recipient=name, address=label, sent=not error, error=error))
            errors += [f"the test for {name}{label and ' by '}{label} did not go: {error}"] if error else []
    return AlertTest(tests=tuple(tested), errors=tuple(errors))
