"""Replays the sets of real earthquakes with the default settings, and scores the events against the agencies' own.

    python -m tools.score_events [SET ...]

It prints the tables of docs/internals/accuracy.md, and exits with 1 if a requirement is missed.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from statistics import median
from typing import Any

from obspy.geodetics import gps2dist_azimuth

from test_support.rays import is_in_ellipse
from test_support.reference import CORINTH_ORIGINS, analysts_times
from tools.figures import UnavailableError, reference_folder
from tools.timing import RECORDER_SYNC

Row = Mapping[str, Any]  # an event of ours as JSON, or a row of a reference table

SETS = ("bohemia-swarm", "alpine-fault", "iceland-dike", "california-picks", "corinth-crl")
# The least number of events located, and the least shares of P and S picks matched.
REQUIRED = {
    "bohemia-swarm": (0, 0.93, 0.93),
    "alpine-fault": (10, 0.45, 0),
    "iceland-dike": (24, 0, 0),
    "california-picks": (0, 0.85, 0.75),
}
LEAST_HELD = 0.9

_SAME_PICK_S = 0.2
_SAME_EVENT_S, _SAME_EVENT_KM = 2.0, 20.0


@dataclass(frozen=True)
class Located:
    """A reference event that we located too."""

    event: str
    miss_km: float
    too_deep_km: float
    major_km: float
    is_held: bool  # by our 95% ellipse


@dataclass(frozen=True)
class Score:
    """The shares count every reference pick, including those of events that we missed."""

    name: str
    events: int
    located: Sequence[Located]
    p_share: float
    s_share: float

    @property
    def is_met(self) -> bool:
        ours = len(self.located), self.p_share, self.s_share
        return all(each >= least for each, least in zip(ours, REQUIRED.get(self.name, (0, 0, 0)), strict=True))


def replayed(folder: Path, network: Path, runtime: str = "cpython") -> list[Row]:
    """Returns the events that the whole command finds in a set, starting from an empty network."""
    files = sorted((*folder.glob("*.mseed"), *folder.glob("waveforms/*.mseed")))
    replay = "replay", *files, "--inventory", folder / "stations.xml", "--runtime", runtime
    for words in (replay, ("events", "--all")):
        command = [RECORDER_SYNC, *map(str, words), "--network", str(network), "--json"]
        said = subprocess.run(command, capture_output=True, check=True).stdout
    return list(json.loads(said)["events"])


def score(folder: Path, events: Sequence[Row]) -> Score:
    """Only events that we call earthquakes count, since no others are published."""
    origins, picks = _reference(folder)
    ours = [each for each in events if each.get("kind", "earthquake") == "earthquake"]
    located, matched = [], []
    for origin in origins:
        theirs = [pick for pick in picks if pick["event"] == origin["event"]]
        matched.extend(sorted([[], *(_matched(theirs, each) for each in ours)], key=len)[-1])
        if found := _located(origin, ours):
            located.append(found)
    p_share, s_share = (
        sum(pick["phase"] == phase for pick in matched) / sum(pick["phase"] == phase for pick in picks)
        for phase in "PS"
    )
    return Score(folder.name, len(origins), located, p_share, s_share)


def _reference(folder: Path) -> tuple[list[Row], list[Row]]:
    if (folder / "events.csv").exists():
        origins, picks = ((folder / name).read_text().splitlines() for name in ("events.csv", "picks.csv"))
        return list(csv.DictReader(origins)), list(csv.DictReader(picks))
    listed: list[Row] = [each | {"time": each["time"] + "Z"} for each in csv.DictReader(CORINTH_ORIGINS.splitlines())]
    return listed, [
        {"event": origin["event"], "station": station, "phase": phase, "time": str(time)}
        for origin in listed
        for phase in "PS"
        for station, time in analysts_times(folder / f"{origin['event']}.phs", phase).items()
    ]


def _apart_s(first: Row, second: Row) -> float:
    return abs((datetime.fromisoformat(first["time"]) - datetime.fromisoformat(second["time"])).total_seconds())


def _matched(theirs: Sequence[Row], event: Row) -> list[Row]:
    ours = {(pick["station"], pick["phase"]): pick for pick in event["picks"]}
    pairs = ((pick, ours.get((pick["station"], pick["phase"]))) for pick in theirs)
    return [pick for pick, own in pairs if own and _apart_s(pick, own) <= _SAME_PICK_S]


def _located(origin: Row, events: Sequence[Row]) -> Located | None:
    near = [each for each in events if each["uncertainty"] and _apart_s(each, origin) <= _SAME_EVENT_S]
    if not near or not origin["latitude"]:
        return None
    event, place = min(near, key=lambda each: _apart_s(each, origin)), (origin["latitude"], origin["longitude"])
    ours, theirs, region = (event["latitude"], event["longitude"]), tuple(map(float, place)), event["uncertainty"]
    if (miss_km := gps2dist_azimuth(*ours, *theirs)[0] / 1000) > _SAME_EVENT_KM:
        return None
    is_held = is_in_ellipse(*ours, region["major_km"], region["minor_km"], region["major_azimuth_deg"], theirs)
    too_deep_km = event["depth_km"] - float(origin["depth_km"])
    return Located(origin["event"], miss_km, too_deep_km, region["major_km"], bool(is_held))


def held_share(scores: Sequence[Score]) -> float:
    held = [each.is_held for found in scores for each in found.located]
    return sum(held) / len(held) if held else math.nan


def table(scores: Sequence[Score]) -> Iterator[str]:
    yield "| set | located | P matched | S matched | ellipse holds | half axis | epicentre error | depth error |"
    yield "|---|---:|---:|---:|---:|---:|---:|---:|"
    for each in scores:
        found = f"{len(each.located)} of {each.events}" if each.located else ""
        yield f"| {each.name} | {found} | {each.p_share:.0%} | {each.s_share:.0%} | {_locations(each.located)} |"
    located = [each for found in scores for each in found.located]
    yield f"| all | {len(located)} | | | {_locations(located)} |"


def _locations(located: Sequence[Located]) -> str:
    if not located:
        return "| | |"
    columns = zip(*((each.major_km, each.miss_km, abs(each.too_deep_km)) for each in located), strict=True)
    medians = " | ".join(f"{median(values):.2f} km" for values in columns)
    return f"{sum(each.is_held for each in located)} of {len(located)} | {medians}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.score_events", description=__doc__.partition("\n")[0])
    parser.add_argument("sets", nargs="*", metavar="SET", help="a set's name or folder; default: " + " ".join(SETS))
    parser.add_argument("--runtime", default="cpython", help="every runtime gives the same records")
    arguments = parser.parse_args()
    scores = []
    try:
        for name in arguments.sets or SETS:
            folder = Path(name) if Path(name).is_dir() else reference_folder() / name
            with tempfile.TemporaryDirectory() as scratch:
                scores.append(score(folder, replayed(folder, Path(scratch, "network"), arguments.runtime)))
    except UnavailableError as error:
        parser.error(str(error))
    print("\n".join(table(scores)))
    missed = [each.name for each in scores if not each.is_met] + ["the ellipses"] * (held_share(scores) < LEAST_HELD)
    if missed:
        print("\nMissed: " + ", ".join(missed), file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
