"""What is measured on one record. Nothing here is rounded."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray


class Flaw(StrEnum):
    """Why a channel's measures are not the whole truth."""

    CLIPPED = "clipped"  # these three leave lower bounds
    GAP = "gap"
    CUT_SHORT = "cut_short"  # the shaking began before the record, or outlasted it
    PULSE = "pulse"  # a calibration pulse is among the shaking, so the measures may be too high
    DEAD = "dead"  # these three leave no measures
    NO_RESPONSE = "no_response"
    NO_WAVEFORM = "no_waveform"


LOWER_BOUND_FLAWS = frozenset((Flaw.CLIPPED, Flaw.GAP, Flaw.CUT_SHORT))


@dataclass(frozen=True, kw_only=True, eq=False)
class Accelerogram:
    """One channel's ground acceleration, with the response removed within `band_hz`.

    A channel whose flaws leave no measures has no samples, and a band of (0, 0).
    """

    channel: str
    vertical: bool
    start_ns: int
    rate_hz: float
    acceleration_m_s2: NDArray[np.float64]
    band_hz: tuple[float, float]
    flaws: tuple[Flaw, ...]
    spikes_mended: int = 0
    is_glitch: bool = False
    azimuth_deg: float | None = None  # in which it is positive, clockwise from north, if that is known
    dip_deg: float | None = None  # -90 is up


@dataclass(frozen=True, kw_only=True)
class ChannelMeasures:
    """One channel's shaking. `psa_g` has a value for each period, which is None where the band cannot show it."""

    channel: str
    vertical: bool
    flaws: tuple[Flaw, ...]
    band_hz: tuple[float, float] | None = None
    pga_g: float | None = None
    pgv_mm_s: float | None = None
    psa_g: tuple[float | None, ...] = ()
    arias_m_s: float | None = None
    cav_g_s: float | None = None
    duration_s: float | None = None  # from 5% to 95% of the Arias intensity
    spikes_mended: int = 0  # lone wild samples, which are in none of the measures
    is_only_noise: bool = False
    is_glitch: bool = False  # its measures are those of a few wild samples, with only noise around them


@dataclass(frozen=True, kw_only=True)
class Measures:
    """A record's shaking. `rotd50_g` is None without two horizontal channels that have measures."""

    periods_s: tuple[float, ...]
    damping: float
    channels: tuple[ChannelMeasures, ...]
    rotd50_g: tuple[float | None, ...] | None
    intensity: float | None  # Modified Mercalli
