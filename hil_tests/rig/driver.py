"""Plays one scenario to one target, and pulls what it recorded into a network of the rig's own."""

import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from hil_tests.rig.link import BadLine, RigSession
from hil_tests.rig.samples import frames_of
from recorder_shared import protocol, timing
from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.setup import Setup, read_setup
from recorder_sync.recorders.boards.attached import keep_trying
from recorder_sync.recorders.link.pull import Pull, Visit
from recorder_sync.recorders.link.transport import DEFAULT_TIMEOUT_S, close_port, open_port

_MODES = {"link": protocol.FED, "loop-back": protocol.LOOPED_BACK}
_BRIEF_S = 1  # for a board that may be restarting
_LOOK_S = 0.1


@dataclass
class Outcome:
    serial: str = ""
    setup: Setup | None = None
    frames: np.ndarray | None = None  # that were fed
    boots_s: dict[int, float] = field(default_factory=dict)  # the scenario's time at each boot, by its clock's setting
    errors: list[str] = field(default_factory=list)  # of the pulls
    notes: list = field(default_factory=list)  # of the logbook, from the scenario's time
    answered_while_off: bool = False
    left_on_board: int = 0
    last_visit: Visit | None = None


class Driver:
    def __init__(self, target, scenario, network):
        self._target, self._scenario, self._network = target, scenario, network
        self._outcome = Outcome()
        self._boot_s = self._now_s = 0.0

    def play(self):
        scenario, outcome = self._scenario, self._outcome
        with self._session() as session:
            status = session.hello()
            outcome.serial, outcome.setup = status.serial, read_setup(session.configuration(status.config_id))
        if scenario.source == "link":
            outcome.frames = frames_of(scenario, outcome.setup.rate_hz, outcome.setup.config.channels)
        self._pull()
        outcome.notes.clear()  # those were of its past
        try:
            self._begin(0)
            for fault in scenario.faults:
                if fault.kind == "power_cut":
                    self._play_until(fault.at_s)
                    self._cut_power()
                    self._begin(fault.at_s + fault.values["for_s"])
                elif fault.kind == "pull":
                    self._play_until(fault.at_s)
                    self._pull(**fault.values)
            self._play_until(scenario.length_s)
        except BaseException:
            with suppress(RecorderSyncError):
                self._restart_in(protocol.LIVE)
            raise
        self._restart_in(protocol.LIVE)
        self._pull()
        with self._session() as session:
            outcome.left_on_board = len(list(session.entries()))
        return outcome

    @contextmanager
    def _session(self, timeout_s=DEFAULT_TIMEOUT_S, wrap=lambda port: port):
        target = self._target
        port = open_port(target.url, target.baud)
        try:
            session = RigSession(wrap(port), target.baud, target.key, timeout_s)
            yield session
        finally:
            close_port(port, target.url)

    def _restart_in(self, mode):
        """Returns the new boot's clock setting."""
        asked_in, cause = None, "it does not restart"

        def attempt():
            nonlocal asked_in, cause
            try:
                with self._session(_BRIEF_S) as session:
                    session.hello()
                    clock = session.read_clock().timing
                    is_test = bool(clock.flags & timing.TEST)
                    if is_test == bool(mode) and not (is_test and asked_in in (None, clock.setting)):
                        return clock
                    if asked_in != clock.setting:
                        session.restart_in(mode)
                        asked_in = clock.setting
                    return None
            except LinkError as error:
                cause = str(error)
                raise

        if not (clock := keep_trying(attempt, self._target.boot_s)):
            raise RecorderSyncError(f"the board would not {'enter' if mode else 'leave'} test mode: {cause}")
        return clock.setting

    def _begin(self, time_s):
        rate_hz = self._outcome.setup.rate_hz
        self._boot_s = self._now_s = round(time_s * rate_hz) / rate_hz
        self._outcome.boots_s[self._restart_in(_MODES[self._scenario.source])] = self._boot_s
        if self._scenario.source == "loop-back":
            with self._session() as session:
                session.hello()
                for step in (each for each in self._scenario.signals if each.at_s >= time_s):
                    session.burst(step.at_s - self._boot_s, **step.values)

    def _play_until(self, time_s):
        with self._session() as session:
            session.hello()
            if self._scenario.source == "link":
                rate_hz = self._outcome.setup.rate_hz
                boot, first, end = (round(each * rate_hz) for each in (self._boot_s, self._now_s, time_s))
                session.feed(first - boot, self._outcome.frames[first:end])
                session.hello()  # by its answer the last of them have been worked on
            else:
                self._wait_until(session, time_s - self._boot_s)
        self._now_s = time_s

    def _wait_until(self, session, since_boot_s):
        give_up_s = time.monotonic() + 2 * since_boot_s + self._target.boot_s
        while session.read_clock().board_ns < since_boot_s * 1e9:
            if time.monotonic() > give_up_s:
                raise RecorderSyncError("the board's time stands still")
            session.keep_in_test_mode()
            time.sleep(_LOOK_S)

    def _cut_power(self):
        self._target.switch_off()
        try:
            time.sleep(self._target.off_s)
            with suppress(LinkError), self._session(_BRIEF_S) as session:
                session.hello()
                self._outcome.answered_while_off = True
        finally:
            self._target.switch_on()

    def _pull(self, **faults):
        line = None

        def spoil(port):
            nonlocal line
            line = BadLine(port, self._scenario.seed, **faults)
            return line

        with self._session(wrap=spoil) as session:
            visit = Pull(session, "", self._network, Reporter(), self._target.key).run()
        self._outcome.errors += [] if line.is_unplugged else visit.errors
        self._outcome.notes += visit.notes
        self._outcome.last_visit = visit
