"""This benchmark measures the processor time of picking, associating, locating and judging, for each event that is
found. The records and windows are already stored, but none has been picked, and SciPy is loaded. `cases/swarm` is the
synthetic swarm beside the reference recordings, and `bohemia-swarm` is one of those. For the growth, the first 5
minutes of the synthetic swarm after its main shock's coda are played once, and then ten times without a break.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import obspy
import scipy.signal  # noqa: F401

from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.network.stations.model import Metadata
from recorder_sync.recorders.virtual.plans import Planner, metadata_of
from recorder_sync.recorders.virtual.replay import replay
from tools.figures import Figure, UnavailableError, reference_folder

_PIECE_S = 150, 450


def _cost(stream: obspy.Stream, inventory: Path) -> tuple[float, int]:
    """Returns the processor time that sorting the stream's records takes, and the number of events."""
    reporter = Reporter()
    with tempfile.TemporaryDirectory() as folder, Network(Path(folder), reporter) as network:
        method, stations = choose_method(network), metadata_of(stream, inventory, reporter)
        plans = Planner(stations, Metadata(), {}, method.scale, method.duration_scale, reporter).plan(list(stream))
        replay(plans, "micropython", network, reporter)
        start_s = time.process_time()
        events = sort_records(network, reporter)
        return time.process_time() - start_s, len(events)


def figures() -> Iterator[Figure]:
    swarm, bohemia = reference_folder().parent / "cases/swarm", reference_folder() / "bohemia-swarm"
    if not swarm.is_dir():
        raise UnavailableError(f"there is no swarm in {swarm}")
    for name, folder, files in (("cases/swarm", swarm, "data.mseed"), ("bohemia-swarm", bohemia, "waveforms/*")):
        seconds, events = _cost(obspy.read(folder / files), folder / "stations.xml")
        yield Figure(f"Events in `{name}`", events)
        yield Figure(f"Processor time for each event of `{name}`", seconds / events, "s", most=0.3)
    whole = obspy.read(swarm / "data.mseed")
    once = whole.slice(*(whole[0].stats.starttime + each for each in _PIECE_S))
    repeated = once.copy()
    for trace in repeated:
        trace.data = np.tile(trace.data, 10)
    (short_s, few), (long_s, many) = (_cost(each, swarm / "stations.xml") for each in (once, repeated))
    yield Figure("Events in ten times the swarm, relative to once", many / few)
    yield Figure("Processor time for ten times the swarm, relative to once", long_s / short_s, most=12)
