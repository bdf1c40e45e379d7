"""The parts of a virtual seismometer. Its motion is in recorder_firmware.boards.seismometer."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Self


@dataclass(frozen=True)
class Sensor:
    """A moving-coil seismometer with a calibration coil, and the converter that it feeds."""

    mass_kg: float = 1.0
    spring_n_m: float = 40.0
    damper_n_s_m: float = 9.0
    generator_v_m_s: float = 200.0  # negative if wired the wrong way round, and 0 if disconnected
    counts_per_v: float = 5e6
    motor_n_a: float = 0.4  # of the calibration coil
    current_a: float = 1e-3
    noise_counts: float = 10.0  # white, from the converter
    offset_counts: float = 1200.0
    stuck: bool = False

    def tuned(self, natural_hz: float, damping: float) -> Self:
        """Returns this sensor with the spring and damper that give that natural frequency and damping."""
        spring_n_m = self.mass_kg * (2 * math.pi * natural_hz) ** 2
        return replace(self, spring_n_m=spring_n_m, damper_n_s_m=2 * damping * math.sqrt(spring_n_m * self.mass_kg))


# Each item is a frame's number, and every channel's sensor from that frame on. The first begins at frame 0.
History = Sequence[tuple[int, Sequence[Sensor]]]


def as_plan(history: History) -> list[tuple[int, list[dict[str, float]]]]:
    """Returns a history as the plain data that the virtual board reads."""
    return [(frame, [asdict(sensor) for sensor in sensors]) for frame, sensors in history]
