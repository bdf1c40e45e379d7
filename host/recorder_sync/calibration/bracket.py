"""What the pulses before and after a record say of its gain."""

from dataclasses import dataclass

from recorder_sync.base import times
from recorder_sync.calibration.checks import INCONCLUSIVE, Check, Checker
from recorder_sync.calibration.estimate import Estimate
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Record

VERIFIED, PROVISIONAL, UNVERIFIED, FLAGGED, REJECTED = "verified", "provisional", "unverified", "flagged", "rejected"
BEST_FIRST = (VERIFIED, PROVISIONAL, UNVERIFIED, FLAGGED, REJECTED)


@dataclass(frozen=True)
class Verification:
    status: str = UNVERIFIED
    detail: str = ""  # what is amiss, if any pulse shows something
    before_ns: int | None = None
    after_ns: int | None = None


def verify(network: Network, record: Record, index: int, epoch: Epoch | None) -> Verification:
    if not epoch or not record.setup.description.has_coil:
        return Verification()
    checker = Checker(network)
    before, _ = _nearest(checker, record, index, epoch, backwards=True)
    after, closed = _nearest(checker, record, index, epoch, backwards=False)
    when = before.time_ns if before else None, after.time_ns if after else None
    channel_id = record.setup.description.channel_id(index)
    checks = [check for check in (before, after) if check]
    expected = checker.expected(record.recorder, channel_id, epoch) if any(each.swing for each in checks) else None
    faults = [_fault(check, expected, checker.tolerance) for check in checks]
    if not before or not after:
        waiting = not after and not closed and epoch.response.pendulum
        detail = f"one pulse shows {faults[0]}" if any(faults) else ""
        return Verification(PROVISIONAL if waiting else UNVERIFIED, detail, *when)
    if not any(faults):
        return Verification(VERIFIED, "", *when)
    first, second = before.estimate, after.estimate
    if first and second and expected and first.agrees(second, checker.tolerance):
        shown = Estimate.mean([first, second]).describe(expected, checker.tolerance)
        return Verification(FLAGGED, f"its pulses show {shown}", *when)
    if not first and not second and before.verdict == after.verdict:
        return Verification(FLAGGED, f"its pulses show {after.detail}", *when)
    shown = f"{faults[0] or 'good'} before, {faults[1] or 'good'} after"
    return Verification(REJECTED, f"the pulses disagree ({shown})", *when)


def _nearest(checker: Checker, record: Record, index: int, epoch: Epoch, backwards: bool) -> tuple[Check | None, bool]:
    """The nearest conclusive pulse of this epoch, and whether the search ran past the epoch."""
    channel_id = record.setup.description.channel_id(index)
    for pulse, at in checker.outwards(record.recorder, channel_id, record.time_ns, backwards):
        # An epoch that ends at a pulse was ended by it, and the change may have come at any time before.
        if not epoch.span[0] <= pulse.time_ns < epoch.span[1] + times.SECOND_NS:
            return None, True
        if (check := checker.check(pulse, at)).verdict != INCONCLUSIVE:
            return check, False
    return None, False


def _fault(check: Check, expected: Estimate | None, tolerance: float) -> str:
    """Against the record's epoch, which need not be the pulse's own."""
    if not (estimate := check.estimate) or not expected:
        return check.detail.partition(":")[0]
    return "" if estimate.agrees(expected, tolerance) else estimate.describe(expected, tolerance)
