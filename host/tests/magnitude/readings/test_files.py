"""Files of readings: as people save them, wrong, and written again."""

import csv
import datetime
import io
import math
import subprocess
import sys

import obspy
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core import event as quakeml

from recorder_sync import api
from recorder_sync.files.tables.grid import as_grid
from test_support.signals import KM_PER_DEGREE, station

HEADER = "event,station,component,hypocentral_km,wa_mm\n"
CLEAN = HEADER + "Aígio,A,N,100,1.5\nAígio,B,E,17.5,20\n2,A,N,250.25,0.03\n"
MICRON = 3 + math.log10(2.747)  # 1 micrometre at 5 Hz and 100 km, on Hutton & Boore's scale


def hutton_boore(wa_mm, km):
    return math.log10(wa_mm) + 1.11 * math.log10(km / 100) + 0.00189 * (km - 100) + 3


EXPECTED = {"Aígio": (hutton_boore(1.5, 100) + hutton_boore(20, 17.5)) / 2, "2": hutton_boore(0.03, 250.25)}


@pytest.fixture
def run(cli, write):
    def magnitude(content, *options, name="readings.csv", scale="hutton-boore"):
        return cli("magnitude", write(name, content), "--scale", scale, "--json", *options)

    return magnitude


def sizes(done):
    return {event["event"]: event["magnitude"] for event in done.json["events"]}


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"sheet {number}")
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


ROWS = [
    HEADER.strip().split(","),
    ["Aígio", "A", "N", 100, 1.5],
    ["Aígio", "B", "E", 17.5, 20],
    [2, "A", "N", 250.25, 0.03],
]
SAVED = {
    "clean": CLEAN,
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "quoted": "".join('"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in CLEAN.splitlines()),
    "title and spaces": "Readings of 2010\n\n" + CLEAN.replace(",", " , ").replace("\n2", "\n,,,,\n2") + "\n\n",
    "synonyms": CLEAN.replace(HEADER, "Event ID,STA,Chan,Hypo. Dist. (km),WA Amplitude [mm]\n"),
    "other units": "evid,site,cmp,Rhyp (m),WA (m)\nAígio,A,N,1e5,.0015\nAígio,B,E,17500,.02\n2,a,N,250250,3e-5\n",
    "workbook": workbook([["Notes"]], [["Readings of 2010"], [], *ROWS]),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it_gives_the_clean_result(run, form):
    found = sizes(run(SAVED[form]))
    assert list(found) == list(EXPECTED)
    assert found == pytest.approx(EXPECTED, abs=0.001)


@pytest.mark.parametrize(
    ("text", "cause", "options"),
    [
        (CLEAN.replace("wa_mm", "amplitude"), "--amplitude-unit", ["--amplitude-unit", "wa-mm"]),
        (CLEAN.replace("hypocentral_km", "weg"), "--column hypocentral_km=HEADER", ["--column", "hypocentral_km=weg"]),
        (workbook(ROWS[:2], ROWS), "--sheet", ["--sheet", "sheet 1"]),
        (
            CLEAN.replace(",A", ",1/2/2010,A").replace(",B", ",1/2/2010,B").replace("t,s", "t,date,s"),
            "--dates",
            ["--dates", "day-first"],
        ),
    ],
    ids=["unit", "header", "sheet", "dates"],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(run, text, cause, options):
    assert cause in run(text).error
    assert sizes(run(text, *options)) == pytest.approx(EXPECTED, abs=0.001)


@pytest.mark.parametrize("filler", [0, 60_000])
@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,A,N,100,lots", "'lots' is not a number"),
        ("x,A,N,100,0", "above zero"),
        ("x,A,N,-5,1", "from 0 to"),
        ("x,A,N,,1", "no distance"),
        ("x,A,N,100,", "no amplitude"),
        ("x,A,N,100,1,5", "more cells"),
        ("x,A,N", "only 3"),
        ("x,,N,100,1", "no station"),
        (",A,N,100,1", "no event"),
        ("x,A,Q,100,1", "neither vertical nor horizontal"),
        ('x,A,N,"1,234",1', "--decimal"),
    ],
)
def test_a_bad_row_is_reported_with_its_line_and_the_rest_are_used(run, row, cause, filler):
    done = run(CLEAN + "filler,A,N,100,1\n" * filler + row + "\nlast,A,N,100,1\n")
    (problem,) = done.json["problems"]
    assert problem["line"] == 5 + filler
    assert cause in problem["reason"]
    assert f"line {5 + filler}" in done.err
    assert {name: sizes(done)[name] for name in (*EXPECTED, "last")} == pytest.approx(EXPECTED | {"last": 3}, abs=0.001)


@given(st.lists(st.lists(st.text('aé1.,"\n', max_size=10), min_size=3, max_size=3), min_size=1), st.booleans())
def test_the_quick_reader_agrees_with_the_csv_module_or_declines(rows, quote_all):
    csv.writer(stream := io.StringIO(), lineterminator="\n", quoting=int(quote_all)).writerows(rows)
    grid = as_grid(stream.getvalue().encode(), ",")
    assert grid or any(mark in cell for row in rows for cell in row for mark in ',"\n')
    if grid:
        assert [grid.column(index).texts() for index in range(3)] == [list(cells) for cells in zip(*rows, strict=True)]


def test_too_few_readings(run):
    one, none = run(HEADER + "one,A,N,100,1\nnone,A,N,900,1\n").json["events"]
    assert (one["magnitude"], one["sd"]) == (3, None)
    assert none["magnitude"] is None
    assert "out of range" in none["reason"]


def test_a_clipped_component_takes_its_station_out(run):
    event = run(HEADER[:-1] + ",clipped\na,A,N,100,9,yes\na,A,E,100,5,\na,B,N,100,1,no\n").json["events"][0]
    assert (event["magnitude"], event["stations"][0]["reason"]) == (3, "clipped")


def test_peak_to_peak_and_another_wood_anderson(run):
    table = "station,hypocentral_km,wa_mm,frequency_hz\nA,100,4.158,5\n"
    assert sizes(run(table, "--peak-to-peak", "--wood-anderson", "iaspei"))["1"] == pytest.approx(MICRON, abs=0.001)


def test_the_instrument_of_wa_mm_is_not_that_of_iaml(run):
    table = "station,hypocentral_km,wa_nm,frequency_hz\nA,100,714.3,1.25\n"  # 1 micrometre, with damping 0.7
    assert sizes(run(table, "--wood-anderson", "papers"))["1"] == pytest.approx(3 + math.log10(1.75), abs=0.001)


def test_distances_from_coordinates_in_the_table_or_beside_it(run, write, tmp_path):
    expected = pytest.approx({"a": hutton_boore(1, math.hypot(111.3195, 10))}, abs=0.001)  # a degree of the equator
    own = "event,station,wa_mm,lat,lon,depth (km),sta lat,sta lon,elevation (m)\na,A,1,0,179.5,9,0,-179.5,1000\n"
    assert sizes(run(own)) == expected
    origins = write("origins.csv", "event,time,lat,lon,depth_km\na,2020-01-01 00:00:00,0,0,10\n")
    obspy.Inventory([obspy.core.inventory.Network("XX", [station("A", KM_PER_DEGREE)])]).write(
        tmp_path / "s.xml", "STATIONXML"
    )
    for stations in (write("stations.csv", "station;lat;lon\nA;0;1\n"), tmp_path / "s.xml"):
        assert sizes(run("event,station,wa_mm\na,A,1\n", "--origins", origins, "--stations", stations)) == expected
    assert "--depth-km" in run("station,epicentral_km,wa_mm\nA,100,1\n").json["problems"][0]["reason"]


def test_counts_and_paper_traces_by_the_response_of_their_day(run, write):
    responses = write(
        "responses.csv",
        "station,start,end,counts_per_m_s,natural_hz,damping,magnification,frequency_hz\n"
        "A,2000-01-01,2010-01-01,1e9,,,,\nA,2010-01-01,,4e9,5,0.5,,\nP,,,,,,10000,1\nP,,,,,,250000,25\n",
    )
    table = "event,date,station,hypocentral_km,frequency_hz,counts,trace_mm\n"
    table += "old,2009-12-31,A,100,5,31416,\nnew,2010-01-01,A,100,5,125664,\npaper,1980-01-01,P,100,5,,50\n"
    done = run(table + "early,1999-01-01,A,100,5,31416,\n", "--responses", responses)
    assert sizes(done) == pytest.approx({"old": MICRON, "new": MICRON, "paper": MICRON, "early": None}, abs=0.001)
    assert "no response for this channel and time" in done.json["problems"][0]["reason"]
    assert "--responses" in run(table).err
    steps = run(table, "--responses", responses, "--explain", "A", "--event", "new").json["explanations"][0]["steps"]
    values = [step["value"] for step in steps]
    wanted = [125664, 1000, 2.747, 3, MICRON]  # counts, ground nm, Wood-Anderson mm, -log A0, ML
    places = [values.index(pytest.approx(value, rel=3e-4)) for value in wanted]
    assert places == sorted(places)
    assert any("2010-01-01" in step["step"] for step in steps)


def bulletin(**amplitude):
    pick = quakeml.Pick(time=obspy.UTCDateTime(2), waveform_id=quakeml.WaveformStreamID("XX", "A", "", "HHN"))
    arrival = quakeml.Arrival(pick_id=pick.resource_id, phase="P", distance=10 / 111.19492664)
    origin = quakeml.Origin(time=obspy.UTCDateTime(0), latitude=0, longitude=0, depth=5000, arrivals=[arrival])
    event = quakeml.Event(
        origins=[origin], picks=[pick], amplitudes=[quakeml.Amplitude(pick_id=pick.resource_id, **amplitude)]
    )
    quakeml.Catalog([event]).write(stream := io.BytesIO(), "QUAKEML")
    return stream.getvalue()


@pytest.mark.parametrize(
    "amplitude",
    [
        {"generic_amplitude": 0.001, "unit": "m", "type": "AML"},
        {"generic_amplitude": 1.0, "type": "MLh"},
        {"generic_amplitude": 2.0, "type": "MLv"},  # SeisComP doubles it, in amplitudes/MLv.cpp
        {"generic_amplitude": 1e-6 / 2.747 * 0.9993, "unit": "m", "type": "IAML", "period": 0.2},
        {"generic_amplitude": 31.416e-6 / 2.747, "unit": "m/s", "period": 0.2},
    ],
)
def test_quakeml_is_in_metres(run, amplitude):
    assert run(bulletin(**amplitude), name="a.xml").json["events"][0]["magnitude"] == pytest.approx(1.776, abs=0.001)


def test_a_quakeml_amplitude_without_a_unit_is_refused_until_one_is_named(run):
    data = bulletin(generic_amplitude=1.0, type="AML")
    assert "--amplitude-unit" in run(data, name="a.xml").error
    assert list(sizes(run(data, "--amplitude-unit", "wa-mm", name="a.xml")).values()) == [1.776]


def test_a_nordic_amplitude_line_keeps_its_own_distance_and_a_bad_line_is_reported(run):
    lines = [" 2020  1 2 0304  5.0 L  60.000   5.000  0.0  TST".ljust(79) + "1"]
    lines += [
        f" {code}    SZ  IAML     3 4 20.00     {nm:>7} 0.20".ljust(70) + "  100"
        for code, nm in (("A", 480.8), ("B", "4x"))
    ]
    done = run("\n".join(lines), name="event.S202001", scale="iaspei-ml")
    assert list(sizes(done).values()) == pytest.approx([3], abs=0.002)
    assert done.json["problems"][0]["line"] == 3


#       time      stn  epi  hypo P    end  dur  T   c mm   nm   T   c mm   nm   comment
CARD = "8205211730TOM     60  100 3010 3150" + " " * 20 + " .20N 12.0 1000felt      \n"


def test_cards_are_read_and_written(run, tmp_path):
    options = "--output", tmp_path / "again.txt", "--format", "cards"
    for card in (CARD, run(CARD, *options, name="cards.txt") and (tmp_path / "again.txt").read_text()):
        assert len(card) == 81
        assert sizes(run(card)) == pytest.approx({"1982-05-21T17:30:00.000000Z": MICRON}, abs=0.001)
        assert list(sizes(run(card, scale="lee")).values()) == [4 + 0.0035 * 60 - 0.87]
        assert (card[10:15], float(card[60:65]), card[70:74]) == ("TOM  ", 12, "felt")
    table = "time,station,component,hypocentral_km,wa_mm,period_s\n2020-01-02 03:04,A,N,100,2.747,0.2\n"
    assert "line 3: gets no card" in run(table + "2020-01-02 03:04,TOOLONG,N,100,1,0.2\n", *options).err
    assert (tmp_path / "again.txt").read_text()[55:70].split() == [".2N", "1000"]
    assert "columns 16-20" in run(CARD + CARD.replace("   60", " 6.6.")).err


@pytest.mark.parametrize("layout", ["readings", "stations", "events"])
def test_a_site_term_is_applied_once_through_export_and_import(run, tmp_path, layout):
    wa_mm = 10 ** (2.5 - 0.7 - 2 - 0.56 * math.exp(-0.13))
    options = "--output", tmp_path / "out.csv", "--format", layout
    assert sizes(run(f"{HEADER}a,TMD,Z,100,{wa_mm}\n", *options, scale="victoria")) == {"a": 1.84}
    assert sizes(run((tmp_path / "out.csv").read_text(), scale="victoria")) == {"a": 1.84}


def test_names_stay_text_in_a_spreadsheet_and_come_back_as_they_were(run, tmp_path):
    names = ["=1+1", "+SUM(A1)", "-2", "@x", "'=y"]
    first = run(HEADER + "".join(f"'{name},=A,N,100,1\n" for name in names), "--output", tmp_path / "out.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    assert [(row["event"], row["station"]) for row in rows] == [(f"'{name}", "'=A") for name in names]
    assert list(sizes(run((tmp_path / "out.csv").read_text()))) == list(sizes(first)) == names
    assert "one of the inputs" in run(CLEAN, "--output", tmp_path / "readings.csv").error


def test_scales_side_by_side(cli, write):
    path = write("r.csv", "event,station,component,hypocentral_km,wa_mm,duration_s\na,A,N,100,1,100\n")
    row = cli("magnitude", path, "--scale", "hutton-boore,victoria", "--scale", "gibson").out.splitlines()[-1]
    assert row.split() == ["A", "100.0", "3.00", "3.19", "2.42"]


def test_one_reading_loads_no_heavy_library(cli):
    code = "from recorder_sync.cli import main; import sys; main('magnitude --wa-mm 1 --hypocentral-km 100'.split())"
    code += "; print([name for name in ('obspy', 'scipy', 'matplotlib') if name in sys.modules])"
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.splitlines()
    assert (lines[0][:7], lines[-1]) == ("ML 3.19", "[]")
    assert "--hypocentral-km" in cli("magnitude", "--wa-mm", "1").error
    assert "above zero" in cli("magnitude", "--wa-mm", "0", "--hypocentral-km", "5").error


def test_a_data_frame_through_the_python_interface():
    frame = pd.read_csv(io.StringIO(CLEAN + "3,A,N,100,\n")).assign(time=pd.Timestamp("2020-01-02 03:04:05"))
    with pytest.warns(api.RecorderSyncWarning, match="line 4: left out"):
        found = api.compute(api.read_readings(frame), "hutton-boore")
    assert {event.event: event.magnitude for event in found} == pytest.approx(EXPECTED | {"3": None}, abs=0.001)
    assert found[-1].time == datetime.datetime(2020, 1, 2, 3, 4, 5, tzinfo=datetime.UTC)
    assert [problem.event for problem in found.problems] == ["3"]
    assert found.explain("2", "A")[-1].value == pytest.approx(EXPECTED["2"])
