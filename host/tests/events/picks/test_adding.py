"""Importing picks. The network holds one located earthquake, and one that only DAM saw."""

from dataclasses import replace

import pytest

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.network.folder import Network
from test_support.quakes import SITES, Quake, board
from test_support.signals import START

LOCATED, LONE = "20261224-000014", "20261224-000114"
ELSEWHERE = Quake(300, 1.5, -37.65, 145.75, 11)


def table(quake, event=None, codes=SITES, late_s=0):
    rows = (
        f"{event + ',' if event else ''}{code},{phase},{quake.arrival(SITES[code], phase) + late_s}\n"
        for code in codes
        for phase in "PS"
    )
    return f"{'event,' if event else ''}station,phase,time\n" + "".join(rows)


@pytest.mark.parametrize("name", [None, "theirs"])
def test_picks_replace_ours_once_and_can_be_undone(on, write, name):
    before, path = on("review", LOCATED).json["event"], write("picks.csv", table(Quake(), name, late_s=0.1))
    done = on("import-picks", path, "--by", "analyst").json
    assert ([each["event"] for each in done["events"]], done["picks"], done["warnings"]) == ([LOCATED], 10, [])
    event = on("review", LOCATED).json["event"]
    assert {pick["manual"] for pick in event["picks"]} == {True}
    assert (Quake().miss_km(event) < 0.3, {each["author"] for each in event["edits"]}) == (True, {"analyst"})
    assert on("import-picks", path).json["events"] == []
    undone = on("review", LOCATED, *(word for each in event["edits"] for word in ("--undo", each["edit"]))).json[
        "event"
    ]
    assert undone["picks"] == before["picks"]


@pytest.mark.parametrize("name", [None, "theirs"])
def test_picks_of_an_event_that_we_lack_make_one_which_later_records_join(on, write, recorded, name):
    (made,) = on("import-picks", write("picks.csv", table(ELSEWHERE, name))).json["events"]
    event = on("review", made["event"]).json["event"]
    assert (made["changes"][1], ELSEWHERE.miss_km(event) < 0.5, event["magnitude"]) == ("new", True, None)
    with Network(recorded, Reporter()) as network:
        for code in ("DAM", "NTH", "WST"):
            board(code, [replace(ELSEWHERE, at_s=15)], 40, start_ns=(START + 285).ns).pull(network)
        sort_records(network, Reporter())
    *_, event = events = on("events").json["events"]
    assert (len(events), event["event"], event["magnitude"]) == (3, made["event"], pytest.approx(1.5, abs=0.05))


def test_an_analyst_s_picks_locate_what_one_station_saw(on, write):
    on("import-picks", write("picks.csv", table(Quake(75, 1.0))))
    event = on("review", LONE).json["event"]
    assert (event["origin"], Quake().miss_km(event) < 0.3) == ("located", True)


def test_another_picker_s_table_gives_way_to_a_reviewer(on, write):
    on("review", LOCATED, "--pick", "DAM:S=none")
    rows = (f"XX.{code}..HH,{Quake().arrival(SITES[code], phase)},{phase},0.9\n" for code in SITES for phase in "PS")
    done = on(
        "import-picks", write("p.csv", "station_id,phase_time,phase_type,phase_score\n" + "".join(rows)), "--automatic"
    ).json
    assert (
        done["picks"],
        "1 left out, as a reviewer has set or dropped those picks: line 3" in done["warnings"][0],
    ) == (9, True)
    assert [pick["manual"] for pick in on("review", LOCATED).json["event"]["picks"]] == [False] * 9


@pytest.mark.parametrize("form", ["quakeml", "picks", "catalog"])
def test_our_own_exports_come_back_with_their_errors_and_first_motions(on, recorded, tmp_path, write, form):
    text = f"station,phase,time,uncertainty (ms),polarity\nEST,Pg,{Quake().arrival(SITES['EST'], 'P')},20,D\n"
    on("import-picks", write("one.csv", text))
    with api.open_network(recorded, reporter=Reporter()) as network:
        before = network.event(LOCATED)
        assert [(pick.error_s, pick.polarity) for pick in before.picks if pick.manual] == [(0.02, "negative")]
        source = network.catalog() if form == "catalog" else tmp_path / ("e.xml" if form == "quakeml" else "e.csv")
        if form != "catalog":
            on(
                "export",
                "--format",
                "quakeml" if form == "quakeml" else "csv",
                *["--rows", "picks"] * (form == "picks"),
                "--output",
                source,
            )
        network.import_picks(source)
        after = network.event(LOCATED)
    assert [(each.time, each.error_s, each.polarity, each.manual) for each in after.picks] == [
        (each.time, each.error_s, each.polarity, each.manual) for each in before.picks
    ]


def test_every_pick_that_is_left_out_is_told(on, write):
    extra = f"FAR,P,{START + 20}\nDAM,IAML,{START + 19}\nDAM,P,{START + 4000}\n"
    done = on("import-picks", write("picks.csv", table(Quake()) + extra)).json
    told = [each.partition(": ")[2] for each in done["warnings"]]
    assert (done["picks"], told) == (
        10,
        [
            "1 left out, as they are no first P or S: IAML",
            "1 left out, as this network has no such station: FAR",
            "1 left out, as they fit no event: line 14",
        ],
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,DAM,P,2026-12-24 00:00", "line 12: the time"),
        ("a,,P,2026-12-24T00:10:00", "line 12: the station is missing"),
        ("a,DAM,P,2026-12-24T00:10:02\na,DAM,S,2026-12-24T00:10:01", "line 13: S at XX.DAM is not later than its P"),
        ("a,DAM,P,2026-12-24T00:10:00\na,EST,P,2026-12-24T01:10:00", "line 13: is over ten minutes after"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_stored(on, write, rows, cause):
    assert cause in on("import-picks", write("picks.csv", table(Quake(), "good") + rows)).error
    assert on("review", LOCATED).json["event"]["edits"] == []


def test_a_new_event_without_records_is_warned_of_and_is_noise_once_undone(on, write):
    done = on("import-picks", write("picks.csv", table(ELSEWHERE, late_s=36_000))).json
    assert "check the date and the time zone" in done["warnings"][0]
    event = on("review", done["events"][0]["event"], "--undo", "1-10").json["event"]
    assert (event["kind"], event["evidence"]) == ("noise", ["it has no picks left"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table(Quake(), "theirs", late_s=1.2), "among the picks of a stored event without fitting it"),
        (table(Quake(), LOCATED, ["DAM", "NTH"]) + f"{LOCATED},EST,S,{START + 40}\n", "no account of S at XX.EST"),
        (f"station,phase,time,weight\nDAM,P,{START + 16.4},0\nDAM,S,{START + 17.4},4\n", "have no weight: line 3"),
        (f"station,phase,time,weight\nDAM,P,{START + 16.4},0.5\nDAM,S,{START + 17.4},0\n", "have no weight: line 3"),
    ],
    ids=["twin", "misfit", "class 4", "weight 0"],
)
def test_a_likely_mistake_is_warned_of(on, write, text, words):
    (warning,) = on("import-picks", write("picks.csv", text)).json["warnings"]
    assert words in warning


def test_picks_with_another_event_s_id_are_refused(on, write):
    assert f"do not fit it, but fit {LOCATED}" in on("import-picks", write("picks.csv", table(Quake(), LONE))).error


def test_a_dash_is_down_beside_a_plus(on, write):
    signs = {"DAM": "+", "NTH": "-"}
    rows = (f"{code},P,{Quake().arrival(SITES[code], 'P')},{sign}\n" for code, sign in signs.items())
    on("import-picks", write("picks.csv", "station,phase,time,polarity\n" + "".join(rows)))
    picks = on("review", LOCATED).json["event"]["picks"]
    assert [pick["polarity"] for pick in picks if pick["manual"]] == ["positive", "negative"]


def test_picks_that_no_three_stations_agree_on_give_no_location(on, write):
    rows = (f"a,{code},P,{START + at_s}\n" for code, at_s in zip(SITES, (1000, 1200, 1400, 1550), strict=False))
    (made,) = on("import-picks", write("picks.csv", "event,station,phase,time\n" + "".join(rows))).json["events"]
    assert on("review", made["event"]).json["event"]["origin"] == "unlocated"
