"""This benchmark replays a synthetic swarm of 112 earthquakes in 25 minutes into a network, and then times whole
commands on the stored result. Each time is the best of three runs, except those of the replay and the first report.
Each run of `review` makes a different edit, on an event in the middle of the swarm. The swarm is in `cases/swarm`,
beside the reference recordings.
"""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from tools.figures import Figure, UnavailableError, reference_folder
from tools.timing import RECORDER_SYNC, cost_of


def _seconds(network: Path, *words: object, runs: int = 3) -> float:
    return cost_of([RECORDER_SYNC, *words, "--network", network], runs).seconds


def _edits(network: Path) -> Iterator[Figure]:
    listing = [RECORDER_SYNC, "events", "--all", "--network", str(network), "--json"]
    events = json.loads(subprocess.run(listing, capture_output=True, check=True).stdout)["events"]
    yield Figure("Events that were found in the swarm", len(events))
    event = events[len(events) // 2]
    pick = next(each for each in event["picks"] if each["phase"] == "S")
    moved = [datetime.fromisoformat(pick["time"]) + timedelta(seconds=0.02 * step) for step in (1, 2, 3)]
    for option, values in (
        ("--tag", ["blast", "noise", "earthquake"]),
        ("--pick", [f"{pick['station']}:S={time.isoformat()}" for time in moved]),
    ):
        best_s = min(_seconds(network, "review", event["event"], option, value, runs=1) for value in values)
        yield Figure(f"Time of `review {option}`", best_s, "s", most=1)


def figures() -> Iterator[Figure]:
    swarm = reference_folder().parent / "cases/swarm"
    if not swarm.is_dir():
        raise UnavailableError(f"there is no swarm in {swarm}")
    with tempfile.TemporaryDirectory() as folder:
        network = Path(folder, "network")
        replay = "replay", swarm / "data.mseed", "--inventory", swarm / "stations.xml"
        yield Figure("Time to replay the swarm", _seconds(network, *replay, runs=1), "s", most=40)
        yield Figure("Time of `events --all`", _seconds(network, "events", "--all"), "s", most=1)
        export = "export", "--format", "quakeml", "--output", Path(folder, "events.xml")
        yield Figure("Time to export every event as QuakeML", _seconds(network, *export), "s", most=5)
        yield Figure("Time of the first `report`", _seconds(network, "report", runs=1), "s", most=60)
        yield Figure("Time of a repeated `report`", _seconds(network, "report"), "s", most=3)
        yield from _edits(network)
