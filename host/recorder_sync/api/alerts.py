"""Telling people of shaking, events and silent recorders."""

from collections.abc import Iterable

from recorder_sync.api.arguments import checked, texts, whole_number
from recorder_sync.api.opened import OpenedNetwork
from recorder_sync.network.alert_results import AlertList, AlertTest

LATEST_ALERTS = 20


class AlertMethods(OpenedNetwork):
    """The methods of a `SeismicNetwork` that list and send its alerts."""

    @checked
    def alerts(self, *, latest: int = LATEST_ALERTS) -> AlertList:
        """Returns the `latest` so many alerts, and all that have yet to go, with their last errors. Nothing is sent."""
        from recorder_sync.service.alerts.listing import list_alerts

        return list_alerts(self._network(), self._reporter, whole_number("latest", latest, 1, 10**9))

    @checked
    def send_alerts(self, *, latest: int = LATEST_ALERTS) -> AlertList:
        """Raises the alerts that are due, as after a review, and tries now to send all that wait. Then as `alerts`."""
        from recorder_sync.service.alerts import send_due
        from recorder_sync.service.alerts.listing import list_alerts

        network, latest = self._network(), whole_number("latest", latest, 1, 10**9)
        return list_alerts(network, self._reporter, latest, send_due(network, self._reporter))

    @checked
    def send_test_alert(self, *recipients: str | Iterable[str]) -> AlertTest:
        """Sends a test at once to each address of these recipients, or else of all, and returns whether it went."""
        from recorder_sync.service.alerts.listing import send_test

        names = [name for given in recipients for name in texts("recipients", given)]
        return send_test(self._network(), self._reporter, names)
