"""Finds which stations can be compared with one another, because a chain of shared events joins them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Flags, Floats, Ints
from recorder_sync.magnitude.fit.estimate import named
from recorder_sync.magnitude.fit.results import Unsettled
from recorder_sync.magnitude.fit.sample import Sample
from recorder_sync.scales.scale import station_keys

_MOST_GROUPS = 10


def find_station(sample: Sample, name: str) -> int:
    """Returns the index among the sample's stations of the one that the user calls STA or NET.STA."""
    found = [code for code, each in enumerate(sample.station.names) if name.upper() in station_keys(each)]
    found = [code for code in found if (sample.station.codes == code).any()]
    if len(found) != 1:
        problem = "is in several networks; give NET.STA" if found else "has no reading that can be used"
        raise RecorderSyncError(f"station '{name}' {problem}")
    return found[0]


def linked(sample: Sample, known: Floats | None = None, station: int | None = None) -> tuple[Flags, list[Unsettled]]:
    """Flags the rows of the one group of stations that can be fitted, and says which stations are left out.

    The group is that of `station`, or else that of the events of known size, or else the largest.
    """
    is_known = np.zeros(len(sample), np.bool_) if known is None else ~np.isnan(known[sample.event])
    group = _groups(sample, is_known)[sample.station.codes]
    shared = (sample.per_event()[sample.event] > 1) | is_known
    if not shared.any():
        raise RecorderSyncError(
            "no two stations share an event, so nothing tells a station's term from an event's size"
        )
    if station is not None:
        chosen = group[np.argmax(sample.station.codes == station)]
    else:
        chosen = group[np.argmax(is_known)] if is_known.any() else np.argmax(np.bincount(group[shared]))
    kept = group == chosen
    if not shared[kept].any():
        raise RecorderSyncError(f"{sample.station[np.argmax(kept)]} shares no event with another station")

    def members(rows: Flags) -> list[str]:
        return sorted(sample.station.names[code] for code in np.unique(sample.station.codes[rows]).tolist())

    others = [members(group == each) for each in np.unique(group[~kept & shared])[:_MOST_GROUPS]]
    rest = sorted(set(members(~kept)).difference(*others))
    return kept, [_left_out(names, members(kept)) for names in (*others, rest) if names]


def _left_out(names: list[str], fitted: list[str]) -> Unsettled:
    terms, them, they = ("terms", "them", "they") if len(names) > 1 else ("term", "it", "it")
    return Unsettled(
        what=f"the {terms} of {named(names)}",
        why=f"no shared event links {them} to the stations fitted ({named(fitted)}), so the events that {they} read"
        " have no magnitude either",
    )


def _groups(sample: Sample, is_known: Flags) -> Ints:
    """Returns each station's group. Events of known size count as one event, since their sizes tie them together."""
    count = len(sample.station.names)
    event = np.where(is_known, len(sample.event_names), sample.event)
    speaker = np.zeros(len(sample.event_names) + 1, np.int64)
    speaker[event] = sample.station.codes
    joins = sparse.coo_array((np.ones(len(sample)), (sample.station.codes, speaker[event])), (count, count))
    return np.asarray(connected_components(joins, directed=False)[1], np.int64)
