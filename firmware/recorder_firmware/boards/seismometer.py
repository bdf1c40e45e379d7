"""A moving-coil seismometer and its converter, for boards without hardware. Only Newton's law is in it."""

import math
from array import array

from recorder_shared.kernels import FULL_SCALE
from recorder_shared.native import const

_SUBSTEPS = const(16)


class Seismometer:
    """`parts` may be changed in mid-run, as a sensor ages or breaks; see recorder_sync.virtual.sensor for them."""

    def __init__(self, parts: "dict[str, float]", rate_hz: float, seed: int) -> None:
        self._frame_s = 1 / rate_hz
        self._position_m = self._velocity_m_s = 0.0  # of the mass, against the frame
        self._ground_m_s = 0.0
        self._random = 1 + seed * 7919 % 2147483646
        self.rebuild(parts)

    def rebuild(self, parts: "dict[str, float]") -> None:
        self._parts = parts
        self._coil_m_s2 = parts["motor_n_a"] * parts["current_a"] / parts["mass_kg"]
        self._counts_per_m_s = parts["generator_v_m_s"] * parts["counts_per_v"]
        # The motion is linear, so one frame of it is known from three trials.
        self._trials = self._move(1, 0, 0) + self._move(0, 1, 0) + self._move(0, 0, 1)

    def sample(self, ground_m_s: float, coil_is_on: bool) -> int:
        """Moves on by one frame, at the end of which the ground has this velocity."""
        push_m_s2 = (self._ground_m_s - ground_m_s) / self._frame_s - (self._coil_m_s2 if coil_is_on else 0)
        self._ground_m_s = ground_m_s
        xx, xv, vx, vv, px, pv = self._trials
        position, velocity = self._position_m, self._velocity_m_s
        self._position_m = xx * position + vx * velocity + px * push_m_s2
        self._velocity_m_s = xv * position + vv * velocity + pv * push_m_s2
        parts = self._parts
        if parts["stuck"]:
            self._velocity_m_s = 0.0
        counts = parts["offset_counts"] + parts["noise_counts"] * self._gaussian()
        counts -= self._counts_per_m_s * self._velocity_m_s  # the mass lags as the ground rises
        return max(-FULL_SCALE, min(math.floor(counts + 0.5), FULL_SCALE - 1))

    def _move(self, position: float, velocity: float, push: float) -> "tuple[float, float]":
        """One frame under a steady push, by the midpoint rule."""
        parts = self._parts
        spring, damper = parts["spring_n_m"] / parts["mass_kg"], parts["damper_n_s_m"] / parts["mass_kg"]
        step_s = self._frame_s / _SUBSTEPS
        for _ in range(_SUBSTEPS):
            half_position = position + velocity * step_s / 2
            half_velocity = velocity + (push - spring * position - damper * velocity) * step_s / 2
            position += half_velocity * step_s
            velocity += (push - spring * half_position - damper * half_velocity) * step_s
        return position, velocity

    def _gaussian(self) -> float:
        """Box and Muller's, on Lehmer's generator: the runtimes' own generators differ."""
        first = self._random * 48271 % 2147483647
        second = self._random = first * 48271 % 2147483647
        return math.sqrt(-2 * math.log(first / 2147483647)) * math.cos(second * (2 * math.pi / 2147483647))


class Vault:
    """A recorder's seismometers, with their calibration coils in series on its output pin."""

    def __init__(self, changes: "list[tuple[int, list[dict[str, float]]]]", rate_hz: float, seed: int) -> None:
        """Each change is a frame, the first of them 0, and every channel's parts from then on."""
        self._sensors = [Seismometer(parts, rate_hz, 3 * seed + index) for index, parts in enumerate(changes[0][1])]
        self._changes = changes[1:]
        self._frame = 0
        self._pin = self._coil_is_on = False

    def switch(self, on: bool) -> int:
        self._pin = on
        return 0

    def sense(self, block: "array[int]", frames: int) -> None:
        """Turns frames of ground velocity, in nm/s, into counts."""
        at = 0
        for _ in range(frames):
            if self._changes and self._changes[0][0] <= self._frame:
                for sensor, parts in zip(self._sensors, self._changes.pop(0)[1]):
                    sensor.rebuild(parts)
            for sensor in self._sensors:
                block[at] = sensor.sample(block[at] * 1e-9, self._coil_is_on)
                at += 1
            self._coil_is_on = self._pin  # it switches at the instant of the next frame
            self._frame += 1
