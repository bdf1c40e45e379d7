"""Which channels one board can record."""

from collections.abc import Iterable


def board_channels(channel_ids: Iterable[str]) -> list[str] | None:
    """Returns the channels with the vertical first, or None unless they are one to three of a single sensor."""
    found = list(dict.fromkeys(channel_ids))
    if len(found) > 3 or len({channel_id[:-1] for channel_id in found}) != 1:
        return None
    return sorted(found, key=lambda channel_id: "ZN1E2".find(channel_id[-1]) % 6)
