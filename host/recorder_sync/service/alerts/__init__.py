"""Alerts: from the store's marks, through the rules and each recipient's stories, to the outbox and to Apprise."""

from recorder_sync.service.alerts.alerter import Alerter, send_due

__all__ = ["Alerter", "send_due"]
