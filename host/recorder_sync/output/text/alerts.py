"""The list of alerts, and the outcome of a test, for a terminal."""

from recorder_sync.base.words import counted
from recorder_sync.network.alert_results import AlertList, AlertTest
from recorder_sync.network.outbox import AlertState
from recorder_sync.output.text.table import left, moment, right, table


def alert_lines(found: AlertList) -> list[str]:
    if not (alerts := found.alerts):
        return ["no alerts"]
    header, *rows = table(
        right("alert", (str(each.id) for each in alerts)),
        left("made (UTC)", (moment(each.made) for each in alerts)),
        left("to", (each.recipient for each in alerts)),
        left("state", ("STUCK" if each.stuck else each.state.replace("_", " ") for each in alerts)),
        left("message", (each.headline for each in alerts)),
    )
    lines = [header]
    for alert, row in zip(alerts, rows, strict=True):
        lines.append(row)
        for each in alert.deliveries if alert.state is AlertState.WAITING else ():
            if each.sent:
                lines.append(f"         {each.address}: sent at {moment(each.sent)}")
            elif each.error:
                tried = f"{each.address}, tried {counted(each.tries, 'time')}: " if each.address else ""
                lines.append(f"         {tried}{each.error}")
    return lines


def trial_lines(found: AlertTest) -> list[str]:
    if not found.tests:
        return []
    return table(
        left("recipient", (each.recipient for each in found.tests)),
        left("address", (each.address or "-" for each in found.tests)),
        left("test", ("sent" if each.sent else "NOT SENT" for each in found.tests)),
    )
