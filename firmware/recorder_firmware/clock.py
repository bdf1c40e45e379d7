"""UTC from the converter's own time, in which the samples are evenly spaced.

The samples are never moved. The clock learns where they lie, and how fast they truly come.
"""

from recorder_shared import timing
from recorder_shared.native import const
from recorder_shared.timing import Timing

_SECOND_NS = const(1_000_000_000)
_PULSE_ERROR_US = const(250)  # seeing the edge, and the converter's delay
_STEP_NS = const(750_000)
_AGREEING_PULSES = const(3)
_HOLDOVER_S = const(10)
_SHORTEST_BASE_S = const(16)
_BASE_S = const(512)  # the rate is measured over one to two of these
_ALMANAC_S = const(780)  # the leap seconds are broadcast every 12.5 minutes

# The places in a pulse
_OWN_NS = const(0)
_UTC_S = const(1)


class Clock:
    def __init__(
        self, setting: int, source: int = timing.UNSET, start_ns: int = 0, error_us: int = 0, flags: int = 0
    ) -> None:
        self.setting = setting
        self.source = source
        self.last_step = (0, 0)  # the time just before this setting began, and the step, in ns
        self._slow_ppb = self._anchor = 0
        self._flags = flags
        self._anchor_ns = start_ns
        self._error_us = error_us
        self._drift_ppm = 0 if source == timing.REPLAYED else timing.CRYSTAL_PPM
        self._last = self._older = self._newer = (0, 0)  # pulses
        self._agreeing = 0
        self._leap_until = self._new_until = 0

    def time_ns(self, own_ns: int) -> int:
        since_ns = own_ns - self._anchor
        return self._anchor_ns + since_ns + since_ns * self._slow_ppb // _SECOND_NS

    def timing(self, own_ns: int) -> Timing:
        age_ns = abs(own_ns - self._anchor)
        source, flags = self.source, self._flags
        if source == timing.GPS and (own_ns - self._anchor) // _SECOND_NS >= _HOLDOVER_S:
            source = timing.HOLDOVER
        if self._leap_until and own_ns < self._leap_until:
            flags |= timing.LEAP_SECOND
        if self._anchor < self._new_until:
            flags |= timing.NEW_FIX
        error_us = self._error_us + age_ns * self._drift_ppm // _SECOND_NS if source else timing.UNKNOWN_US
        return Timing(source, flags, min(error_us, timing.UNKNOWN_US), self.setting, self._slow_ppb)

    def set(self, own_ns: int, step_ns: int, error_us: int) -> None:
        """The host's correction."""
        self._step(own_ns, self.time_ns(own_ns) + step_ns)
        self.source, self._error_us = timing.HOST, error_us
        self._flags = self._new_until = 0

    def pulse(self, own_ns: int, utc_s: int, flags: int) -> None:
        """A PPS edge and the second that it began. 23:59:60 comes as a second 23:59:59, flagged LEAP_SECOND."""
        seconds = utc_s - self._last[_UTC_S]
        steady = 0 < seconds < 5 and abs(own_ns - self._last[_OWN_NS] - seconds * _SECOND_NS) < _STEP_NS * seconds
        self._agreeing = self._agreeing + 1 if steady else 1
        pulse = self._last = own_ns, utc_s
        time_ns = utc_s * _SECOND_NS
        off_ns = abs(time_ns - self.time_ns(own_ns))
        locked = self.source == timing.GPS
        if not locked or off_ns > _STEP_NS:
            leap = locked and abs(off_ns - _SECOND_NS) < _STEP_NS
            # One stray edge or sentence must not move the clock.
            if self._agreeing < _AGREEING_PULSES and not (leap and flags & timing.LEAP_SECOND):
                return
            if leap:
                self._leap_until = own_ns + 60 * _SECOND_NS
            if not locked:
                self._new_until = own_ns + _ALMANAC_S * _SECOND_NS
            self._step(own_ns, time_ns)
            self._older = self._newer = pulse
        self._anchor, self._anchor_ns = own_ns, time_ns
        self.source, self._flags, self._error_us = timing.GPS, flags & timing.WEEK_ROLLOVER, _PULSE_ERROR_US
        if utc_s - self._newer[_UTC_S] >= _BASE_S:
            self._older, self._newer = self._newer, pulse
        base_s = utc_s - self._older[_UTC_S]
        if base_s >= _SHORTEST_BASE_S:
            base_ns = own_ns - self._older[_OWN_NS]
            self._slow_ppb = (base_s * _SECOND_NS - base_ns) * _SECOND_NS // base_ns
            self._drift_ppm = timing.WANDER_PPM + _PULSE_ERROR_US // base_s

    def _step(self, own_ns: int, time_ns: int) -> None:
        before_ns = self.time_ns(own_ns)
        self.last_step = before_ns, time_ns - before_ns
        self._anchor, self._anchor_ns = own_ns, time_ns
        self.setting += 1
