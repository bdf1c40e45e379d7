"""What the recorders' own pulses show, as results. Their fields are the keys of the JSON output."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Self, TypedDict

from recorder_shared import pulse as board
from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.base.rounding import significant
from recorder_sync.calibration.checks import Check, Checker, Verdict
from recorder_sync.calibration.history import latest
from recorder_sync.calibration.proposals import Proposal
from recorder_sync.calibration.swing import Swing
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Pulse

FIGURES, SD_FIGURES = 7, 3  # the significant figures of a measured value, and of its standard deviation


class PulseCause(StrEnum):
    """Why a recorder made a calibration pulse."""

    BOOT = "boot"
    SCHEDULE = "schedule"
    COMMAND = "command"
    EVENT = "event"


_CAUSES = {
    board.BOOT: PulseCause.BOOT,
    board.SCHEDULE: PulseCause.SCHEDULE,
    board.COMMAND: PulseCause.COMMAND,
    board.EVENT: PulseCause.EVENT,
}
_BOARD_VERDICTS = {
    board.GOOD: Verdict.GOOD,
    board.CHANGED: Verdict.CHANGED,
    board.DEAD: Verdict.DEAD,
    board.INCONCLUSIVE: Verdict.INCONCLUSIVE,
}


class PendulumFields(TypedDict, total=False):
    """The fields in which a result states a fitted pendulum."""

    natural_hz: float
    natural_hz_sd: float
    period_s: float
    period_s_sd: float
    damping: float
    damping_sd: float


def pendulum_fields(swing: Swing | None) -> PendulumFields:
    """Returns the rounded pendulum of a fit, or no fields if there is no fit."""
    if not swing:
        return {}
    _, natural_hz_sd, damping_sd = swing.relative_sd
    return {
        "natural_hz": significant(swing.natural_hz, FIGURES),
        "natural_hz_sd": significant(swing.natural_hz * natural_hz_sd, SD_FIGURES),
        "period_s": significant(1 / swing.natural_hz, FIGURES),
        "period_s_sd": significant(natural_hz_sd / swing.natural_hz, SD_FIGURES),
        "damping": significant(swing.damping, FIGURES),
        "damping_sd": significant(swing.damping * damping_sd, SD_FIGURES),
    }


@dataclass(frozen=True, kw_only=True)
class CheckedPulse:
    """One channel of one calibration pulse, compared with the epoch in which it fell.

    A field that ends in `_sd` is a standard deviation. The figures are None if the pulse could not be fitted.
    """

    channel: str
    recorder: str
    time: datetime
    cause: PulseCause
    verdict: Verdict
    detail: str | None
    response: str | None  # the dates of the epoch
    gain: float | None  # the measured sensitivity over the epoch's
    gain_sd: float | None
    natural_hz: float | None = None
    natural_hz_sd: float | None = None
    period_s: float | None = None
    period_s_sd: float | None = None
    damping: float | None = None
    damping_sd: float | None = None
    board_verdict: Verdict  # the board compares a pulse with its own baseline, not with the epoch
    board_gain: float | None
    waveform: str | None  # the file's path within the network's folder

    @classmethod
    def of(cls, check: Check) -> Self:
        on_board = check.pulse.summary.channels[check.index]
        gain, gain_sd = check.gain or (None, None)
        return cls(
            channel=check.channel_id,
            recorder=check.pulse.recorder,
            time=times.to_datetime(check.time_ns),
            cause=_CAUSES[check.pulse.summary.cause],
            verdict=check.verdict,
            detail=check.detail or None,
            response=check.epoch.dates() if check.epoch else None,
            gain=significant(gain, FIGURES),
            gain_sd=significant(gain_sd, SD_FIGURES),
            **pendulum_fields(check.swing),
            board_verdict=_BOARD_VERDICTS[on_board.verdict],
            board_gain=on_board.gain / board.GAIN_ONE or None,
            waveform=check.pulse.waveform_file,
        )


@dataclass(frozen=True, kw_only=True)
class ProposedEpoch:
    """A new epoch for a change on which `count` successive pulses agree."""

    channel: str
    start: datetime  # the second of the first of those pulses
    end: datetime | None
    earliest: datetime | None  # the pulse before that one; the change came between the two
    count: int
    change: str
    gain: float  # the new sensitivity over the old
    natural_hz: float
    damping: float
    reversed: bool

    @classmethod
    def of(cls, proposal: Proposal) -> Self:
        natural_hz, damping = proposal.found.pendulum
        return cls(
            channel=proposal.channel_id,
            start=times.to_datetime(proposal.start_ns),
            end=times.optional_datetime(proposal.end_ns),
            earliest=times.optional_datetime(proposal.earliest_ns),
            count=proposal.pulses,
            change=proposal.change,
            gain=round(proposal.gain, 5),
            natural_hz=round(natural_hz, 5),
            damping=round(damping, 5),
            reversed=not proposal.found.upright,
        )


@dataclass(frozen=True, kw_only=True)
class CalibrationHistory:
    """The stored pulses, by channel and then oldest first, and the epochs that they call for."""

    pulses: tuple[CheckedPulse, ...]
    proposals: tuple[ProposedEpoch, ...]


@dataclass(frozen=True, kw_only=True)
class FiredPulses:
    """The serials of the recorders that will make a pulse, and a message for each one that could not be asked."""

    recorders: tuple[str, ...]
    errors: tuple[str, ...]


def checked_pulses(history: Mapping[str, Sequence[Check]]) -> tuple[CheckedPulse, ...]:
    """Returns the pulses of a history, channel by channel."""
    return tuple(CheckedPulse.of(check) for checks in history.values() for check in checks)


def pulled_pulses(network: Network, pulses: Iterable[Pulse], reporter: Reporter) -> tuple[CheckedPulse, ...]:
    """Checks the pulses that a pull brought, and warns of each channel whose latest pulse shows a fault."""
    checker = Checker(network)
    history: dict[str, list[Check]] = {}
    for pulse in sorted(pulses, key=lambda pulse: pulse.time_ns):
        reporter.progress(f"checking the pulse of {times.iso(pulse.time_ns)[:19]}")
        for index in range(len(pulse.summary.channels)):
            history.setdefault(pulse.setup.description.channel_id(index), []).append(checker.check(pulse, index))
    faults: dict[tuple[str, Verdict], list[str]] = {}
    for channel_id, checks in history.items():
        if (last := latest(checks)).verdict.is_fault:
            station_id, _, code = channel_id.rsplit(".", 2)
            faults.setdefault((station_id, last.verdict), []).append(f"{code} {last.detail}")
    for (station_id, verdict), details in faults.items():
        reporter.warn(f"{station_id}: its latest pulse is {verdict} ({'; '.join(details)}); see `calibration history`")
    return checked_pulses(history)
