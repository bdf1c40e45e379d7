"""This benchmark runs the whole `replay` command, on its default runtime, on a day of three channels at 100 Hz that
holds 48 events. It compares the processor time, of the command and of the processes that it starts, with that of
`tools/obspy_day.py`. In that script ObsPy band-passes, triggers and simulates a Wood-Anderson on the same file. Each
time is the best of three runs. Memory is that of the largest process. For its growth, the same events are replayed in a
recording four times as long. The compiled kernels are in the cache, except where the figure says otherwise.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import obspy
from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Response, Station
from obspy.core.inventory import Network as Stations

from recorder_sync.compiler.cache import FOLDER_VARIABLE
from recorder_sync.instrument.setup import Site
from tools.bench_network import START_NS, shaken_frames
from tools.figures import Figure
from tools.timing import RECORDER_SYNC, cost_of

_DAY_S = 86400


def _write_days(path: Path, days: int) -> None:
    """Only the first day has events."""
    with path.open("wb") as file:
        for day in range(days):
            frames = shaken_frames(Site(0, 0), _DAY_S, range(600, 0 if day else _DAY_S, 1800))
            start = obspy.UTCDateTime(ns=START_NS) + day * _DAY_S
            for at, code in enumerate("ZNE"):
                header = {"network": "XX", "station": "DAY", "channel": f"HH{code}", "sampling_rate": 100}
                obspy.Trace(frames[:, at].copy(), header | {"starttime": start}).write(file, "MSEED")


def write_files(folder: Path) -> None:
    _write_days(folder / "day.mseed", 1)
    _write_days(folder / "days.mseed", 4)
    response = Response(instrument_sensitivity=InstrumentSensitivity(1e9, 5, "M/S", "COUNTS"))
    station = Station("DAY", 0, 0, 0, [Channel(f"HH{code}", "", 0, 0, 0, 0, response=response) for code in "ZNE"])
    Inventory([Stations("XX", [station])]).write(str(folder / "day.xml"), "STATIONXML")


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name, patch.dict(os.environ, {FOLDER_VARIABLE: f"{name}/cache"}):
        folder = Path(name)
        # In another process, since a command's peak memory is never reported as less than its parent's.
        code = "import sys, pathlib, tools.bench_replay as bench; bench.write_files(pathlib.Path(sys.argv[1]))"
        cost_of([sys.executable, "-c", code, folder], runs=1)
        replay = RECORDER_SYNC, "replay", "--inventory", folder / "day.xml"
        first, day = (cost_of([*replay, folder / "day.mseed"], runs) for runs in (1, 3))
        script = cost_of([sys.executable, Path(__file__).with_name("obspy_day.py"), folder / "day.mseed"])
        days = cost_of([*replay, folder / "days.mseed"], runs=1)
    yield Figure("Processor time to replay a day", day.processor_s, "s")
    yield Figure("Processor time to replay a day, relative to ObsPy's", day.processor_s / script.processor_s, most=1.5)
    yield Figure("Processor time to replay a day and first compile the kernels", first.processor_s, "s")
    yield Figure("Memory used to replay a day", day.megabytes, "MB")
    yield Figure("Memory used to replay four days, relative to one", days.megabytes / day.megabytes, most=1.1)
