"""Sheets in which two events may share a date. At 100 km, Hutton & Boore's ML is 3 + log A(mm)."""

import pytest


@pytest.fixture
def run(cli, write):
    def magnitude(header, *rows, when="2010-01-20"):
        lines = [f"date,hypocentral_km,{header}", *(f"{when},100,{row}" for row in rows)]
        done = cli("magnitude", write("sheet.csv", "\n".join(lines)), "--scale", "hutton-boore", "--json")
        return [event["magnitude"] for event in done.json["events"]], done.err

    return magnitude


def test_a_second_round_through_the_stations_is_a_second_event(run):
    sizes, said = run("station,wa_mm", "TOM,1", "GVL,1", "GVL,100", "TOM,100")
    assert sizes == [3, 5]
    assert "line 4: the same stations are read again" in said


def test_different_epicentres_are_different_events(run):
    assert run("station,wa_mm,latitude,longitude", "TOM,1,-37,146", "GVL,100,-38,146")[0] == [3, 5]


def test_rows_without_stations_are_each_an_event(run):
    assert run("wa_mm", "1", "100")[0] == [3, 5]


@pytest.mark.parametrize("rows", [("TOM,1", "TOM,100", "GVL,1", "GVL,100"), ("TOM,1", "GVL,1", "ABC,100", "TOM,100")])
def test_a_date_that_cannot_be_divided_gets_no_magnitude(run, rows):
    sizes, said = run("station,wa_mm", *rows)
    assert sizes == [None]
    assert "TOM is read twice, on lines 2 and" in said


def test_named_components_and_other_measures_are_no_repeat(run):
    assert run("station,component,wa_mm,duration_s", "TOM,N,1,", "TOM,E,100,", "TOM,N,,30")[0] == [4]


def test_a_repeat_within_a_minute_is_only_warned_of(run):
    sizes, said = run("station,wa_mm", "TOM,1", "TOM,100", when="2010-01-20T08:10")
    assert sizes == [4]
    assert "two events in this minute" in said
