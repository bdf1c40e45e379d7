"""Travel times and synthetic picks that owe nothing to the locator's code."""

import numpy as np
from obspy.geodetics import gps2dist_azimuth

from recorder_sync.instrument.setup import Site
from recorder_sync.network.picks import Pick


def first_arrival_s(tops_km, speeds, distance_km, depth_km, sensor_km=0.0):
    """Shoots a fan of rays upwards, and tries each refractor below by the textbook's intercept time."""
    edges = np.array([-99, *tops_km[1:], 999.0])
    speeds = np.array(speeds, float)

    def crossed(upper, lower):
        return np.diff(np.clip(edges, upper, lower))

    thick = crossed(*sorted((depth_km, sensor_km + 1e-9)))
    used = thick > 0
    sines = np.sin(np.pi / 2 * (1 - np.geomspace(1, 1e-7, 4000)))[:, None] * speeds[used] / speeds[used].max()
    cosines = np.sqrt(1 - sines**2)
    reach, taken = (thick[used] * sines / cosines).sum(1), (thick[used] / speeds[used] / cosines).sum(1)
    times = [np.interp(distance_km, reach, taken)]
    for layer in range(1, len(speeds)):
        if tops_km[layer] >= max(depth_km, sensor_km) and speeds[layer] > speeds[:layer].max():
            legs = (crossed(depth_km, tops_km[layer]) + crossed(sensor_km, tops_km[layer]))[:layer]
            angles = np.arcsin(speeds[:layer] / speeds[layer])
            if distance_km >= (legs * np.tan(angles)).sum():
                times.append(distance_km / speeds[layer] + (legs * np.cos(angles) / speeds[:layer]).sum())
    return min(times)


def trial(seed, outliers=0.05, clock_s=None):
    """A network of 3 to 12 stations, 2 to 150 km wide, over a crust that is not the default one.

    The crust is also faster on one side, and the last station's clock is `clock_s` out. By default that is up to 0.9 s
    in one network of five. Returns the sites, the picks of an earthquake at time 0, and its place and depth.
    """
    random = np.random.default_rng(seed)
    width_km = np.exp(random.uniform(np.log(2), np.log(150)))
    centre = np.array([random.uniform(-60, 60), random.uniform(-170, 170)])
    degrees = np.array([1, 1 / np.cos(np.radians(centre[0]))]) * width_km / 111.2
    sites = {
        f"XX.S{number}": Site(
            *(centre + degrees * random.uniform(-0.5, 0.5, 2)), random.uniform(0, min(800, 50 * width_km))
        )
        for number in range(random.integers(3, 13))
    }
    latitude, longitude = centre + degrees * random.uniform(-0.8, 0.8, 2)
    depth_km = random.uniform(0.2, min(18, width_km))
    tops_km = [0, random.uniform(0.3, 2), random.uniform(14, 24), random.uniform(28, 42)]
    vp = np.array([5.2, 5.9, 6.6, 8.0]) * random.normal(1, 0.04)
    speeds = {"P": vp, "S": vp / random.normal(1.74, 0.04)}
    picks, faults = [], np.random.default_rng([seed, 1])
    faster_deg, sideways = faults.uniform(0, 360), faults.normal(0, 0.03)
    clock_s = (faults.random() < 0.2) * faults.uniform(-0.9, 0.9) if clock_s is None else clock_s
    for number, (name, site) in enumerate(sites.items()):
        metres, azimuth_deg, _ = gps2dist_azimuth(latitude, longitude, site.latitude, site.longitude)
        distance_km, path = (
            metres / 1000,
            random.normal(1, 0.015) - sideways * np.cos(np.radians(azimuth_deg - faster_deg)),
        )
        for phase, error_s in (("P", 0.03), ("S", 0.08)):
            if phase == "P" or number == 0 or random.random() < 0.7:
                time_s = path * first_arrival_s(tops_km, speeds[phase], distance_km, depth_km, -site.elevation_m / 1000)
                time_s += random.normal(0, error_s) + (random.random() < outliers) * random.normal(
                    0, 0.3 * time_s + 0.3
                )
                picks.append(Pick(name, phase, round((time_s + clock_s * (number == len(sites) - 1)) * 1e9), error_s))
    return sites, picks, (latitude, longitude, depth_km)


def is_in_ellipse(latitude, longitude, major_km, minor_km, azimuth_deg, truth):
    metres, towards_deg, _ = gps2dist_azimuth(latitude, longitude, *truth[:2])
    angle = np.radians(towards_deg - azimuth_deg)
    return np.hypot(np.cos(angle) / major_km, np.sin(angle) / minor_km) * metres / 1000 <= 1
