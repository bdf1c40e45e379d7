"""The alarm on strong shaking. It switches the relay, and then has the crossing recorded, journalled and told.

An alarm lasts from the first crossing until the record that holds it ends. The relay follows the shaking itself, and
stays on for the hold time after it. A board loads this module only if its configuration has levels.
"""

from recorder_firmware.journal import Journal
from recorder_firmware.pipeline import Pipeline
from recorder_firmware.server import Server
from recorder_shared import notices, protocol
from recorder_shared.config import MOST_ALARM_UNITS, Config
from recorder_shared.kernels.ground_motion import (
    ALIVE,
    ALLOWANCES,
    DESIGN,
    FIRST_METER,
    HAS_GAP,
    IS_PULSING,
    IS_RAISED,
    METER_WORDS,
    PEAKS,
    SEEN,
    VOTED,
    watch_levels,
)
from recorder_shared.native import const, words
from recorder_shared.notices import Notice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from recorder_firmware.board import Board

_PULSE_MARGIN = const(3)  # a sensor that loses its damping about doubles its swing
_MOST_PEAK_NOTES = const(6)  # in a record, since each costs a flash erase; a new level is always noted
_LOOKS_A_REPEAT = const(3)
_STRIDE_FRAMES = const(128)  # by which the meters may run ahead of a record that is about to end


def meter_state(table: "dict[str, Any]", window_frames: int, clip_counts: int) -> "array[int]":
    """Returns the kernels' state for the `alarm` table of a configuration."""
    channels = len(table["channels"])
    settings = [channels, table["levels"], table["by_velocity"], table["votes"], clip_counts, window_frames]
    state = words(FIRST_METER + channels * METER_WORDS, settings)
    for channel, design in enumerate(table["channels"]):
        for at, value in enumerate(design or (), FIRST_METER + channel * METER_WORDS + DESIGN):
            state[at] = value
    return state


class Alarm:
    """Its times are counted down in frames, so that they do not depend on how a board delivers them."""

    def __init__(self, board: "Board", config: Config, pipeline: Pipeline, server: Server) -> None:
        table = config.alarm or {}
        self._board = board
        self._pipeline = pipeline
        self._server = server
        self._config_id = config.id
        self._second_frames = config.rate_microhz // 10**6
        self._look_frames = self._second_frames // 2
        self._meters = meter_state(table, self._look_frames, config.clip_counts)
        self._all_levels: int = (1 << table["levels"]) - 1
        self._relay_levels: int = table["relay"]
        # The vote lapses for a moment when the shaking leaps or dies away, and the relay must not chatter.
        self._hold_frames: int = max(table["hold_frames"], self._look_frames)
        self._settle_frames: int = table["settle_frames"]
        self._watched_frames = 0  # by the last call
        self._followed = 0  # the vote, when the pipeline was last told of it
        self._relay_frames = 0  # until it goes off; at least 1 for as long as the ground shakes
        self._settling_frames = 0  # until the last pulse has left the meters
        self._pulse_peaks: list[int] = []  # of the last pulse on quiet ground
        self._notice: Notice | None = None
        self._untold_frames = self._looks = self._notes = self._noted_size = 0
        self._is_unnoted = False
        server.add_command(protocol.TEST_ALARM, protocol.TEST_ALARM_LAYOUT, self._test)

    def watch(self, block: "array[int]", first: int, end: int) -> int:
        """Looks at frames from `first` on, and returns where it has stopped. The caller must then follow()."""
        if self._notice:
            end = min(end, first + _STRIDE_FRAMES)
        end = watch_levels(self._meters, block, first, end)
        self._watched_frames = end - first
        if (self._meters[VOTED] | self._followed) & self._relay_levels:
            self._switch_on(self._hold_frames + self._watched_frames)
        return end

    def follow(self, waiting_frames: int) -> None:
        """Is called when the pipeline too has had the frames that were watched."""
        frames = self._watched_frames
        if self._notice:
            self._untold_frames += frames
        if self._meters[VOTED] != self._followed or self._untold_frames >= self._look_frames:
            self._attend(waiting_frames)
        if self._relay_frames:
            self._relay_frames = max(self._relay_frames - frames, 0)
            if not self._relay_frames and self._board.relay:
                self._board.relay(False)
        if self._settling_frames:
            self._settling_frames = max(self._settling_frames - frames, 0)
            if not self._settling_frames:
                self._allow(0, 0)

    def is_quiet(self) -> bool:
        return not (self._notice or self._relay_frames)

    def keep(self, journal: Journal, is_over: bool) -> None:
        """Writes the alarm into the open record, if it has news. It ends with that record."""
        notice = self._notice
        if notice and (is_over or self._is_unnoted):
            self._note(notice, journal, is_over)

    def _note(self, notice: Notice, journal: Journal, is_over: bool) -> None:
        if is_over:
            notice.flags |= notices.OVER
            try:
                self._announce(notice)
            except MemoryError:
                pass  # a host finds it in the record
        try:
            journal.append_alarm(notice.pack())
        except (OSError, MemoryError):
            pass  # a host still has it from the link, or from the record's samples
        self._notes += 1
        self._is_unnoted, self._noted_size = False, sum(notice.peaks)
        if is_over:
            self._end()

    def _end(self) -> None:
        meters, self._notice = self._meters, None
        meters[IS_RAISED] = self._untold_frames = 0
        if self._followed:  # the record grew too long, and shaking that goes on must raise an alarm of its own
            meters[VOTED] = self._followed = 0
            self._pipeline.insist(False)
            for at in range(FIRST_METER, len(meters), METER_WORDS):
                meters[at + PEAKS] = meters[at + PEAKS + 1] = meters[at + SEEN + 1] = 0
                meters[at + SEEN] = ALIVE if meters[at + SEEN] else 0

    def begin_pulse(self) -> None:
        """The levels rise by what the pulse may add. Until one pulse has been measured, that has no bound."""
        self._allow(_PULSE_MARGIN, MOST_ALARM_UNITS)
        self._meters[IS_PULSING], self._settling_frames = 1, 0

    def end_pulse(self, is_sound: bool) -> None:
        if is_sound and not self._notice:
            self._pulse_peaks = self._peaks()
        self._allow(1, 0)
        self._pulse_peaks = self._pulse_peaks or self._peaks()  # with shaking in them, they are still a bound
        self._meters[IS_PULSING], self._settling_frames = 0, self._settle_frames + 1

    def _peaks(self) -> "list[int]":
        """Returns each channel's acceleration and velocity in turn."""
        meters, found = self._meters, []
        for at in range(FIRST_METER + PEAKS, len(meters), METER_WORDS):
            found += [meters[at], meters[at + 1]]
        return found

    def _allow(self, factor: int, otherwise: int) -> None:
        """Raises the levels by so many times the last pulse's peaks, or by `otherwise` if none has been measured."""
        known = self._pulse_peaks
        for index in range(len(self._peaks())):
            at = FIRST_METER + index // 2 * METER_WORDS + ALLOWANCES + index % 2
            self._meters[at] = min(factor * known[index], MOST_ALARM_UNITS) if known else otherwise

    def _switch_on(self, frames: int) -> None:
        if not self._relay_frames and self._board.relay:
            self._board.relay(True)
        self._relay_frames = max(self._relay_frames, frames + 1)

    def _attend(self, waiting_frames: int) -> None:
        try:
            if self._meters[VOTED] != self._followed:
                self._follow_vote(waiting_frames)
            if self._notice and self._untold_frames >= self._look_frames:
                self._look(self._notice)
        except MemoryError:
            pass  # it is tried again, whereas a restart would drop the relay and cut the record

    def _follow_vote(self, waiting_frames: int) -> None:
        voted = self._meters[VOTED]
        self._pipeline.insist(bool(voted))
        if voted and not self._notice:
            self._notice = self._new_notice(notices.ALARM, self._board.frame_ns(waiting_frames + 1))
            self._meters[IS_RAISED] = 1
            self._notes = 0
        notice = self._notice
        if notice and voted & ~notice.levels:
            notice.levels |= voted
            self._is_unnoted = True
            notice.flags |= notices.RELAY if self._board.relay and voted & self._relay_levels else 0
            self._announce(notice)
        self._followed = voted

    def _look(self, notice: Notice) -> None:
        """Tells of a peak that has grown. Now and then it repeats the notice, in case the line has lost it."""
        self._untold_frames = 0
        self._looks += 1
        if self._looks >= _LOOKS_A_REPEAT or self._peaks() != notice.peaks:
            self._announce(notice)

    def _announce(self, notice: Notice) -> None:
        notice.flags |= notices.GAP if self._meters[HAS_GAP] else 0
        notice.flags |= notices.DURING_PULSE if self._meters[IS_PULSING] else 0
        notice.peaks = self._peaks()
        self._untold_frames = self._looks = 0
        self._is_unnoted |= self._notes < _MOST_PEAK_NOTES and sum(notice.peaks) > 2 * self._noted_size
        self._server.announce(notice)

    def _new_notice(self, kind: int, own_ns: int) -> Notice:
        clock = self._board.clock
        return Notice(kind, self._config_id, clock.time_ns(own_ns), clock.timing(own_ns))

    def _test(self, levels: int, seconds: int) -> int:
        """Acts as if those levels had been crossed, but makes no record."""
        if not levels or levels & ~self._all_levels:
            return protocol.BAD_REQUEST
        if self._notice:
            return protocol.BUSY
        notice = self._new_notice(notices.TEST, self._board.now_ns())
        notice.levels, notice.flags = levels, notices.OVER
        if seconds and levels & self._relay_levels and self._board.relay:
            self._switch_on(seconds * self._second_frames)
            notice.flags |= notices.RELAY
        self._server.announce(notice)
        return 0
