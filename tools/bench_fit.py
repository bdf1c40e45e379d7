"""This benchmark times the whole `fit joint --json` command on a million readings, from 100,000 events at 500 stations.
That includes the intervals, the trial on held-out events, the scale file and the report, and is the best of three runs.
It also compares our solve of the Yellowstone system, with its intervals, with NumPy's dense least squares. Both of
those are processor time on one thread.
"""

import tempfile
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.magnitude.fit.curves import Anchor, Nodes
from recorder_sync.magnitude.fit.joint import JointSettings, estimate_joint
from recorder_sync.magnitude.fit.sample import log_amplitude, take_sample
from recorder_sync.magnitude.readings.files import Additions, read_readings
from recorder_sync.scales import load_scale
from tools.figures import Figure, reference_folder
from tools.planted import Planted
from tools.timing import RECORDER_SYNC, cost_of, growth

_EVENTS = 100_000
# The settings of Holt, Pechmann & Koper (2022).
_NODES_KM = np.array([*range(3, 22, 3), *range(25, 181, 5)], np.float64)
_KNOWN = {"50443920": 3.25, "50443120": 3.60, "60203137": 4.45, "60217692": 3.68}
_SMOOTHING = 21.886


def _yellowstone(path: Path) -> Iterator[Figure]:
    scale, reporter = load_scale("victoria"), Reporter()
    readings = read_readings(path, Additions(TableOptions({"wa_mm": "halfAmpH"})), reporter)
    sample = take_sample(readings, log_amplitude(scale, "hypocentral"), reporter, "hypocentral")
    known = np.array([_KNOWN.get(name, np.nan) for name in sample.event_names])
    model, settings = Nodes(_NODES_KM, Anchor(scale), _SMOOTHING), JointSettings(known, equal_stations=True)
    ours_s = min(
        timeit.repeat(
            lambda: estimate_joint(sample, model, settings).describe(), timer=time.process_time, number=1, repeat=20
        )
    )

    # The same system with a column for every event, and the constraints as heavy rows.
    events, stations, nodes = len(known), len(sample.station.names), np.eye(len(_NODES_KM))
    every, fixed = np.eye(events + stations + len(nodes)), np.flatnonzero(~np.isnan(known))
    readings_rows = every[sample.event] + every[events + sample.station.codes]
    readings_rows[:, -len(nodes) :] = -np.array([np.interp(sample.distance_km, _NODES_KM, each) for each in nodes]).T
    smooth_rows = _SMOOTHING * np.diff(nodes, axis=0).T @ np.diff(every[-len(nodes) :], axis=0)
    matrix = np.vstack([readings_rows, smooth_rows, 1e4 * every[events : events + stations].sum(0), 1e4 * every[fixed]])
    values = np.concatenate([sample.value, np.zeros(len(nodes) + 1), 1e4 * known[fixed]])
    dense_s = min(timeit.repeat(lambda: np.linalg.lstsq(matrix, values), timer=time.process_time, number=1, repeat=3))
    ours = np.array([*estimate_joint(sample, model, settings).describe().part.events.values()])
    difference = np.abs(np.linalg.lstsq(matrix, values)[0][:events] - ours).max()
    if difference > 1e-4:
        raise RuntimeError(f"the two solutions differ by {difference:.0e}")
    yield Figure("Time to solve the Yellowstone system", 1e3 * ours_s, "ms")
    yield Figure("Time of a dense solve of the Yellowstone system, relative to ours", dense_s / ours_s, least=100)


def _write(path: Path, events: int) -> Path:
    planted = Planted(events, 500, 10)
    wa_mm = planted.wa_mm(0.7 + 1.1 * np.log10(planted.km) + 0.0013 * planted.km, 0.2)
    return planted.write(path, hypocentral_km=planted.km.round(1), wa_mm=wa_mm)


def figures() -> Iterator[Figure]:
    # A command's peak memory is never reported as less than this process's, so another writes the files.
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
        small, large = writer.map(
            _write, [Path(folder, "small.csv"), Path(folder, "large.csv")], [_EVENTS // 10, _EVENTS]
        )
        for options in ("--edges 0,20,...,600", "--parametric", "--nodes 0,20,...,600"):
            command = [*options.split(), "--json", "--output", Path(folder, "new.toml")]
            tenth, whole = (cost_of([RECORDER_SYNC, "fit", "joint", path, *command]) for path in (small, large))
            task = f"`fit joint {options.split()[0]}` on a million readings"
            yield Figure(f"Time of {task}", whole.seconds, "s", most=10)
            yield from growth(task, whole, tenth)
    yield from _yellowstone(reference_folder() / "yellowstone-ml/yellowstone.amps.clean.geobalanced.csv")
