"""This benchmark times the whole `magnitude` command on a CSV file of a million readings, with 100,000 events,
500 stations and six columns. It compares that with the time that pandas takes merely to read the file, and with the
command's own time on a tenth of the readings. Each time is the best of three runs, or of nine for `--help` and the
single reading.
"""

import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.figures import Figure
from tools.timing import RECORDER_SYNC, cost_of, growth

_ROWS = 1_000_000


def _write(path: Path, rows: int) -> Path:
    """Ten readings an event, from 500 stations."""
    draw = random.Random(1)
    with path.open("w") as file:
        file.write("event,station,component,hypocentral_km,wa_mm,period_s\n")
        for event in range(rows // 10):
            for station in draw.sample(range(500), 10):
                values = f"{draw.uniform(5, 600):.1f},{10 ** draw.uniform(-2, 2):.4g},{draw.uniform(0.05, 1):.2f}"
                file.write(f"ev{event},S{station:03},{draw.choice('ZNE')},{values}\n")
    return path


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_write(Path(folder, f"{rows}.csv"), rows) for rows in (_ROWS // 10, _ROWS))
        pandas = cost_of([sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", large])
        for options in ([], ["--json"]):
            tenth, whole = (cost_of([RECORDER_SYNC, "magnitude", path, *options]) for path in (small, large))
            task = f"`{' '.join(['magnitude', *options])}` on a million readings"
            yield Figure(f"Time of {task}", whole.seconds, "s")
            yield Figure(f"Time of {task}, relative to pandas reading them", whole.seconds / pandas.seconds, most=5)
            yield from growth(task, whole, tenth)
    for task, arguments in (
        ("`--help`", "--help"),
        ("`magnitude` on a single reading", "magnitude --wa-mm 1 --hypocentral-km 100"),
    ):
        yield Figure(f"Time of {task}", cost_of([RECORDER_SYNC, *arguments.split()], runs=9).seconds, "s", most=0.3)
