"""What an event is, and what its records have shown about that."""

from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    """What the program or a reviewer has found an event to be."""

    EARTHQUAKE = "earthquake"
    BLAST = "blast"
    DISTANT = "distant"
    NOISE = "noise"


@dataclass(frozen=True)
class PlaneWave:
    """A wave front that crosses the network without curving."""

    back_azimuth_deg: float  # whence it comes
    slowness_s_km: float


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """The evidence against an event that we found being a local earthquake. With none, it is one."""

    plane_wave: PlaneWave | None = None
    silent: tuple[str, ...] = ()  # working stations at which it should have shown clearly, and did not
    is_outvoted: bool = False  # they are enough to count against it
    is_sure: bool = False  # three stations have a clear S that fits, so the silent ones must be at fault
    grows_with_distance: bool = False
    swells: bool = False  # without a sharp P or a clear S
    noise_nearby: int = 0  # how many events like it the silence of other stations has shown to be noise, if many
    is_large: bool = False  # too large to be explained away by any of these

    @property
    def kind(self) -> Kind:
        if self.is_large:
            return Kind.EARTHQUAKE
        if self.plane_wave:
            return Kind.DISTANT
        return Kind.NOISE if self.looks_like_noise else Kind.EARTHQUAKE

    @property
    def looks_like_noise(self) -> bool:
        return self.is_outvoted or self.grows_with_distance or self.swells or self.noise_nearby > 0
