"""What the command `alerts` returns. The fields are the JSON keys (docs/reference/json.md)."""

from dataclasses import dataclass

from recorder_sync.network.outbox import Alert


@dataclass(frozen=True, kw_only=True)
class AlertList:
    """The latest alerts, and all that have yet to go. `errors` name stuck alerts and recipients without a sound URL."""

    alerts: tuple[Alert, ...]
    errors: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class TriedAddress:
    """Whether the service of one address took a test. The `address` is named by its URL's scheme."""

    recipient: str
    address: str
    sent: bool
    error: str | None


@dataclass(frozen=True, kw_only=True)
class AlertTest:
    """How a test fared at each address. `errors` is empty only if it went to all."""

    tests: tuple[TriedAddress, ...]
    errors: tuple[str, ...]
