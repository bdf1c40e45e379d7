"""The calibration coil: its motor constant, after McDougall in Denham (1982), and the push that a current gives."""

from dataclasses import dataclass

from recorder_sync.base.errors import RecorderSyncError

_GRAVITY_M_S2 = 9.8  # as published


def motor_constant_n_a(weight_g: float, current_ma: float, current_deflection: float, lift_deflection: float) -> float:
    """Returns the coil's force per current, from the first swings after a weight is lifted and a current switched."""
    return _GRAVITY_M_S2 * weight_g * current_deflection / (current_ma * lift_deflection)


@dataclass(frozen=True)
class Drive:
    """The coil, mass and current of a bench test. They turn the current into the ground motion that it stands for."""

    motor_n_a: float | None = None
    mass_kg: float | None = None
    current_ma: float | None = None

    def step_m_s2(self) -> float | None:
        """Returns the acceleration of the mass, or None if nothing was given. To give only a part is an error."""
        if self.motor_n_a and self.mass_kg and self.current_ma:
            return self.motor_n_a * self.current_ma / 1000 / self.mass_kg
        if self != Drive():
            raise RecorderSyncError("a sensitivity needs all of --motor-n-a, --mass-kg and --current-ma")
        return None
