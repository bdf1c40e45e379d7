"""Leu & Shin's inversion, against their paper, Holt and others' published model, and planted terms."""

import csv
import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from recorder_sync.base.progress import Reporter
from recorder_sync.magnitude.fit.bins import DistanceBins
from recorder_sync.magnitude.fit.joint import JointSettings, estimate_joint
from recorder_sync.magnitude.fit.sample import take_sample
from recorder_sync.magnitude.readings.files import Additions, read_readings
from recorder_sync.scales import load_scale
from tools.planted import Planted, write_table

LEU_EDGES = np.array([*range(0, 200, 20), 200, 250, 300, 500], float)


@pytest.fixture
def joint(cli):
    return lambda path, *options: cli("fit", "joint", path, "--json", "--no-files", *options).json


def column(rows, key):
    return np.array([row[key] for row in rows], float)


def reasons(document):
    return {each["what"]: each["why"] for each in document["unsettled"]}


def test_yellowstone_comes_out_as_its_authors_have_it(cli, reference, tmp_path):
    folder, scale = reference / "yellowstone-ml", tmp_path / "yellowstone.toml"
    readings = folder / "yellowstone.amps.clean.geobalanced.csv", "--column", "wa_mm=halfAmpH"
    known = {"50443920": 3.25, "50443120": 3.60, "60203137": 4.45, "60217692": 3.68}
    options = ["--nodes", "3,6,...,21,25,30,...,180", "--smoothing", 21.886, "--equal-stations", "--output", scale]
    found = cli("fit", "joint", *readings, *options, *(f"--known={e}={m}" for e, m in known.items()), "--json").json
    events = cli("magnitude", *readings, "--scale", scale, "--json").json["events"]

    def published(ending):
        return dict(list(csv.reader((folder / f"YPML-model-MLi-4-Sj-1-{ending}.csv").read_text().splitlines()))[1:])

    model = json.loads((folder / "YPML-model-MLi-4-Sj-1.json").read_text())["MLi"]
    sizes = dict(zip(map(str, model["unique_labels"]), model["model_values"], strict=True))
    for count, ours, theirs in (
        (39, {f"{row['distance_km']:g}": -row["minus_log_a0"] for row in found["curve"]}, published("DIST-CORR")),
        (20, {code: -term for code, term in found["stations"].items()}, published("STA-CORR")),
        (1383, found["events"], sizes),
    ):
        worst = max(abs(ours[key] - float(value)) for key, value in theirs.items())
        print(f"Yellowstone: {count} values within {worst:.0e}")
        assert len(ours) == len(theirs) == count
        assert worst < 0.002
    print("held out:", found["held_out"])
    assert found["held_out"]["scatter_after"] < found["held_out"]["scatter_before"]
    in_use = {each["event"]: each["magnitude"] for each in events}
    assert in_use | known == pytest.approx(sizes, abs=0.002)


@pytest.fixture
def five_events(tmp_path):
    """Each event misses one station, and there are ten readings in each bin."""
    sizes, terms = [5.0, 4.0, 3.0, 4.5, 3.5], [0.2, 0.1, 0.0, -0.1, -0.2]
    pairs = [(event, (event + step) % 5, step > 2) for event in range(5) for step in (1, 2, 3, 4)]
    columns = {
        "event": [event + 1 for event, _, _ in pairs],
        "station": ["ABCDE"[station] + "st" for _, station, _ in pairs],
        "epicentral_km": [50 if far else 20 for _, _, far in pairs],  # a bin includes its lower edge
        "magnitude": [sizes[event] + terms[station] + (-0.1 if far else 0.1) for event, station, far in pairs],
    }
    return write_table(tmp_path / "five.csv", columns)


def test_the_five_event_test(cli, five_events, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = cli("fit", "joint", five_events, "--edges", "0,50,100", "--json").json
    assert found["events"] == {"1": 5.0, "2": 4.0, "3": 3.0, "4": 4.5, "5": 3.5}
    assert found["stations"] == {"Ast": 0.2, "Bst": 0.1, "Cst": 0.0, "Dst": -0.1, "Est": -0.2}
    assert [(row["from_km"], row["to_km"], row["term"]) for row in found["distance"]] == [(0, 50, 0.1), (50, 100, -0.1)]
    corrected = cli("magnitude", five_events, "--scale", found["scale_file"], "--json").json["events"]
    assert [(each["magnitude"], each["sd"]) for each in corrected] == [(size, 0) for size in found["events"].values()]


def test_the_variants_of_the_five_event_test(joint, five_events):
    found = joint(five_events, "--edges", "0,50,100", "--reference-station", "ast")
    assert found["stations"] == pytest.approx({"Ast": 0, "Bst": -0.1, "Cst": -0.2, "Dst": -0.3, "Est": -0.4})
    assert found["events"]["1"] == pytest.approx(5.2)
    found = joint(five_events, "--edges", "0,50,100", "--known", "3=3.3")
    assert (found["events"]["1"], found["event_ci95"]["3"]) == pytest.approx((5.3, 0))
    assert column(found["distance"], "term") == pytest.approx([-0.2, -0.4])
    found = joint(five_events, "--edges", "0,50,100", "--no-station-terms")  # each station is as often near as far
    assert (found["stations"], column(found["distance"], "term")) == ({}, pytest.approx([0.1, -0.1]))
    assert joint(five_events, "--no-distance-terms")["distance"] == []


@pytest.fixture(scope="module")
def mississippi(paper_table, tmp_path_factory):
    """Table 3's counts, dealt to 458 events, with the paper's terms moved so that they meet its constraints."""
    random, rows = np.random.default_rng(3), paper_table("leu-table3-counts")
    counts = np.array([[int(row[f"n{n + 1}"]) for n in range(13)] for row in rows])
    station, bins = (np.repeat(each.ravel(), counts.ravel()) for each in np.indices(counts.shape))
    load, event = np.zeros(458), []
    for total in counts.sum(axis=1):
        event += [*random.permutation(np.argsort(load + random.uniform(0, 4, 458))[:total])]
        load[event[-total:]] += 1
    r, d = column(rows, "r"), column(paper_table("leu-table2-distance-terms"), "d")
    r, d, s = r - r[station].mean(), d - d[bins].mean(), random.uniform(1, 4, 458)
    columns = {
        "event": event,
        "station": [rows[each]["station"] for each in station],
        "epicentral_km": random.uniform(LEU_EDGES[bins], LEU_EDGES[bins + 1]),
        "magnitude": s[event] + r[station] + d[bins],
    }
    path = write_table(tmp_path_factory.mktemp("leu") / "leu.csv", columns)
    return (
        path,
        {str(n): s[n] for n in np.unique(event)},
        dict(zip((row["station"] for row in rows), r, strict=True)),
        d,
    )


def test_a_network_of_table_3_returns_its_terms(joint, mississippi):
    path, events, stations, distance = mississippi
    found = joint(path)
    assert found["used"] == {"events": 458, "stations": 23, "readings": 1953}
    assert found["events"] == pytest.approx(events, abs=1e-8)
    assert found["stations"] == pytest.approx(stations, abs=1e-8)
    assert column(found["distance"], "term") == pytest.approx(distance, abs=1e-8)


@pytest.mark.parametrize(("robust", "trials"), [(False, 400), (True, 60)])
def test_the_intervals_cover_the_truth(mississippi, robust, trials):
    path, events, stations, distance = mississippi
    exact = take_sample(read_readings(path, Additions(), Reporter()), load_scale("mlg"), Reporter(), "epicentral")
    settings, random = JointSettings(np.full(458, np.nan), robust=robust), np.random.default_rng(0)
    covered = {"events": [], "stations": [], "distance": []}
    for _ in range(trials):
        sample = replace(exact, value=exact.value + random.normal(0, 0.2, len(exact)))
        fit = estimate_joint(sample, DistanceBins(LEU_EDGES, None), settings)
        found = fit.describe().part
        covered["events"] += [abs(found.events[name] - size) <= found.event_ci95[name] for name, size in events.items()]
        covered["stations"] += [abs(site.log_s - stations[site.station]) <= site.ci95 for site in fit.sites]
        covered["distance"] += [
            abs(row.term - term) <= row.ci95 for row, term in zip(found.distance, distance, strict=True)
        ]
    shares = {name: round(100 * float(np.mean(each)), 1) for name, each in covered.items()}
    print(f"coverage, robust {robust}: {shares}")
    assert all(93 <= share <= 97 for share in shares.values()), shares


def test_terms_intervals_and_f_test_are_those_of_a_dense_solution(joint, tmp_path):
    made = Planted(40, 6, 3, (0, 90))
    values, bins = made.size + made.site + made.km / 900 + made.noise(0.2), (made.km // 30).astype(int)
    path = made.write(tmp_path / "r.csv", epicentral_km=made.km, magnitude=values)
    design = np.hstack([np.eye(40)[made.event], np.eye(6)[made.station], np.eye(3)[bins]])
    constraints = design.sum(axis=0) * (np.repeat([0, 1, 2], [40, 6, 3]) == [[1], [2]])
    inverse = np.linalg.inv(np.block([[design.T @ design, constraints.T], [constraints, np.zeros((2, 2))]]))[:49, :49]
    terms = inverse @ design.T @ values
    squares, freedom = np.sum((values - design @ terms) ** 2), 120 - 47
    without = np.linalg.lstsq(design[:, :46], values)[0]
    f = (np.sum((values - design[:, :46] @ without) ** 2) - squares) / 2 / (squares / freedom)

    found = joint(path, "--edges", "0,30,60,90")
    assert [
        *found["events"].values(),
        *found["stations"].values(),
        *column(found["distance"], "term"),
    ] == pytest.approx(terms)
    intervals = [*found["event_ci95"].values(), *column(found["sites"], "ci95"), *column(found["distance"], "ci95")]
    assert intervals == pytest.approx(stats.t.ppf(0.975, freedom) * np.sqrt(np.diag(inverse) * squares / freedom))
    assert found["f_test"] == {
        "f": pytest.approx(f),
        "freedom": [2, freedom],
        "p": pytest.approx(stats.f.sf(f, 2, freedom)),
    }
    found = joint(path, "--no-distance-terms")
    assert [*found["stations"].values()] == pytest.approx(without[40:] - without[40:][made.station].mean())


def test_gamma_is_found_again_and_the_scale_mends_the_magnitudes(cli, joint, tmp_path):
    made = Planted(300, 12, 6, (5, 500))
    path_term = 2.94 + 0.833 * np.log10(made.km / 10) + 0.4342 * 0.0004 * made.km
    path = made.write(tmp_path / "r.csv", epicentral_km=made.km, ground_nm=1e3 * made.wa_mm(path_term, 0.1))
    found = cli("fit", "joint", path, "--scale", "mlg-model1", "--output", tmp_path / "new.toml", "--json").json
    assert found["gamma"]["old_per_km"] == 0.003
    assert abs(found["gamma"]["new_per_km"] - 0.0004) < found["gamma"]["ci95"] < 0.0002
    assert found["f_test"]["p"] < 1e-9
    assert found["catalogue"]["mean_change"] == pytest.approx(0, abs=0.001)
    in_use = cli("magnitude", path, "--scale", tmp_path / "new.toml", "--json").json["events"]
    assert column(in_use, "magnitude") == pytest.approx([*found["events"].values()], abs=0.001)
    assert joint(path, "--scale", "mlg")["f_test"]["p"] > 0.05


def hutton_boore(km):
    return 1.11 * np.log10(km / 100) + 0.00189 * (km - 100) + 3


def test_a_parametric_curve_under_each_anchor(joint, tmp_path, write):
    made = Planted(200, 10, 5)
    path = made.write(tmp_path / "r.csv", hypocentral_km=made.km, wa_mm=made.wa_mm(hutton_boore(made.km), 0))
    for options, shift in (
        ([], 0),
        (["--anchor", 17], 2 - hutton_boore(17)),
        (["--anchor", "50=2.5", "--spreading", 1.11], 2.5 - hutton_boore(50)),
        (["--known", write("known.csv", f"event,magnitude\ne7,{made.sizes[7] + 0.4}\n")], 0.4),
    ):
        found = joint(path, *options)
        assert [found["coefficients"][name]["value"] for name in ("spreading", "absorption_per_km")] == pytest.approx(
            [1.11, 0.00189]
        )
        assert [*found["events"].values()] == pytest.approx(made.sizes + shift)
        assert column(found["curve"], "minus_log_a0") == pytest.approx(
            hutton_boore(column(found["curve"], "distance_km")) + shift
        )


def test_smoothing_chosen_from_the_readings_follows_a_bump_better_than_none_or_much(joint, tmp_path):
    def truth(km):
        return hutton_boore(km) - 0.25 * np.exp(-(((km - 170) / 30) ** 2))

    made = Planted(250, 10, 5, (40, 300))
    path = made.write(tmp_path / "r.csv", hypocentral_km=made.km, wa_mm=made.wa_mm(truth(made.km), 0.2))

    def error(*options):
        curve = joint(path, "--nodes", "40,45,...,300", *options)["curve"]
        return np.std(column(curve, "minus_log_a0") - truth(column(curve, "distance_km")))

    assert error() < min(0.03, 0.7 * error("--smoothing", 0), 0.7 * error("--smoothing", 1000))


def test_robust_weights_withstand_wrong_readings_and_name_them(joint, tmp_path):
    made = Planted(150, 8, 6)
    wrong = (made.station == 0) & (made.event % 5 == 0)  # the gain is noted wrongly now and then
    wa_mm = made.wa_mm(hutton_boore(made.km), 0.1) * np.where(wrong, 100, 1)
    path = made.write(tmp_path / "r.csv", hypocentral_km=made.km, wa_mm=wa_mm)
    plain, robust = joint(path), joint(path, "--robust")
    assert plain["stations"]["S000"] - made.site_terms[0] > 0.25
    assert robust["stations"]["S000"] == pytest.approx(made.site_terms[0], abs=0.07)
    worst = robust["down_weighted"][: wrong.sum()]
    assert {(each["event"], each["station"]) for each in worst} == {(f"e{n}", "S000") for n in made.event[wrong]}


def test_the_held_out_scatter_is_not_fooled_by_too_many_terms(joint, tmp_path):
    made = Planted(100, 10, 4, (10, 200))
    path = made.write(tmp_path / "r.csv", epicentral_km=made.km, magnitude=made.size + made.noise(0.2))
    found = joint(path, "--edges", "10,12.5,...,200")
    assert found["held_out"]["scatter_before"] == pytest.approx(0.2, abs=0.02)
    assert found["held_out"]["scatter_after"] > 1.1 * found["held_out"]["scatter_before"]
    assert "does worse" in found["warnings"][-1]


def test_stations_that_share_no_event_get_no_term(joint, five_events):
    with five_events.open("a") as file:
        file.write("6,X,20,2.0\n6,Y,60,2.5\n7,X,60,1.0\n7,Y,20,1.1\n8,LONE,30,2.2\n")
    found = joint(five_events, "--edges", "0,50,100")
    assert [found["stations"][code] for code in ("Ast", "X", "Y", "LONE")] == [0.2, None, None, None]
    assert [found["events"][name] for name in "1678"] == [5, None, None, None]
    assert "no shared event links them to the stations fitted (Ast, Bst" in reasons(found)["the terms of X, Y"]
    assert "the term of LONE" in reasons(found)
    found = joint(five_events, "--edges", "0,50,100", "--known", "1=5", "--known", "6=2")  # which link the two groups
    assert [code for code, term in found["stations"].items() if term is None] == ["LONE"]


def test_a_bin_that_cannot_be_settled_gets_no_term(cli, five_events, tmp_path):
    with five_events.open("a") as file:
        file.write("6,Ast,120,2.0\n7,Ast,160,2\n7,Bst,170,2.2\n1,Ast,400,9\n")
    scale = tmp_path / "new.toml"
    found = cli("fit", "joint", five_events, "--edges", "0,30,40,100,150,200", "--output", scale, "--json").json
    assert [row["term"] for row in found["distance"]] == [0.1, None, -0.1, None, None]
    assert reasons(found)["the term of 30 to 40 km"].startswith("no reading falls in it")
    assert reasons(found)["the term of 100 to 150 km"].startswith("no other station")
    assert reasons(found)["the term of 150 to 200 km"].startswith("it cannot be told from")
    assert "leaves out 1 reading" in reasons(found)["the scale outside 0 to 200 km"]
    assert found["catalogue"]["lost"] == ["6", "7"]
    assert tomllib.loads(scale.read_text())["valid"]["distance_km"] == [0, 100]


def test_too_short_a_range_of_distance_gives_no_number(cli, joint, tmp_path):
    def readings(*range_km):
        made = Planted(150, 8, 5, range_km)
        return made.write(tmp_path / "r.csv", hypocentral_km=made.km, wa_mm=made.wa_mm(hutton_boore(made.km), 0.2))

    found = joint(readings(60, 140))
    assert found["coefficients"]["spreading"] == {"value": None, "ci95": None}
    assert "too short" in reasons(found)["n"]
    found = joint(readings(0.3, 6))
    assert (found["coefficients"]["absorption_per_km"]["value"], [*reasons(found)]) == (None, ["K"])
    assert found["coefficients"]["spreading"]["value"] == pytest.approx(1.11, abs=0.08)
    assert "neither 17 nor 100 km" in found["warnings"][0]
    assert (
        "cannot settle the curve at the anchor"
        in cli("fit", "joint", readings(1, 9), "--anchor", 100, "--no-files").error
    )
    assert "neither n nor K" in cli("fit", "joint", readings(97, 103), "--no-files").error


@pytest.mark.parametrize("options", [["--edges", "0,50,100,200"], ["--nodes", "10,50,100,200"], ["--parametric"]])
def test_stations_that_are_always_as_far_cannot_give_a_curve(cli, tmp_path, options):
    made = Planted(60, 6, 4)
    km = np.array([15, 40, 60, 90, 120, 180.0])[made.station]
    path = made.write(tmp_path / "mine.csv", hypocentral_km=km, wa_mm=made.wa_mm(hutton_boore(km), 0.1))
    assert "--no-distance-terms" in cli("fit", "joint", path, *options, "--no-files").error


def test_norway_s_amplitudes_give_its_published_attenuation(fit, reference):
    found = fit("joint", reference / "nnsn-bulletin/mag2nor.cat", "--scale", "iaspei-ml")
    print("Norway:", found["coefficients"], found["held_out"])
    for name, published in (("spreading", 0.91), ("absorption_per_km", 0.00087)):
        assert found["coefficients"][name]["value"] == pytest.approx(published, abs=found["coefficients"][name]["ci95"])
