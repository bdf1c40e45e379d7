"""Designs a board's alarm: the filters that turn counts into ground motion, and its levels in their units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from recorder_shared.config import MOST_ALARM_UNITS
from recorder_shared.notices import MAX_LEVELS
from recorder_sync.base.rounding import significant
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.design import pole_pair
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.units import G_M_S2

_Q15 = 1 << 15
_UNITS_A_COUNT = 8  # the meter works in Q3
_LOWEST_CORNER_HZ = 0.1
_BELOW_NATURAL = 8  # a geophone is restored down to its natural frequency over this
_OFFSET_RADIANS = 4  # the offset's time constant, in radians of the corner
_SETTLING_OFFSETS = 3  # of those time constants, for a calibration pulse to fade
_USUAL_HZ = 5.0
_WORST_MISFIT = 1.25
_FLAT = 0.0, 0.0  # the pendulum of a sensor that is flat to velocity
_STIR_SHARE = 0.25  # of the fewest counts that motion at the lowest level can give


@dataclass(frozen=True)
class BoardLevel:
    """One of a facility's levels that a board can watch. It has one of the two sizes."""

    facility: str
    name: str
    pga_g: float | None = None
    pgv_mm_s: float | None = None
    switches_relay: bool = True


@dataclass(frozen=True)
class MeterScale:
    """The ground motion that one unit of a channel's meter stands for."""

    g: float
    mm_s: float


@dataclass(frozen=True)
class AlarmSetup:
    """What a board's alarm watches for. `scales` has an entry for each channel once the alarm has been designed."""

    levels: tuple[BoardLevel, ...]
    votes: int
    hold_s: float
    relay_when_clipped: bool
    scales: tuple[MeterScale | None, ...] = ()  # None for a channel without a response

    def to_table(self) -> dict[str, Any]:
        levels = [{key: value for key, value in vars(each).items() if value is not None} for each in self.levels]
        return vars(self) | {"levels": levels, "scales": [vars(each) if each else {} for each in self.scales]}

    @classmethod
    def from_table(cls, fields: Fields) -> "AlarmSetup":
        """Reads it from the description in a board's configuration."""
        levels = tuple(
            BoardLevel(
                each.text("facility"),
                each.text("name"),
                each.number("pga_g", 0) if "pga_g" in each else None,
                each.number("pgv_mm_s", 0) if "pgv_mm_s" in each else None,
                each.flag("switches_relay", True),
            )
            for each in fields.tables("levels")
        )
        scales = tuple(
            MeterScale(each.number("g", 0), each.number("mm_s", 0)) if "g" in each else None
            for each in fields.tables("scales")
        )
        votes, hold_s = int(fields.number("votes", 1, 3)), fields.number("hold_s", 0)
        return cls(levels, votes, hold_s, fields.flag("relay_when_clipped", False), scales)


@dataclass(frozen=True)
class _Meter:
    """One channel's filter. `recorder_shared.kernels.ground_motion` names the coefficients."""

    offset_shift: int  # the offset's time constant is 2 to this power, in frames
    coefficients_q15: list[int]
    scale: MeterScale
    misfit: float  # the factor by which it may be out, within its band


def design_alarm(
    chosen: AlarmSetup, responses: Sequence[Response | None], rate_hz: float, count_shift: int, clip_counts: float
) -> tuple[AlarmSetup, dict[str, Any]] | None:
    """Returns the alarm with its scales, and the table that the firmware reads. None if no channel has a response."""
    gain = 2.0**-count_shift
    meters = [_meter(each, gain, rate_hz) if each else None for each in responses]
    if not any(meters):
        return None
    channels = [
        [
            meter.offset_shift,
            *meter.coefficients_q15,
            max(round(min(gain * _stir_counts(chosen.levels, response, rate_hz), clip_counts / 8)), 1),
            *(_threshold(level, meter.scale) for level in chosen.levels),
        ]
        if meter and response
        else None
        for meter, response in zip(meters, responses, strict=True)
    ]
    relay = _mask([level.switches_relay for level in chosen.levels])
    table = {
        "levels": len(chosen.levels),
        "by_velocity": _mask([level.pgv_mm_s is not None for level in chosen.levels]),
        "relay": relay | relay << MAX_LEVELS if chosen.relay_when_clipped else relay,
        "votes": chosen.votes,
        "hold_frames": round(chosen.hold_s * rate_hz),
        "settle_frames": _SETTLING_OFFSETS << max(each.offset_shift for each in meters if each),
        "channels": channels,
    }
    return replace(chosen, scales=tuple(each.scale if each else None for each in meters)), table


def clipping_share(level: BoardLevel, response: Response, clip_counts: float) -> float:
    """Returns the share of a level at which a sensor clips, in shaking of a local earthquake's usual frequency."""
    frequency_hz = np.array([_USUAL_HZ])
    return float((clip_counts / (_velocity_m_s(level, frequency_hz) * _counts_per_m_s(response, frequency_hz)))[0])


def _velocity_m_s(level: BoardLevel, frequency_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Returns the amplitude of the sine that just reaches the level, at each frequency."""
    if level.pgv_mm_s:
        return np.full_like(frequency_hz, level.pgv_mm_s / 1000)
    return (level.pga_g or 0) * G_M_S2 / (2 * math.pi * frequency_hz)


def _mask(flags: Sequence[bool]) -> int:
    return sum(flag << bit for bit, flag in enumerate(flags))


def _threshold(level: BoardLevel, scale: MeterScale) -> int:
    units = level.pgv_mm_s / scale.mm_s if level.pgv_mm_s else (level.pga_g or 0) / scale.g
    return min(max(round(units), 1), MOST_ALARM_UNITS)


def _counts_per_m_s(response: Response, frequency_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    return response.counts_per_nm(frequency_hz) * 1e9 / (2 * math.pi * frequency_hz)


def _meter(response: Response, gain: float, rate_hz: float) -> _Meter:
    """Goes by the response's shape, since an inventory may give a sensor in the units of the other kind."""
    slowest = min((pole for pole in response.poles if pole.imag), key=abs, default=0j)
    guessed = (abs(slowest) / (2 * math.pi), -slowest.real / abs(slowest)) if slowest.real < 0 else _FLAT
    own = None if response.motion == "acceleration" else response.pendulum or _FLAT
    meters = [_meter_for(each, response, gain, rate_hz) for each in (own, None, _FLAT, guessed)]
    return meters[0] if meters[0].misfit < _WORST_MISFIT else min(meters, key=lambda meter: meter.misfit)


def _meter_for(pendulum: tuple[float, float] | None, response: Response, gain: float, rate_hz: float) -> _Meter:
    """Mixes a high-pass pole pair's three outputs so as to cancel that pendulum. None stands for an accelerometer."""
    natural_hz, damping = pendulum or _FLAT
    corner_hz = min(max(natural_hz / _BELOW_NATURAL, _LOWEST_CORNER_HZ), rate_hz / 20)
    poles_q15 = [round(each * _Q15) for each in pole_pair(corner_hz, math.sqrt(0.5), rate_hz)]
    a, b = (each / _Q15 for each in poles_q15)
    if pendulum:
        own_a, own_b = pole_pair(natural_hz, damping, rate_hz) if natural_hz else (0, 0)
        mixes = np.array([[1, own_b / b, own_a * own_b / (a * b)], [1, own_b - 1, own_a * own_b / b]])
    else:
        mixes = np.array([[0, 1, 0], [1, 0, 0]], float)
    mixes_q15 = np.round(mixes / np.abs(mixes).sum(axis=1, keepdims=True) * (_Q15 - 2))

    lowest_hz = max(3 * corner_hz, 1)
    frequency_hz = np.geomspace(lowest_hz, max(min(10 * lowest_hz, rate_hz / 10), 1.5 * lowest_hz), 15)
    delay = np.exp(-2j * math.pi * frequency_hz / rate_hz)
    step = 1 - delay
    drive, band, low = np.array([step**2, b * delay * step, a * b * delay]) / (step**2 + b * delay * (step + a))
    units_per_m_s = _UNITS_A_COUNT * gain * _counts_per_m_s(response, frequency_hz)
    per_m_s = np.abs(mixes_q15[0] @ [drive, band, low]) / _Q15 * units_per_m_s
    per_m_s2 = np.abs(mixes_q15[1] @ [drive, drive * delay, band]) / _Q15 * units_per_m_s / (2 * math.pi * frequency_hz)
    scale = MeterScale(
        significant(float(1 / np.median(per_m_s2)) / G_M_S2, 6), significant(float(1000 / np.median(per_m_s)), 6)
    )
    offset_shift = max(round(math.log2(_OFFSET_RADIANS * rate_hz / (2 * math.pi * corner_hz))), 1)
    misfit = math.exp(np.abs(np.log(per_m_s / np.median(per_m_s))).max())
    return _Meter(offset_shift, [*poles_q15, *map(int, mixes_q15.ravel())], scale, misfit)


def misfit_remark(response: Response, rate_hz: float) -> str | None:
    """Returns a warning if no meter can undo this response."""
    if (misfit := _meter(response, 1, rate_hz).misfit) < _WORST_MISFIT:
        return None
    return f"the alarm's filter misses this response, so its levels may be out by a factor of {misfit:.2g}"


def _stir_counts(levels: Sequence[BoardLevel], response: Response, rate_hz: float) -> float:
    """Returns the smoothed counts that any shaking at the lowest level passes, for more samples than a spike lasts."""
    natural_hz, _ = response.pendulum or (0, 0)
    highest_hz = min(rate_hz / 4, 50)
    frequency_hz = np.geomspace(min(max(natural_hz / 2, 0.5), highest_hz), highest_hz, 20)
    smoothed = _counts_per_m_s(response, frequency_hz) * np.cos(math.pi * frequency_hz / rate_hz) ** 2
    return _STIR_SHARE * min(float((_velocity_m_s(level, frequency_hz) * smoothed).min()) for level in levels)
