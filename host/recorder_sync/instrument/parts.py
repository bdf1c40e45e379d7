"""A response as the data sheets give it: a sensor, an amplifier, filters and a converter."""

from dataclasses import asdict, dataclass
from numbers import Real
from typing import Literal

from recorder_sync.files.fields import Fields
from recorder_sync.instrument.response import Epoch, EpochTable, Response


@dataclass(frozen=True, kw_only=True)
class ResponseParts:
    """Describes a channel's response by its parts. They are written to network.toml just as they are given.

    Give `sensitivity`, or else `transducer_v_m_s` and `counts_per_v`. Then give `natural_hz` and `damping` for a
    moving-coil sensor, or `motion` for a sensor whose response is flat. The filters are Butterworth filters.

        ResponseParts(transducer_v_m_s=28, gain=10, counts_per_v=3e6, natural_hz=4.5, damping=0.7)

    Anything less changes only the parts that are given, and keeps the rest of the channel's response.

        ResponseParts(gain=20)
    """

    motion: Literal["velocity", "acceleration"] | None = None
    sensitivity: float | None = None  # counts per m/s far above the natural frequency, or counts per m/s²
    transducer_v_m_s: float | None = None  # the sensor's output into its load
    gain: float | None = None  # the amplifier's, as a factor; 1 by default
    counts_per_v: float | None = None  # the converter's
    natural_hz: float | None = None  # the pendulum's undamped frequency
    damping: float | None = None  # as a fraction of critical
    low_pass_hz: float | None = None
    low_pass_order: float | None = None
    high_pass_hz: float | None = None
    high_pass_order: float | None = None

    @property
    def is_whole(self) -> bool:
        """Whether the parts describe a sensor by themselves."""
        has_size = self.sensitivity is not None or None not in (self.transducer_v_m_s, self.counts_per_v)
        has_pendulum = [self.natural_hz is not None, self.damping is not None]
        return has_size and (all(has_pendulum) or (self.motion is not None and not any(has_pendulum)))

    def multiplied_out(self, place: str) -> Response:
        """Returns the response that the parts give together. An error about one of them begins with `place`."""
        return Epoch.from_table(Fields(self.to_table(), place)).response

    def to_table(self) -> EpochTable:
        """Returns the parts that were given. NumPy's numbers become plain ones, which TOML can hold."""
        given = {key: value for key, value in asdict(self).items() if value is not None}
        return {key: float(value) if isinstance(value, Real) else value for key, value in given.items()}
