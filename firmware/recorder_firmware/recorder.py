"""The main loop."""

from recorder_firmware import selftest
from recorder_firmware.journal import Journal
from recorder_firmware.pipeline import IDLE, Pipeline
from recorder_firmware.server import Server
from recorder_firmware.writer import Writer
from recorder_shared.config import Config
from recorder_shared.native import words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from recorder_firmware.board import Board

_BLOCK_FRAMES = 128


class Recorder:
    def __init__(self, board: "Board", config_data: bytes) -> None:
        """Raises SelfTestError or ConfigError rather than record wrongly."""
        selftest.run()
        config = Config(config_data)
        self._board = board
        self._block = words(_BLOCK_FRAMES * config.channels)
        self._pipeline = Pipeline(config)
        self._journal = Journal(board.storage)
        writer = self._writer = Writer(self._pipeline, self._journal, config.id, config_data)
        self._server = Server(board, self._journal, config.id, config_data, lambda: writer.lost_records)

    def step(self) -> bool:
        """One turn: the waiting samples, then one frame for the link. False if there was nothing to do."""
        pipeline = self._pipeline
        frames = self._board.read_frames(self._block)
        taken = 0
        while taken < frames:
            taken = pipeline.feed(self._block, taken, frames)
            if pipeline.state != IDLE:
                if not self._journal.open_number:
                    self._writer.begin(self._board.time_ns(pipeline.record.frames + frames - taken))
                self._writer.save()
        return self._server.serve() or frames > 0

    def stop(self) -> None:
        """Closes an open record, for when no more samples will come."""
        if self._pipeline.state != IDLE:
            self._pipeline.end()
            self._writer.save()
