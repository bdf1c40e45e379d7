"""Which records count when the same shaking has been replayed with other settings."""

from collections.abc import Sequence

from recorder_sync.network.stored import Record


def last_played(records: Sequence[Record]) -> list[Record]:
    """Leaves out each record that overlaps one which its recorder offered later, with another configuration."""
    configurations: dict[str, dict[int, list[Record]]] = {}
    for record in records:
        configurations.setdefault(record.recorder, {}).setdefault(record.summary.config_id, []).append(record)

    def is_replaced(record: Record) -> bool:
        return any(
            (other.offered_ns, other.id) > (record.offered_ns, record.id)
            and other.summary.start_ns < record.end_ns
            and record.summary.start_ns < other.end_ns
            for config_id, others in configurations[record.recorder].items()
            if config_id != record.summary.config_id
            for other in others
        )

    return [record for record in records if len(configurations[record.recorder]) == 1 or not is_replaced(record)]
