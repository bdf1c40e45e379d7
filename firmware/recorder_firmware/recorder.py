"""The main loop."""

import gc
import json
import struct

from recorder_firmware import selftest
from recorder_firmware.calibrator import Calibrator
from recorder_firmware.continuous import Continuous
from recorder_firmware.eviction import Eviction
from recorder_firmware.journal import Journal
from recorder_firmware.logbook import Logbook
from recorder_firmware.pipeline import IDLE, Pipeline
from recorder_firmware.server import Server
from recorder_firmware.writer import Writer
from recorder_shared import VERSION, notes, protocol, timing
from recorder_shared.config import Config
from recorder_shared.native import const, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from recorder_firmware.alarm import Alarm
    from recorder_firmware.board import Board

_BLOCK_FRAMES = const(128)


def checked_config(data: bytes) -> Config:
    """Raises SelfTestError or ConfigError rather than record wrongly."""
    selftest.run()
    gc.collect()  # or what lasts is strewn among the garbage, and leaves no room in one piece for a ring
    return Config(data)


class Recorder:
    def __init__(
        self, board: "Board", config_data: bytes, config: "Config | None" = None, block_frames: int = _BLOCK_FRAMES
    ) -> None:
        """A board that needed `checked_config` for itself passes its result on.

        One that has memory to spare, and samples that wait for it, saves time with more `block_frames`.
        """
        config = self._config = config or checked_config(config_data)
        self._board = board
        has_pulses = board.coil and config.pulse_step_hops
        goes_ahead = block_frames > _BLOCK_FRAMES and not (has_pulses or board.ring)  # these work hop by hop
        pipeline = self._pipeline = Pipeline(config, block_frames // config.hop_frames if goes_ahead else 0)
        journal = self.journal = Journal(board.storage, board.fixed_storage)
        logbook = self.logbook = Logbook(board)
        server = self.server = Server(board, journal, logbook, config.id, config_data)
        self._block = words(block_frames * config.channels)
        self._frames = 0  # in the block
        self.writer = Writer(board, pipeline, journal, logbook, server, config.id, config_data)
        self._alarm: Alarm | None = None
        self.has_levels = bool(config.alarm)
        self.eviction = Eviction(journal, logbook, config.record_bytes)
        self._continuous = Continuous(board, config, pipeline)
        self._setting = board.clock.setting
        server.add_command(protocol.CALIBRATE, protocol.CALIBRATE_LAYOUT, self._calibrate)
        server.add_command(protocol.SET_CLOCK, protocol.SET_CLOCK_LAYOUT, self._set_clock)
        server.reports = {
            protocol.HEALTH: self._health,
            protocol.TRACE: self._continuous.newest,
            protocol.TIME: self._time,
            protocol.ALARM: journal.alarm,
        }
        self._calibrator = None
        if board.coil and has_pulses:
            self._calibrator = Calibrator(board.coil, config, pipeline, journal, self.writer)

    def add_alarm(self, kind: "type[Alarm]") -> None:
        """A board must call this if the recorder `has_levels`. It brings the class, so that no other need load it."""
        self._alarm = self.writer.alarm = kind(self._board, self._config, self._pipeline, self.server)

    def step(self) -> bool:
        """One turn: the waiting samples, then a few frames for each link. False if there was nothing to do."""
        self._frames = self._board.read_frames(self._block)
        alarm, taken = self._alarm, 0
        while taken < self._frames:
            # The alarm goes ahead of the pipeline, so that the relay waits for nothing.
            end = alarm.watch(self._block, taken, self._frames) if alarm else self._frames
            while taken < end:
                taken += self._take(taken, end)
            if alarm:
                alarm.follow(self._frames - end)
        if self._board.clock.setting != self._setting:
            self._note_clock_step()
        return self.server.serve() | self.eviction.step() | (self._frames > 0)

    def is_quiet(self) -> bool:
        """Whether a restart now would cut nothing short. Samples that have piled up may hold an onset."""
        return self._pipeline.is_quiet() and not self._board.is_behind() and (not self._alarm or self._alarm.is_quiet())

    def stop(self) -> None:
        """Closes an open record, for when no more samples will come."""
        self._continuous.stop()
        if self._calibrator:
            self._calibrator.stop()
        while self._pipeline.ring.lag_hops():
            self._pipeline.advance()
            self._save(0)
        self._pipeline.end()
        self._save(0)

    def _take(self, first: int, end: int) -> int:
        """Works on some of the block's frames from `first` to `end`, and returns how many."""
        pipeline = self._pipeline
        count = pipeline.store(self._block, first, end)
        waiting_frames = self._frames - first - count
        self._continuous.advance(count, waiting_frames)
        if pipeline.due_hops:
            pipeline.advance()
        elif pipeline.ring.lag_frames % self._config.hop_frames:
            return count  # in the middle of a hop
        if self._calibrator and not pipeline.ring.lag_frames % self._config.hop_frames:
            self._calibrator.advance(waiting_frames, self._board.is_behind())
        self._save(waiting_frames)
        while pipeline.due_hops:
            pipeline.advance()
            self._save(waiting_frames)
        return count

    def _note_clock_step(self) -> None:
        clock = self._board.clock
        if clock.source == timing.GPS:  # the host knows of its own steps
            before_ns, step_ns = clock.last_step
            self.logbook.note(notes.CLOCK_STEP, "", step_ns, (before_ns, self._setting))
        self._setting = clock.setting

    def _save(self, waiting_frames: int) -> None:
        pipeline = self._pipeline
        if pipeline.state != IDLE:
            if not self.journal.open_number:
                self.writer.begin(pipeline.record.frames + pipeline.ring.lag_frames + waiting_frames)
                self.writer.triggers += 1
            self.writer.save()

    def _calibrate(self, new_baseline: int) -> int:
        if not self._calibrator:
            return protocol.NO_COIL
        self._calibrator.request(bool(new_baseline))
        return 0

    def _set_clock(self, setting: int, step_ns: int, error_us: int) -> int:
        """The step is for one setting, so repeating the command cannot take it twice. GPS knows better."""
        clock, own_ns = self._board.clock, self._board.now_ns()
        if not 0 <= clock.time_ns(own_ns) + step_ns < 1 << 62:
            return protocol.BAD_REQUEST
        if setting == clock.setting and clock.timing(own_ns).source < timing.GPS:
            clock.set(own_ns, step_ns, error_us)
        return 0

    def _time(self, _number: int) -> bytes:
        clock, own_ns = self._board.clock, self._board.now_ns()
        return struct.pack("<q", clock.time_ns(own_ns)) + clock.timing(own_ns).pack()

    def _health(self, _number: int) -> bytes:
        board = self._board
        report = board.vitals()
        for name, total in zip(("notes", "starts", "lost_records", "lost_waveforms"), self.logbook.totals):
            report[name] = total
        try:
            report["free_bytes"], report["total_bytes"], _ = board.storage.room()
        except OSError:
            report["fault"] = "the storage does not answer"
        report["link"] = self.server.lines.index(self.server.serving)
        report["version"] = VERSION
        report["alarm"] = self._alarm and self._config.id
        report["uptime_s"] = board.now_ns() // 10**9
        report["triggers"] = self.writer.triggers
        report["noise_q6"] = [self._pipeline.record.background(n).noise_q6 for n in range(self._config.channels)]
        report["ring"] = [max(board.ring.end - board.ring.sectors, 0), board.ring.end + 1] if board.ring else None
        return json.dumps(report, separators=(",", ":")).encode()
