"""The host killed, its disk full, and two of them at once."""

import os
import resource
import signal
import sqlite3
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

from hil_tests.campaign.line import Line, Weather
from hil_tests.campaign.station import Station
from hil_tests.campaign.trial import require, scratch
from recorder_firmware.boards.folder import FolderStorage
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.bench import KEY

_WRITING_CALLS = {"execute", "executemany", "open", "write", "flush", "fsync", "replace", "mkdir", "remove", "close"}
_BUG = 70


class _Victim:
    """Pulls in a process of its own, from a board whose files outlast it."""

    def __init__(self, trial):
        self._station = Station("flash", trial.chance("victim"))
        self._station.record(2)
        self._files = self._station.flash.files
        self.steps = 0
        for _ in range(2):  # the first also loads modules
            with scratch() as folder:
                self.steps = 0
                self._lay_out(folder)
                self._pull(folder, None, None)

    def _lay_out(self, folder):
        (folder / "board").mkdir()
        for name, data in self._files.items():
            (folder / "board" / name).write_bytes(data)
        self._station.flash = FolderStorage(str(folder / "board"))
        self._station.boot()

    def _pull(self, folder, step, mishap):
        """A step is a call that can change a file: between two of them, all moments are alike."""

        def watch(_, event, function):
            if event == "c_call" and function.__name__ in _WRITING_CALLS:
                owner = function.__self__
                if type(owner).__module__ in ("sqlite3", "_io") or getattr(owner, "__name__", "") in ("posix", "io"):
                    self.steps += 1
                    if self.steps == step:
                        sys.setprofile(None)
                        mishap()

        sys.setprofile(watch)
        try:
            with Network(folder / "network", Reporter()) as network:
                self._station.board.pull(network)
                sort_records(network, Reporter())
        finally:
            sys.setprofile(None)

    def suffer(self, folder, step, mishap):
        """Returns the audit's counts, after one more pull."""
        self._lay_out(folder)
        if not (child := os.fork()):
            status, self.steps = 0, 0
            try:
                self._pull(folder, step, mishap)
            except (OSError, sqlite3.Error, RecorderSyncError):
                status = 1  # the command prints these as one line
            except BaseException:
                resource.setrlimit(resource.RLIMIT_FSIZE, (resource.getrlimit(resource.RLIMIT_FSIZE)[1],) * 2)
                traceback.print_exc()
                status = _BUG
            os._exit(status)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        require(status != _BUG, "the pull ended in a traceback")
        self._station.boot()
        counts = self._station.settle(folder)
        counts["host: pulls that did end early"] = int(status != 0)
        return counts


def killed_host(trial):
    victim = _Victim(trial)
    # Even a quick trial takes one step in two, since a commit is only four steps long.
    for step in trial.some(range(1, victim.steps + 1), victim.steps // 2):
        with trial.case("host: killed before a call", step) as (folder, _):
            trial.counts.update(victim.suffer(folder, step, lambda: os.kill(os.getpid(), signal.SIGKILL)))
    for step in trial.some(range(1, victim.steps + 1), 2):
        with trial.case("host: killed within a call", step) as (folder, chance):

            def soon(delay_s=chance.uniform(1e-5, 3e-4)):  # noqa: B008
                signal.signal(signal.SIGALRM, signal.SIG_DFL)  # which ends a process as abruptly as SIGKILL
                signal.setitimer(signal.ITIMER_REAL, delay_s)

            trial.counts.update(victim.suffer(folder, step, soon))


def full_disk(trial):
    """From one step on, the system refuses every write beyond some size of file, and cuts short one that crosses it."""
    victim = _Victim(trial)
    for step in trial.some(range(1, victim.steps + 1), 5):
        with trial.case("host: disk full", step) as (folder, chance):
            limits = chance.choice([0, 1000, chance.randrange(400_000)]), resource.getrlimit(resource.RLIMIT_FSIZE)[1]
            trial.counts.update(
                victim.suffer(folder, step, lambda to=limits: resource.setrlimit(resource.RLIMIT_FSIZE, to))
            )


class _Baton:
    """Threads run one at a time, and chance says which goes on whenever one waits for its line."""

    def __init__(self, chance):
        self._chance, self._odds = chance, chance.choice([0.02, 0.1, 0.5])
        self._changed = threading.Condition()
        self._holder, self._running = 0, {0, 1}

    def run(self, number, work):
        with self._changed:
            self._changed.wait_for(lambda: self._holder == number)
            try:
                return work()
            finally:
                self._running.remove(number)
                self._holder = 1 - number
                self._changed.notify_all()

    def offer(self):
        if len(self._running) == 2 and self._chance.random() < self._odds:
            number, self._holder = self._holder, 1 - self._holder
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._holder == number)


def _pull_together(board, folder, chance):
    baton, keys = _Baton(chance), (KEY, chance.choice([KEY, None]))

    def pull(number):
        with Network(folder / "network", Reporter()) as network:
            line = Line(board, board.links[number], 115_200, Weather(), chance, baton.offer)
            return line.pull(network, keys[number])

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda number: baton.run(number, lambda: pull(number)), range(2)))


def two_pulls(trial):
    """One on USB and one on the UART, into one network."""
    for number in trial.some(range(80), 5):
        with trial.case("host: two pulls at once", number) as (folder, chance):
            station = Station(chance.choice(["flash", "card"]), chance)
            visits = _pull_together(station.record(3), folder, chance)
            trial.counts.update(station.settle(folder))
            require(sum(len(visit.new) for visit in visits) == 3, "a record was new to both pulls, or to neither")
            require(not any(visit.errors for visit in visits), f"a false alarm: {[each.errors for each in visits]}")
