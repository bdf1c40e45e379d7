"""Sites and responses out of any inventory that ObsPy reads."""

import math
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import Site
from recorder_sync.reporter import Reporter

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_DERIVATIVES = {"": 0, "/S": 1, "/S2": 2, "/S/S": 2, "/SS": 2}


@dataclass(frozen=True)
class Entry:
    """One channel over one stretch of time."""

    site: Site
    vertical: bool
    epoch: Epoch | None
    problem: str = ""  # why there is no epoch


class Inventory:
    def __init__(self, inventory: Any, reporter: Reporter) -> None:
        self._reporter = reporter
        self._channels = [
            (network.code, station, channel) for network in inventory for station in network for channel in station
        ]
        self._stations = [(network.code, station) for network in inventory for station in network]
        self.recorded_ids: set[str] = set()
        self.loosely_matched: list[str] = []
        self.flat: list[str] = []

    def entries(self, channel_id: str, start_ns: int, end_ns: int, rate_hz: float) -> list[Entry]:
        """The channel's epochs that touch this time, earliest first."""
        network_code, station_code, location, code = channel_id.split(".")
        found = [
            (network, station, channel)
            for network, station, channel in self._channels
            if (station.code, channel.code) == (station_code, code) and _touches(channel, start_ns, end_ns)
        ]
        exact = [each for each in found if (each[0], each[2].location_code) == (network_code, location)]
        # Some exports put every station in one network, or leave out the location. A lone other channel is taken,
        # unless it has a recording of its own, or this very sensor is listed and merely lacks the channel.
        others = {f"{network}.{station_code}.{channel.location_code}.{code}" for network, _, channel in found}
        sensor_is_listed = any(
            (network, station.code, channel.location_code) == (network_code, station_code, location)
            for network, station, channel in self._channels
        )
        if len(others) == 1 and not sensor_is_listed and not others & self.recorded_ids:
            exact = found
            self.loosely_matched.append(channel_id)
        exact.sort(key=lambda each: _ns(each[2].start_date) or -math.inf)
        return [self._entry(channel_id, station, channel, rate_hz) for _, station, channel in exact]

    def site(self, network_code: str, station_code: str) -> Site | None:
        for network, station in self._stations:
            if (network, station.code) == (network_code, station_code):
                return _site(station, 0)
        return None

    def _entry(self, channel_id: str, station: Any, channel: Any, rate_hz: float) -> Entry:
        site = _site(station, channel.depth or 0)
        vertical = abs(channel.dip or 0) > 80
        try:
            response = self._response(channel_id, channel.response, rate_hz)
        except ValueError as error:
            return Entry(site, vertical, None, str(error))
        return Entry(site, vertical, Epoch(response, _ns(channel.start_date), _ns(channel.end_date)))

    def _response(self, channel_id: str, full: Any, rate_hz: float) -> Response:
        overall: Any = full.instrument_sensitivity if full else None
        stages = full.response_stages if full else []
        if not stages and (overall is None or not overall.value):
            raise ValueError("the inventory gives it no response")
        metres, derivatives = _units((stages and stages[0].input_units) or (overall and overall.input_units))
        poles, zeros = _analogue_roots(stages)
        if not poles and not zeros:
            if overall is None or not 0 < abs(overall.value or 0) < math.inf:
                raise ValueError("the inventory gives it no sensitivity")
            metres, derivatives = _units(overall.input_units)
            if derivatives == 0:
                raise ValueError("a bare sensitivity to displacement does not describe a seismometer")
            self.flat.append(channel_id)
            return Response("velocity" if derivatives == 1 else "acceleration", abs(overall.value) / metres)
        if derivatives == 0:
            if 0j not in zeros:
                raise ValueError("its response is flat to displacement, which no recorder here simulates")
            zeros.remove(0j)
        motion = "acceleration" if derivatives == 2 else "velocity"
        return self._normalised(channel_id, Response(motion, 1, 3.0, tuple(poles), tuple(zeros)), full, rate_hz)

    def _normalised(self, channel_id: str, shape: Response, full: Any, rate_hz: float) -> Response:
        """Takes the gain from every stage, as a deconvolution would, and checks that the roots tell the rest."""
        band_hz = np.geomspace(0.5, rate_hz / 5, 15)
        output = "VEL" if shape.motion == "velocity" else "ACC"
        try:
            with warnings.catch_warnings(action="ignore"):
                gain = np.abs(
                    full.get_evalresp_response_for_frequencies(
                        band_hz, output=output, hide_sensitivity_mismatch_warning=True
                    )
                )
        except Exception as error:  # evalresp's own faults have no common class
            raise ValueError(f"ObsPy cannot evaluate its response: {error}") from None
        with np.errstate(all="ignore"):
            ratios = gain / shape.gain(band_hz)
        if not np.all((ratios > 0) & np.isfinite(ratios)):
            raise ValueError("its response has no finite gain")
        response = replace(shape, sensitivity=float(f"{np.median(ratios):.7g}"))
        bend = float(np.abs(np.log10(ratios / response.sensitivity)).max())
        if bend > 0.03:
            self._reporter.warn(
                f"{channel_id}: its digital stages bend the response by up to {bend:.2f} magnitude units"
                " between 0.5 Hz and a fifth of the rate, and only its poles and zeros are used"
            )
        overall = full.instrument_sensitivity
        if overall is not None and overall.value and overall.frequency:
            metres, derivatives = _units(overall.input_units)
            ours = response.counts_per_nm(overall.frequency) * 1e9 / (2 * math.pi * overall.frequency) ** derivatives
            ratio = float(ours) * metres / abs(overall.value)
            if not 0.85 < ratio < 1.15:
                self._reporter.warn(
                    f"{channel_id}: its stages give {ratio:.3g} times its stated sensitivity; the stages are used"
                )
        return response


def _ns(moment: Any) -> int | None:
    return None if moment is None else int(moment.ns)


def _touches(channel: Any, start_ns: int, end_ns: int) -> bool:
    start, end = _ns(channel.start_date), _ns(channel.end_date)
    return (start is None or start <= end_ns) and (end is None or end > start_ns)


def _site(station: Any, buried_m: float) -> Site:
    return Site(float(station.latitude), float(station.longitude), float(station.elevation) - float(buried_m))


def _units(name: str | None) -> tuple[float, int]:
    """Metres in the unit of length, and how often it is differentiated."""
    length, slash, rest = re.sub(r"[\s*^()]", "", (name or "").upper()).replace("SEC", "S").partition("/")
    if length not in _METRES or slash + rest not in _DERIVATIVES:
        raise ValueError(f"its response is to '{name}', which is no unit of ground motion")
    return _METRES[length], _DERIVATIVES[slash + rest]


def _analogue_roots(stages: list[Any]) -> tuple[list[complex], list[complex]]:
    poles: list[complex] = []
    zeros: list[complex] = []
    for stage in stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE"):
            radians = 2 * math.pi if "HERTZ" in kind else 1
            poles += [complex(pole) * radians for pole in stage.poles]
            zeros += [complex(zero) * radians for zero in stage.zeros]
    return poles, zeros
