"""Fires calibration pulses, and has each judged and journalled.

While a pulse lasts, the pipeline only stores its frames. Afterwards it skips them, or, if the ground moved, works
through them late. So no pulse can trigger, however the sensor has changed, and no earthquake hides behind one.
"""

from recorder_firmware import baseline
from recorder_firmware.channel import ABSTAINS
from recorder_firmware.edges import Edges
from recorder_firmware.journal import Journal
from recorder_firmware.pipeline import IDLE, Pipeline
from recorder_firmware.writer import Writer
from recorder_shared import pulse
from recorder_shared.config import Config

TYPE_CHECKING = False
if TYPE_CHECKING:
    from recorder_firmware.board import Coil

_AFTER_CODA_S = 5


class Calibrator:
    def __init__(self, coil: "Coil", config: Config, pipeline: Pipeline, journal: Journal, writer: Writer) -> None:
        self._coil = coil
        self._config = config
        self._pipeline = pipeline
        self._journal = journal
        self._writer = writer
        self._baselines = journal.baselines(config.baseline_id, config.channels)
        # Hops until a pulse of each cause is due; -1 while none is wanted.
        self._due = [config.settle_hops + config.warm_up_hops + config.pulse_lead_hops, -1, -1, -1]
        self._after_coda_hops = config.hops(_AFTER_CODA_S)
        self._rest_hops = 0  # until another pulse may follow an event
        self._renew = self._renewing = False
        self._pulse: pulse.PulseSummary | None = None
        self.latest: pulse.PulseSummary | None = None
        self._frames = 0  # since the pipeline was held; the edges count from there too
        self._on = self._off = 0
        self._shaken: list[int] = []
        self._ringing: list[int] = []
        coil.switch(False)

    def request(self, new_baseline: bool) -> None:
        running = self._pulse and self._pulse.cause == pulse.COMMAND and new_baseline == self._renewing
        if not running:  # the host repeats a command whose answer was lost
            self._due[pulse.COMMAND] = 0
            self._renew = new_baseline

    def advance(self, waiting_frames: int, is_behind: bool) -> None:
        """Called for each new hop, with the frames that have been delivered since. Allocates only to begin or judge."""
        due, pipeline, cause = self._due, self._pipeline, self._count_down()
        self._rest_hops = max(self._rest_hops - 1, 0)
        if self._pulse:
            self._follow(self._pulse, waiting_frames)
        elif pipeline.state != IDLE:
            due[pulse.EVENT] = max(self._after_coda_hops, self._rest_hops)
        elif cause >= 0 and due[pulse.BOOT] <= 0 and pipeline.is_quiet() and not is_behind:
            self._begin(cause, waiting_frames)

    def stop(self) -> None:
        """Gives up a pulse for which no more samples will come."""
        self._coil.switch(False)
        if self._pulse:
            self._pulse = None
            self._pipeline.resume(self._pipeline.ring.lag_hops() + self._config.settle_hops + 1)

    def _count_down(self) -> int:
        """Returns the cause for which a pulse is due, or -1."""
        due, cause = self._due, -1
        for each in range(len(due)):
            if due[each] > 0:
                due[each] -= 1
            if due[each] == 0 and cause != pulse.COMMAND:
                cause = each
        return cause

    def _begin(self, cause: int, waiting_frames: int) -> None:
        config = self._config
        if self._due[pulse.EVENT] >= 0:
            self._rest_hops = config.pulse_rest_hops
        self._due = [-1, config.pulse_every_hops or -1, -1, -1]  # one pulse serves every cause
        self._renewing, self._renew = self._renew, False
        self._pulse = pulse.PulseSummary()
        self._pulse.cause = cause
        self._shaken, self._ringing = [], []
        self._frames = self._off = 0
        self._pipeline.hold()
        if self._writer.alarm:
            self._writer.alarm.begin_pulse()
        self._on = waiting_frames + self._coil.switch(True)

    def _follow(self, found: pulse.PulseSummary, waiting_frames: int) -> None:
        config = self._config
        step_frames = config.pulse_step_hops * config.hop_frames
        self._frames += config.hop_frames
        if not self._off:
            if self._frames + waiting_frames >= self._on + step_frames:
                self._off = self._frames + waiting_frames + self._coil.switch(False)
        elif self._frames >= self._off + step_frames:
            if self._frames > self._pipeline.ring.lag_hops() * config.hop_frames:
                found.flags |= pulse.OVERRUN
            # One channel a hop, so that the links are never left for long.
            found.channels.append(pulse.Check() if found.flags else self._judge(len(found.channels)))
            if len(found.channels) == config.channels:
                self._finish(found, waiting_frames)

    def _judge(self, index: int) -> pulse.Check:
        config, pipeline = self._config, self._pipeline
        start = pipeline.ring.head
        edges = Edges(config, pipeline.channels[index], start + self._on, start + self._off)
        hop = edges.shaken_from((self._off - self._on) // config.hop_frames)
        if hop >= 0:
            self._shaken.append(self._on // config.hop_frames + hop)
        self._ringing.append(edges.ringing)
        check = edges.check
        if not check.flags & pulse.GAP:
            known = b"" if self._renewing else self._baselines[index]
            check.new_baseline = baseline.compare(check, edges.swing, edges.null, known, config, self._renewing)
        return check

    def _finish(self, found: pulse.PulseSummary, waiting_frames: int) -> None:
        config, pipeline = self._config, self._pipeline
        if self._shaken:
            found.flags |= pulse.SHAKEN
        renewed = {}
        for index, check in enumerate(found.channels):
            if found.flags:
                found.channels[index] = pulse.Check()
            elif check.new_baseline:
                self._baselines[index] = renewed[index] = check.new_baseline
        if renewed:
            self._journal.keep_baselines(config.baseline_id, renewed)
        lead = config.pulse_lead_hops * config.hop_frames
        found.config_id, found.rate_microhz = config.id, config.rate_microhz
        found.on, found.off, found.frames = lead + self._on, lead + self._off, lead + self._frames
        self._writer.save_pulse(found, lead, waiting_frames)
        self._pulse, self.latest = None, found
        if self._writer.alarm:
            self._writer.alarm.end_pulse(not found.flags)

        voters = sum(channel.vote() != ABSTAINS for channel in pipeline.channels)
        if self._shaken and len(self._shaken) >= min(config.votes, voters):
            pipeline.resume(min(self._shaken))
        else:
            for channel, ringing in zip(pipeline.channels, self._ringing):
                channel.discount_ringing(ringing)
            pipeline.resume(pipeline.ring.lag_hops())
