"""Verifies a record's gain by the calibration pulses that bracket it: the last before it and the first after it."""

from recorder_sync.base import times
from recorder_sync.calibration.checks import Check, Checker, Verdict
from recorder_sync.calibration.estimate import Estimate
from recorder_sync.calibration.status import GainStatus, Verification
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record


def verify(network: Network, record: Record, index: int, epoch: Epoch | None) -> Verification:
    """Compares the pulses around a record with `epoch`, which is that of the record's channel number `index`."""
    if not epoch or not record.setup.description.has_coil:
        return Verification()
    checker = Checker(network)
    before, _ = _nearest(checker, record, index, epoch, backwards=True)
    after, closed = _nearest(checker, record, index, epoch, backwards=False)

    def outcome(status: GainStatus, detail: str = "") -> Verification:
        return Verification(status, detail, before.time_ns if before else None, after.time_ns if after else None)

    channel_id = record.setup.description.channel_id(index)
    any_fitted = any(check and check.swing for check in (before, after))
    expected = checker.expected(record.recorder, channel_id, epoch) if any_fitted else None
    fault_before = _fault(before, expected, checker.tolerance) if before else None
    fault_after = _fault(after, expected, checker.tolerance) if after else None
    fault = fault_before or fault_after
    if not before or not after:
        waiting = not after and not closed and epoch.response.pendulum
        status = GainStatus.PROVISIONAL if waiting else GainStatus.UNVERIFIED
        return outcome(status, f"one pulse shows {fault}" if fault else "")
    if not fault:
        return outcome(GainStatus.VERIFIED)
    first, second = before.estimate, after.estimate
    if first and second and expected and first.agrees(second, checker.tolerance):
        shown = Estimate.mean([first, second]).describe(expected, checker.tolerance)
        return outcome(GainStatus.FLAGGED, f"its pulses show {shown}")
    if not first and not second and before.verdict == after.verdict:
        return outcome(GainStatus.FLAGGED, f"its pulses show {after.detail}")
    shown = f"{fault_before or 'good'} before, {fault_after or 'good'} after"
    return outcome(GainStatus.REJECTED, f"the pulses disagree ({shown})")


def _nearest(checker: Checker, record: Record, index: int, epoch: Epoch, backwards: bool) -> tuple[Check | None, bool]:
    """Returns the nearest conclusive pulse of this epoch, and whether the search ran past the epoch's edge."""
    channel_id = record.setup.description.channel_id(index)
    start_ns, end_ns = epoch.span
    for pulse, at in checker.outwards(record.recorder, channel_id, record.time_ns, backwards):
        # An epoch that ends at a pulse was ended by it, and the change may have come at any time before.
        if not start_ns <= pulse.time_ns < end_ns + times.SECOND_NS:
            return None, True
        if (check := checker.check(pulse, at)).verdict != Verdict.INCONCLUSIVE:
            return check, False
    return None, False


def _fault(check: Check, expected: Estimate | None, tolerance: float) -> str | None:
    """Describes how a pulse differs from the record's epoch, which need not be its own. None means that it fits."""
    if not (estimate := check.estimate) or not expected:
        return None if check.verdict == Verdict.GOOD else check.finding
    return None if estimate.agrees(expected, tolerance) else estimate.describe(expected, tolerance)
