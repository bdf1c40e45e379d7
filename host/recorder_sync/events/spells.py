"""Judges the events of a noisy spell, such as a storm, in which the other stations may be too noisy to be silent."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from recorder_sync.base.times import SECOND_NS
from recorder_sync.network.catalogue import Entry
from recorder_sync.network.judgement import Judgement
from recorder_sync.network.origin import Origin

SPELL_NS = 600 * SECOND_NS

_LEAST_AT_STATION, _LEAST_IN_NETWORK = 2, 5
_LEAST_NOISY_STATIONS = 3  # a road past one or two says nothing about the others
_STRONGER = 3.0  # an event that stands out by this much from its station's noise is not one more of the same


def with_noisy_spells(
    found: Mapping[Origin, Judgement], firm: Collection[Origin], earlier: Sequence[Entry]
) -> dict[Origin, Judgement]:
    """Counts it against each event that is not `firm`, if silence has shown many like it to be noise."""
    before = ((entry.automatic, entry.judgement) for entry in earlier if entry.automatic and entry.judgement)
    noise = [origin for origin, judgement in (*before, *found.items()) if judgement.is_outvoted]
    judged = dict(found)
    for origin, judgement in found.items():
        if origin in firm or judgement.is_outvoted or judgement.plane_wave:
            continue
        near = [each for each in noise if abs(each.time_ns - origin.time_ns) <= SPELL_NS]
        strongest = max(origin.picks, key=lambda pick: pick.level)
        levels = [
            max(own)
            for each in near
            if (own := [pick.level for pick in each.picks if pick.station_id == strongest.station_id])
        ]
        is_lone = len({pick.station_id for pick in origin.picks}) == 1
        noisy = {max(each.picks, key=lambda pick: pick.level).station_id for each in near}
        is_everywhere = len(near) >= _LEAST_IN_NETWORK and len(noisy) >= _LEAST_NOISY_STATIONS
        is_spell = (is_lone and len(levels) >= _LEAST_AT_STATION) or is_everywhere
        # In a storm, a station that has had no such noise yet is compared with the others.
        highest = max(levels or [pick.level for each in near for pick in each.picks], default=0)
        if is_spell and 0 < strongest.level <= _STRONGER * highest:
            judged[origin] = replace(judgement, noise_nearby=len(near))
    return judged
