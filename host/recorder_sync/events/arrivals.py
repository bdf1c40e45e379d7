"""When an earthquake can reach a station. The bounds hold for any crust, so they need no velocity model."""

from dataclasses import dataclass

from obspy.geodetics import gps2dist_azimuth

from recorder_shared import formulas
from recorder_sync.instrument.setup import Site
from recorder_sync.network.store import Origin
from recorder_sync.times import SECOND_NS

_SLACK_S = 1.0  # for errors of origin time and clock


@dataclass(frozen=True)
class Arrivals:
    origin: Origin
    epicentral_km: float
    hypocentral_km: float | None
    p_earliest_ns: int
    p_latest_ns: int
    s_likely_ns: int
    peak_likely_ns: int
    s_latest_ns: int
    end_ns: int  # the peak has passed by then


def predict(origin: Origin, site: Site) -> Arrivals:
    epicentral_km = gps2dist_azimuth(origin.latitude, origin.longitude, site.latitude, site.longitude)[0] / 1000
    hypocentral_km = None
    if origin.depth_km is not None:
        hypocentral_km = formulas.hypocentral_km(epicentral_km, origin.depth_km + site.elevation_m / 1000)
    path_km = epicentral_km if hypocentral_km is None else hypocentral_km
    # Slow sediments delay a near arrival in proportion, and a far one by a few seconds at most.
    s_latest_s = min(path_km / 2.3, path_km / 3.0 + 5) + 4 * _SLACK_S
    seconds = (
        path_km / 8.2 - _SLACK_S,
        min(path_km / 4.0, path_km / 5.5 + 3) + _SLACK_S,
        path_km / 3.5,
        path_km / 3.2 + _SLACK_S,
        s_latest_s,
        s_latest_s + 5 + path_km / 20,
    )
    return Arrivals(origin, epicentral_km, hypocentral_km, *(origin.time_ns + round(s * SECOND_NS) for s in seconds))
