"""The rules of a magnitude, one reading at a time, as the manual states them. Nothing here calls the product.

A scale is the table of its TOML file, and a reading is a row of a table of readings.
"""

import math
import statistics
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Outcome:
    """An event's magnitude, with those of its stations and the names of those that are averaged."""

    magnitude: float | None
    count: int
    stations: dict[str, float]
    used: set[str]


def event_magnitude(scale, rows, site_terms):
    """`site_terms` are subtracted, and are by station."""
    is_local, unlisted = scale["formula"] == "local", scale["site_terms"]["unlisted"]
    stations, data = {}, {}
    for code in dict.fromkeys(row["station"] for row in rows):
        own = [row for row in rows if row["station"] == code and ("wa_mm" in row) == is_local]
        values = _amplitudes(scale, own) if is_local else _durations(scale, own)
        if not values or (unlisted == "refuse" and code not in site_terms):
            continue
        values = [each - site_terms.get(code, 0) for each in values]
        stations[code] = _combined(values, scale.get("components"))
        if unlisted == "use" or code in site_terms:
            data[code] = values if scale.get("components") == "each" else [stations[code]]
    averaged = [each for values in data.values() for each in values]
    magnitude = _average(averaged, scale["average"]) if averaged else None
    if averaged and not is_local and not _within(scale, "magnitude", magnitude):
        return Outcome(None, 0, {}, set())
    return Outcome(magnitude, len(averaged), stations, set(data))


def _within(scale, quantity, value):
    least, most = scale["valid"].get(quantity, (-math.inf, math.inf))
    return least <= value <= most


def _distance_km(scale, row):
    return row["hypocentral_km" if scale["distance"] == "hypocentral" else "epicentral_km"]


def _is_in_range(scale, row):
    km, nodes_km = _distance_km(scale, row), scale["tables"].get("attenuation", {}).get("distance_km", [0, math.inf])
    is_tabulated = nodes_km[0] <= km <= nodes_km[-1]
    return is_tabulated and _within(scale, "distance_km", km) and _within(scale, "depth_km", row["depth_km"])


def _terms(scale, row):
    total = 0
    if bins := scale.get("distance_terms"):
        total -= bins["terms"][sum(_distance_km(scale, row) >= edge for edge in bins["edges_km"][1:-1])]
    if depths := scale["tables"].get("depth"):
        total += np.interp(row["depth_km"], depths["depth_km"], depths["add"], left=0)
    return total


def _durations(scale, rows):
    values = []
    for row in rows:
        given = scale.get("coefficients", {}) | scale.get("station_coefficients", {}).get(row["station"], {})
        if given and _is_in_range(scale, row) and _within(scale, "duration_s", row["duration_s"]):
            place = given.get("per_km", 0) * _distance_km(scale, row) + given.get("per_km_depth", 0) * row["depth_km"]
            size = given["constant"] + given["log_duration"] * math.log10(row["duration_s"])
            values.append(size + place + _terms(scale, row))
    return values


def _amplitudes(scale, rows):
    """The magnitudes of the readings that count, from the first of a station's sensors that has any."""
    sensors = dict.fromkeys(row["component"][:2] for row in rows)
    chosen = (_chosen(scale, [row for row in rows if row["component"].startswith(each)]) for each in sensors)
    values = [_local(scale, row) for row in next(filter(None, chosen), [])]
    return [max(values)] if values and scale["components"] == "largest" else values


def _chosen(scale, rows):
    vertical = [row for row in rows if row["component"].endswith("Z")]
    horizontal = [row for row in rows if row not in vertical]
    if scale["components"] in ("largest", "vertical"):
        choices = [rows if scale["components"] == "largest" else vertical]
    else:
        choices = [horizontal, vertical] if scale["components"] == "each" or "vertical_term" in scale else [horizontal]
    for choice in choices:
        if any(row["clipped"] == "yes" for row in choice):
            return []
        sound = [row for row in choice if not row["left_out"] and _is_in_range(scale, row)]
        if usable := [row for row in sound if _within(scale, "period_s", 1 / row["frequency_hz"])]:
            return usable
    return []


def _local(scale, row):
    km, given = _distance_km(scale, row), scale["coefficients"]
    if table := scale["tables"].get("attenuation"):
        curve = np.interp(km, table["distance_km"], table["minus_log_a0"])
    else:
        curve = given["spreading"] * math.log10(km) + given["absorption_per_km"] * km
    size = row["wa_mm"] * (1e6 / scale["wood_anderson"]["magnification"] if scale["amplitude"] == "wa_nm" else 1)
    vertical_term = scale.get("vertical_term", 0) if row["component"].endswith("Z") else 0
    return math.log10(size) + given["constant"] + curve + vertical_term + _terms(scale, row)


def _combined(values, rule):
    amplitudes = [10**each for each in values]
    if rule == "horizontal-vector":
        return math.log10(math.hypot(*amplitudes))
    return math.log10(statistics.fmean(amplitudes)) if rule == "horizontal-amplitude-mean" else statistics.fmean(values)


def _average(values, rule):
    if rule == "trimmed-mean":  # an eighth is cut from each end
        values = sorted(8 * values)[len(values) : -len(values)]
    return statistics.median(values) if rule == "median" else statistics.fmean(values)
