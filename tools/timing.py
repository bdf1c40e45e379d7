"""Timing whole commands."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tools.figures import Figure

RECORDER_SYNC = str(Path(sys.executable).with_name("recorder-sync"))


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float
    processor_s: float  # its own, and that of the processes that it waited for


def cost_of(command: Sequence[object], runs: int = 3) -> Cost:
    """The quickest of some runs, from start to exit, with its output thrown away."""
    return min(_run(list(map(str, command))) for _ in range(runs))


def growth(task: str, whole: Cost, tenth: Cost) -> Iterator[Figure]:
    """The figures that show whether a task on a million readings costs no more than its size demands."""
    yield Figure(f"Time of {task}, relative to 100,000 readings", whole.seconds / tenth.seconds, most=12)
    yield Figure(f"Memory used by {task}", whole.megabytes, "MB", most=1000)


def _run(command: list[str]) -> Cost:
    start_s = time.perf_counter()
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # an installed package has its bytecode
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start_s, megabytes, usage.ru_utime + usage.ru_stime)
