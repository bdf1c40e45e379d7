"""Runs the user's command once for each new event that is large enough."""

import json
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.times import SECOND_NS
from recorder_sync.bulletin.published import is_noise, standing_document
from recorder_sync.bulletin.values import Document
from recorder_sync.magnitude.method import Method
from recorder_sync.network.folder import Network

_NEWS_NS = 86400 * SECOND_NS  # after its records came
_TIMEOUT_S = 60


class Announcer:
    def __init__(self, command: str, least_magnitude: float | None) -> None:
        """The command is split as a shell would, but no shell runs it, and nothing of an event is ever put in it."""
        try:
            self._words = shlex.split(command)
        except ValueError as error:
            raise RecorderSyncError(f"--on-event: {error}") from None
        if not self._words or not shutil.which(self._words[0]):
            raise RecorderSyncError(f"--on-event: there is no program '{next(iter(self._words), '')}'")
        self._least = least_magnitude

    def announce(
        self, network: Network, method: Method, aside: Callable[[], AbstractContextManager[None]]
    ) -> list[str]:
        """Returns the errors. An event stays due if the command fails. One too small is due again if it changes."""
        catalogue, errors = network.store.catalogue, []
        for entry, due_ns in catalogue.due():
            event = None if due_ns < time.time_ns() - _NEWS_NS else standing_document(network, method, entry)
            if not event or not self._is_wanted(event):
                catalogue.clear_due(entry.event, due_ns)
                continue
            with aside():
                problem = self._run(event)
            if problem:
                errors.append(f"--on-event, for event {entry.event}: {problem}; it will be run again")
            else:
                catalogue.mark_announced(entry.event)
        return errors

    def _is_wanted(self, event: Document) -> bool:
        if is_noise(event) or self._least is None:
            return not is_noise(event)
        if event["magnitude"] is None and any(station["clipped"] for station in event["stations"]):
            return True  # nothing says how large it is
        sizes = event["preferred"] and event["preferred"]["value"], event["ml_at_least"]
        return any(size is not None and size >= self._least for size in sizes)

    def _run(self, event: Document) -> str | None:
        # A file and not a pipe, which a child left running would keep open.
        with tempfile.TemporaryFile() as said:
            try:
                text = json.dumps(event).encode() + b"\n"
                status = subprocess.run(
                    self._words, input=text, stdout=said, stderr=said, timeout=_TIMEOUT_S
                ).returncode
            except subprocess.TimeoutExpired:
                return f"it did not end in {_TIMEOUT_S} s"
            except OSError as error:
                return str(error.strerror)
            said.seek(max(said.seek(0, 2) - 300, 0))
            last = said.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"it ended with status {status}{f' ({last})' * bool(last)}" if status else None
