"""How far a reading's gain can be trusted. `bracket.verify` decides that; this module only names the outcomes."""

from dataclasses import dataclass
from enum import StrEnum


class GainStatus(StrEnum):
    """What the calibration pulses before and after a record say about its gain. The best status comes first."""

    VERIFIED = "verified"  # both pulses fit the record's epoch
    PROVISIONAL = "provisional"  # the pulse after the record is still to come
    UNVERIFIED = "unverified"  # there is no coil, or one of the two pulses will never be had
    FLAGGED = "flagged"  # the pulses agree with each other, but not with the epoch
    REJECTED = "rejected"  # the pulses disagree, so the gain at the record's time is unknown

    @property
    def rank(self) -> int:
        """0 for the best status, and higher for worse ones."""
        return list(GainStatus).index(self)


@dataclass(frozen=True)
class Verification:
    """The status of one channel of one record, with the times of the pulses on which it rests."""

    status: GainStatus = GainStatus.UNVERIFIED
    detail: str = ""  # what is amiss, if any pulse shows something
    before_ns: int | None = None
    after_ns: int | None = None
