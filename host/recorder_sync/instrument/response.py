"""A channel's response to ground motion, the epoch in which it held, and how both are written in a file."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from recorder_shared.formulas import pendulum_gain
from recorder_sync.base.dated import Dated
from recorder_sync.base.rounding import significant
from recorder_sync.files.fields import Fields

EpochTable = dict[str, Any]  # an epoch as the TOML or JSON table that a file holds

_DERIVATIVES = {"velocity": 1, "acceleration": 2}
CHAIN_KEYS = ("transducer_v_m_s", "gain", "counts_per_v")  # their product is the sensitivity
PENDULUM_KEYS = ("natural_hz", "damping")
FILTER_KEYS = {kind: (f"{kind}_hz", f"{kind}_order") for kind in ("low_pass", "high_pass")}
_PART_KEYS = ("sensitivity", *CHAIN_KEYS, *PENDULUM_KEYS, *(key for keys in FILTER_KEYS.values() for key in keys))
EPOCH_KEYS = (
    *("start", "end", "note", "motion", *_PART_KEYS, "at_hz", "poles", "zeros"),
    *("polynomial", "polynomial_hz", "pulse_m_s2", "reversed"),
)
PASSBAND_HZ = 5.0  # where the electronics' gain is counted as part of the pendulum's


def pendulum_poles(natural_hz: float, damping: float) -> tuple[complex, ...]:
    """Returns a pendulum's two poles, in rad/s."""
    return tuple(map(complex, np.roots([1, 2 * damping, 1]) * 2 * math.pi * natural_hz))


@dataclass(frozen=True)
class Response:
    """How a channel turns ground velocity or acceleration into counts.

    `sensitivity` is in counts per m/s or m/s² at `at_hz`. Poles and zeros are in rad/s; with none, the response is
    flat. A `polynomial` of log10 gain on log10 frequency, lowest power first, replaces that gain within
    `polynomial_hz`. Beyond that band the poles and zeros give only the shape.
    """

    motion: str
    sensitivity: float
    at_hz: float = 1.0
    poles: tuple[complex, ...] = ()
    zeros: tuple[complex, ...] = ()
    polynomial: tuple[float, ...] = ()
    polynomial_hz: tuple[float, float] = (1.0, 10.0)

    @classmethod
    def geophone(cls, sensitivity: float, natural_hz: float, damping: float) -> "Response":
        """Returns the response of a moving-coil sensor whose sensitivity is given far above its natural frequency."""
        return cls("velocity", sensitivity, 1000 * natural_hz, pendulum_poles(natural_hz, damping), (0j, 0j))

    def gain(self, frequency_hz: ArrayLike) -> NDArray[np.float64]:
        """Returns the counts per m/s, or per m/s² for an accelerometer, at each frequency."""
        if not self.polynomial:
            return self.sensitivity * self._shape(frequency_hz) / self._shape(self.at_hz)
        swept_hz = np.clip(np.asarray(frequency_hz, dtype=np.float64), *self.polynomial_hz)
        swept = 10 ** np.polynomial.polynomial.polyval(np.log10(swept_hz), self.polynomial)
        return np.asarray(swept * self._shape(frequency_hz) / self._shape(swept_hz), dtype=np.float64)

    def counts_per_nm(self, frequency_hz: ArrayLike) -> NDArray[np.float64]:
        """Returns the counts per nanometre of ground displacement at each frequency."""
        radians = 2 * math.pi * np.asarray(frequency_hz, dtype=np.float64)
        return self.gain(frequency_hz) * radians ** _DERIVATIVES[self.motion] * 1e-9

    def gain_over(self, other: "Response", rate_hz: float) -> float | None:
        """Returns the factor by which this gain exceeds the other's, or None if their shapes differ as well."""
        band_hz = np.geomspace(0.2, 0.4 * rate_hz, 24)
        ratios = self.counts_per_nm(band_hz) / other.counts_per_nm(band_hz)
        return float(ratios.mean()) if ratios.max() < 1.002 * ratios.min() else None

    @property
    def pendulum(self) -> tuple[float, float] | None:
        """The natural frequency in Hz and the damping of a velocity sensor; None if the response shows no pendulum."""
        if self.motion != "velocity" or len(self.poles) < 2 or self.zeros.count(0j) < 2:
            return None
        first, second = self._pendulum_first()[:2]
        square, width = first * second, -(first + second)
        if square.real <= 0 or width.real <= 0 or abs(width.imag) > 1e-3 * width.real:
            return None
        return math.sqrt(square.real) / (2 * math.pi), width.real / (2 * math.sqrt(square.real))

    @property
    def pendulum_sensitivity(self) -> float:
        """The counts per m/s that the sensor would give far above its natural frequency, if its filters were flat."""
        assert self.pendulum
        return float(self.gain(PASSBAND_HZ) / pendulum_gain(PASSBAND_HZ, *self.pendulum))

    @property
    def electronics(self) -> tuple[tuple[complex, ...], tuple[complex, ...]]:
        """Returns the poles and the zeros that remain without the pendulum's, which are those of the filters."""
        if not self.pendulum:
            return (), ()
        return tuple(self._pendulum_first()[2:]), tuple(sorted(self.zeros, key=abs)[2:])

    def retuned(self, factor: float, old: tuple[float, float], new: tuple[float, float]) -> "Response":
        """Returns this response with the pendulum `old` replaced by `new`, and `factor` times the sensitivity.

        A pendulum is its natural frequency and damping. The electronics stay, and a polynomial is fitted again.
        """
        natural_hz, damping = new

        def gain(at_hz: Any) -> Any:
            change = pendulum_gain(at_hz, natural_hz, damping, np) / pendulum_gain(at_hz, *old, np)
            return factor * change * self.gain(at_hz)

        changed = Response.geophone(factor * self.pendulum_sensitivity, natural_hz, damping)
        if any(self.electronics):
            filter_poles, _ = self.electronics
            poles = changed.poles + filter_poles
            changed = Response("velocity", float(gain(PASSBAND_HZ)), PASSBAND_HZ, poles, self.zeros)
        if not self.polynomial:
            return changed
        band_hz = np.geomspace(*self.polynomial_hz, 60)
        fitted = np.polynomial.polynomial.polyfit(np.log10(band_hz), np.log10(gain(band_hz)), len(self.polynomial) - 1)
        return replace(changed, polynomial=tuple(map(float, fitted)), polynomial_hz=self.polynomial_hz)

    def _pendulum_first(self) -> list[complex]:
        """Returns the poles with the pendulum's pair first.

        That is the slowest pair. A high-pass filter may be slower still, but a sensor is listed before its filters.
        """
        by_speed = sorted(self.poles, key=abs)
        if self.zeros.count(0j) == 2:
            return by_speed
        first, second = self.poles[:2]
        if abs((first + second).imag) < 1e-3 * abs(first):
            return list(self.poles)
        return sorted(by_speed, key=lambda pole: not pole.imag)

    def _shape(self, frequency_hz: ArrayLike) -> NDArray[np.float64]:
        s = 2j * math.pi * np.asarray(frequency_hz, dtype=np.float64)[..., None]
        shape = np.abs(s - np.array(self.zeros)).prod(axis=-1) / np.abs(s - np.array(self.poles)).prod(axis=-1)
        return np.asarray(shape, dtype=np.float64)


@dataclass(frozen=True)
class Epoch(Dated):
    """A response, and the dates between which it held."""

    response: Response
    start_ns: int | None = None
    end_ns: int | None = None
    pulse_m_s2: float | None = None  # what the calibration current does to the mass
    reversed: bool = False  # known to be wired so that a pulse starts downwards
    note: str = ""

    def to_table(self, response: EpochTable | None = None) -> EpochTable:
        """Returns the epoch's keys for a file. `response` holds keys to write in place of its own response's."""
        table: EpochTable = self.dates_table()
        extras = {"pulse_m_s2": self.pulse_m_s2, "reversed": self.reversed, "note": self.note}
        return (
            table
            | (response or _response_table(self.response))
            | {key: value for key, value in extras.items() if value}
        )

    @classmethod
    def from_table(cls, fields: Fields, usual_motion: str = "velocity") -> "Epoch":
        """Reads an epoch from its table in a network file or in a board's configuration."""
        epoch = cls(
            _with_polynomial(_read_response(fields, usual_motion), fields),
            fields.time_ns("start"),
            fields.time_ns("end"),
            fields.number("pulse_m_s2", 1e-12, 100) if "pulse_m_s2" in fields else None,
            fields.flag("reversed", False),
            fields.text("note", ""),
        )
        if epoch.span.start_ns >= epoch.span.end_ns:
            raise fields.error(f"the epoch {epoch.dates()} ends before it starts")
        return epoch


def _response_table(response: Response) -> EpochTable:
    table: EpochTable = {"motion": response.motion, "sensitivity": response.sensitivity}
    natural_hz, damping = response.pendulum or (0, 0)
    if natural_hz and not any(response.electronics) and math.isclose(response.at_hz, 1000 * natural_hz, rel_tol=1e-6):
        table |= {"natural_hz": significant(natural_hz, 7), "damping": significant(damping, 7)}
    elif response.poles or response.zeros:
        table["at_hz"] = response.at_hz
        for key, roots in (("poles", response.poles), ("zeros", response.zeros)):
            table[key] = [f"{root.real:.7g}{root.imag:+.7g}j" for root in roots]
    if response.polynomial:
        table |= {"polynomial": list(response.polynomial), "polynomial_hz": list(response.polynomial_hz)}
    return table


def _read_response(fields: Fields, usual_motion: str) -> Response:
    motion = fields.choice("motion", _DERIVATIVES, usual_motion)
    if not any(key in fields for key in CHAIN_KEYS):
        sensitivity = fields.number("sensitivity", 1e-6, 1e20)
    elif "sensitivity" in fields or motion != "velocity":
        raise fields.error("give sensitivity, or for a velocity sensor transducer_v_m_s, gain and counts_per_v")
    else:
        sensitivity = fields.number("transducer_v_m_s", 1e-3, 1e6) * fields.number("counts_per_v", 1e-3, 1e12)
        sensitivity *= fields.number("gain", 1e-6, 1e9, 1)
    has_roots = "poles" in fields or "zeros" in fields
    if "natural_hz" in fields or "damping" in fields:
        if has_roots or "at_hz" in fields or motion != "velocity":
            raise fields.error("natural_hz and damping describe a velocity sensor, without poles or at_hz")
        natural_hz, damping = fields.number("natural_hz", 0.001, 200), fields.number("damping", 0.01, 20)
        return _with_filters(Response.geophone(sensitivity, natural_hz, damping), fields)
    at_hz = fields.number("at_hz", 1e-4, 1e6, None if has_roots else 1)
    response = Response(motion, sensitivity, at_hz, fields.complexes("poles"), fields.complexes("zeros"))
    with np.errstate(all="ignore"):
        if not 0 < response.gain(1.2345) < math.inf:
            raise fields.error("these poles and zeros give no finite gain")
    return _with_filters(response, fields)


def _with_filters(response: Response, fields: Fields) -> Response:
    """Adds the Butterworth filters that the table names. Each has a gain of 1 in its passband."""
    for kind in ("low_pass", "high_pass"):
        if f"{kind}_hz" not in fields and f"{kind}_order" not in fields:
            continue
        corner_hz, given = fields.number(f"{kind}_hz", 1e-4, 1e5), fields.number(f"{kind}_order", 1, 10)
        if (order := int(given)) != given:
            raise fields.error(f"'{kind}_order' is {given}, but must be a whole number")
        angles = math.pi * np.arange(1 - order, order, 2) / (2 * order)
        poles = tuple(map(complex, -2 * math.pi * corner_hz * np.exp(1j * angles)))
        ratio = PASSBAND_HZ / corner_hz if kind == "low_pass" else corner_hz / PASSBAND_HZ
        gain = float(response.gain(PASSBAND_HZ)) / math.hypot(1, ratio**order)
        zeros = (0j,) * order if kind == "high_pass" else ()
        response = Response(response.motion, gain, PASSBAND_HZ, response.poles + poles, response.zeros + zeros)
    return response


def _with_polynomial(response: Response, fields: Fields) -> Response:
    if "polynomial" not in fields and "polynomial_hz" not in fields:
        return response
    band_hz = fields.interval("polynomial_hz")
    if not 1e-4 <= band_hz[0] < band_hz[1] <= 1e4:
        raise fields.error("'polynomial_hz' must give the swept frequencies, such as [1, 10]")
    swept = replace(response, polynomial=tuple(fields.numbers("polynomial")), polynomial_hz=band_hz)
    with np.errstate(all="ignore"):
        ratios = swept.gain(np.geomspace(*band_hz, 20)) / response.gain(np.geomspace(*band_hz, 20))
    if not 0.01 < ratios.min() <= ratios.max() < 100:
        raise fields.error("the polynomial gives a gain far from the sensitivity's; its lowest power comes first")
    return swept
