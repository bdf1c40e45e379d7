"""Chooses events, by their ids or by time."""

from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.network.catalogue import EARLIEST_NS, LATEST_NS, Catalogue, Entry


def named_entry(catalogue: Catalogue, name: str) -> Entry:
    """The event of that id or former id. "latest" names the latest event."""
    if name == "latest" and not catalogue.find(name) and (latest := catalogue.entries(latest=1)):
        return latest[0]
    return catalogue.entry(name)


@dataclass(frozen=True)
class Selection:
    """Either `ids`, or the `latest` so many from `start_ns` up to but not including `end_ns`. By default, all."""

    ids: Sequence[str] = ()
    start_ns: int | None = None
    end_ns: int | None = None
    latest: int | None = None
    published: bool = False  # only those of them that are

    def __post_init__(self) -> None:
        if self.ids and (self.latest, self.start_ns, self.end_ns) != (None, None, None):
            raise RecorderSyncError("name events, or choose them by --from, --to and --latest, but not both")
        first_ns, last_ns = self.span_ns
        if last_ns < first_ns:
            raise RecorderSyncError("--to must be later than --from; it is not itself included")

    @property
    def span_ns(self) -> tuple[int, int]:
        """The first and the last moment that are included."""
        return (
            EARLIEST_NS if self.start_ns is None else self.start_ns,
            LATEST_NS if self.end_ns is None else self.end_ns - 1,
        )

    @property
    def is_by_time_alone(self) -> bool:
        """Whether it stands for all that was recorded in a time, events or not."""
        return not (self.ids or self.latest or self.published)

    def entries(self, catalogue: Catalogue) -> list[Entry]:
        """In the order of the ids, or else oldest first."""
        if self.ids:
            found = list({(entry := named_entry(catalogue, name)).event: entry for name in self.ids}.values())
        else:
            found = catalogue.entries(*self.span_ns, self.latest)
        return [entry for entry in found if not self.published or catalogue.publication(entry.event)]


def warn_of_utc(chosen: Selection, zone: ZoneInfo | None, reporter: Reporter) -> None:
    """For a choice that found nothing. Its times may have been copied from a verdict, which gives local ones."""
    ends_ns = {"from": chosen.start_ns, "up to": chosen.end_ns}
    given = {word: times.to_datetime(each) for word, each in ends_ns.items() if each is not None}
    if zone and given and (local := next(iter(given.values())).replace(tzinfo=zone)).utcoffset():
        span = " ".join(f"{word} {each:%Y-%m-%d %H:%M:%S}" for word, each in given.items())
        reporter.warn(
            f"nothing was found {span} UTC. Times are read as UTC unless they have an offset, so if you meant the"
            f" clocks of {zone.key}, write it like this: {local.isoformat(timespec='seconds')}"
        )
