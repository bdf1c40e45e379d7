"""The maps, measured against their own scale bars and ObsPy's distances."""

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from recorder_sync.output.report.maps import Place, network_map
from test_support.quakes import SITES
from test_support.svg import charts, lines


def test_stations_and_the_region_lie_where_the_scale_bar_says(on, recorded):
    event = on("events").json["events"][0]
    on("report")
    chart = charts(recorded / f"report/events/{event['event']}.html")[0]
    (bar_km,) = (float(text.split()[0]) for text in chart.xpath("text/text()") if text.endswith(" km"))
    km_per_unit = bar_km / float(chart.find_class("scale-bar")[0].get("d").partition("h")[2])
    epicentre = lines(chart.find_class("epicentre")[0].get("d"))[0].mean(axis=0)

    def km_and_azimuth(point):
        east, south = (point - epicentre) * km_per_unit
        return np.hypot(east, south), np.degrees(np.arctan2(east, -south)) % 360

    names = [each.text for each in chart.find_class("station-name")]
    assert sorted(names) == sorted(SITES)
    for name, triangle in zip(names, chart.find_class("station"), strict=True):
        metres, azimuth_deg, _ = gps2dist_azimuth(event["latitude"], event["longitude"], *SITES[name][:2])
        km, drawn_deg = km_and_azimuth(lines(triangle.get("d"))[0].mean(axis=0))
        assert (km, drawn_deg) == (pytest.approx(metres / 1000, rel=0.01), pytest.approx(azimuth_deg, abs=0.5))
    km, drawn_deg = km_and_azimuth(lines(chart.find_class("region")[0].get("d"))[0][0])
    assert km == pytest.approx(event["uncertainty"]["major_km"], rel=0.02)
    assert drawn_deg == pytest.approx(event["uncertainty"]["major_azimuth_deg"], abs=1)


def test_a_network_across_the_date_line_stays_together_and_a_far_station_is_left_off():
    stations = {"FJ.WEST": Place(-17, 179.9), "FJ.EAST": Place(-17.01, -179.9), "XX.FAR": Place(50, 8)}
    drawn = network_map(stations, [])
    x = {text.text: text.x for text in drawn.chart.texts}
    assert x["WEST"] < x["180\N{DEGREE SIGN}W"] < x["EAST"]
    assert ("5 km" in x, "FAR" in x, drawn.left_off) == (True, False, 1)


def test_there_is_no_map_of_nothing():
    assert network_map({}, []) is None


def test_the_names_of_stations_in_one_spot_do_not_cover_each_other():
    places = {"XX.CRST": Place(0, 0), "XX.TOE": Place(0, 0.001), "XX.FAR": Place(0, 1)}
    crest, toe, far = (each.y for each in network_map(places, []).chart.texts if each.style == "station-name")
    assert (crest - toe >= 12, far) == (True, crest)
