"""A network and a table of the same measurements give the same magnitudes, and those are the right ones."""

import csv
import math
import shutil
import statistics

import pytest
import tomlkit
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from recorder_sync import api
from test_support import assorted, by_hand
from test_support.bench import Bench, make_setup
from test_support.signals import KM_PER_DEGREE, START, burst, noise

HEAD = 'format_version = 1\nname = "ours"\ncitation = "ours"\n'
CODES = sorted({sensor.station for sensor in assorted.SENSORS})
RULES = ("largest", "vertical", "horizontal-mean", "horizontal-amplitude-mean", "horizontal-vector", "each")
ROUNDING = 0.0011  # of a magnitude that is given to three decimals, from an amplitude that is given to five figures


def record_sines(network, stations):
    """Each station is at 100 km, and has a 5 Hz sine of so many micrometres on Z, N and E as its S."""
    wave = 31416 * (burst(60, 21.7, 12, 0.2, ramp_s=1) + burst(60, 32.6, 5, 1, ramp_s=2))
    for code, sizes in stations.items():
        setup = make_setup(3, station=code, longitude=100 / KM_PER_DEGREE)
        Bench(wave * sizes + noise(60, 3, channels=3), setup=setup).play().pull(network)


@pytest.fixture
def run(cli, network, write):
    """Runs a command on a network with one origin, at 0, 0 and the surface."""
    origins = write("origins.csv", f"event,time,latitude,longitude,depth_km\ne,{START + 5},0,0,0\n")
    assert cli("bulletin", "--network", network.folder, "--origins", origins).status == 0
    return lambda *arguments: cli(*arguments, "--network", network.folder, "--json").json


def test_a_vertical_is_not_averaged_with_the_horizontals(cli, network, run, write):
    right = math.log10(1000) + 1.11 * 2 + 0.00189 * 100 - 2.09  # 2.08 mm is 1000 nm; this is 3.319
    record_sines(network, {"AAA": (0.4, 1, 1)})
    (event,) = run("bulletin", "--scale", "iaspei-ml")["events"]
    rows = "".join(f"e,AAA,{code},{mm},100\n" for code, mm in zip("ZNE", (0.832, 2.08, 2.08), strict=True))
    table = write("r.csv", "event,station,component,wa_mm,hypocentral_km\n" + rows)
    (tabled,) = cli("magnitude", table, "--scale", "iaspei-ml", "--json").json["events"]
    assert (tabled["magnitude"], event["magnitude"]) == (round(right, 3), pytest.approx(right, abs=0.005))
    for each in (event, tabled):
        assert (each["count"], each["stations"][0]["notes"]) == (2, [])


def test_a_local_scale_s_range_of_magnitudes_drops_no_station(cli, network, run, write, tmp_path):
    sizes = {"AAA": 0.7, "BBB": 1, "CCC": 1.2, "DDD": 1.5}
    right = statistics.fmean(3 + math.log10(2.747 * size) for size in sizes.values())  # 3.46; only AAA is under 3.4
    scale = write("ours.toml", HEAD + 'based_on = "hutton-boore"\nvalid.magnitude = [0, 3.4]\n')
    record_sines(network, {code: (0.4, size, size) for code, size in sizes.items()})
    run("revise", "--scale", scale, "--apply")
    (event,) = run("events")["events"]
    assert (event["magnitude"], event["count"]) == (pytest.approx(right, abs=0.005), 4)
    assert any("above 3.4" in each for each in event["warnings"])

    run("export", "--format", "csv", "--output", export := tmp_path / "export.csv")
    rows = "".join(f"e,{code},N,{2.747 * size},100\n" for code, size in sizes.items())
    table = write("r.csv", "event,station,component,wa_mm,hypocentral_km\n" + rows)
    for source, expected in ((export, event["magnitude"]), (table, right)):
        (tabled,) = cli("magnitude", source, "--scale", scale, "--json").json["events"]
        assert (tabled["magnitude"], tabled["count"]) == (pytest.approx(expected, abs=ROUNDING), 4)
        assert tabled["extrapolated"]


@pytest.mark.parametrize(
    ("durations_s", "is_valid"), [((150, 400, 450, 500), False), ((100, 120, 140, 400), True)], ids=["most", "one"]
)
def test_durations_above_gibson_s_range_are_judged_together(cli, network, run, write, durations_s, is_valid):
    given_s = dict(zip(("AAA", "BBB", "CCC", "DDD"), durations_s, strict=True))
    right = statistics.fmean(-1.06 + 1.04 * math.log10(each) ** 1.612 + 0.003 * 100 for each in durations_s)
    assert (right < 3.5) == is_valid
    right = pytest.approx(right, abs=ROUNDING)
    record_sines(network, dict.fromkeys(given_s, (1, 1, 1)))
    event = run("review", "e", *(f"--duration={code}={each}" for code, each in given_s.items()))["event"]
    rows = "".join(f"e,{code},{each},100\n" for code, each in given_s.items())
    words = "magnitude", write("r.csv", "event,station,duration_s,hypocentral_km\n" + rows), "--scale", "gibson"
    (tabled,) = cli(*words, "--json").json["events"]
    (extended,) = cli(*words, "--json", "--extrapolate").json["events"]

    assert (event["md"], event["md_count"]) == (tabled["magnitude"], tabled["count"])
    assert (event["md"], event["md_count"]) == ((right, 4) if is_valid else (None, 0))
    assert event["md_extrapolated"] == (None if is_valid else right)
    assert (extended["magnitude"], extended["count"], extended["extrapolated"]) == (right, 4, not is_valid)


def maybe(**choices):
    """A table in which each key may be missing."""
    return st.fixed_dictionaries({}, optional={key: st.sampled_from(values) for key, values in choices.items()})


TERMS = st.dictionaries(st.sampled_from(CODES), st.sampled_from([-0.31, 0, 0.12, 0.45]), max_size=len(CODES))
BINS = {"sign": "subtract", "edges_km": [0, 27, 50, 58], "terms": [0.11, -0.07, 0.2]}


@st.composite
def scales(draw, name, **ranges):
    """What scales of either kind have."""
    sites = {
        "sign": draw(st.sampled_from(["subtract", "add"])),
        "unlisted": draw(st.sampled_from(["use", "use", "probation", "refuse"])),
        "stations": draw(TERMS),
    }
    return {
        "format_version": 1,
        "name": name,
        "citation": "ours",
        "distance": draw(st.sampled_from(["hypocentral", "epicentral"])),
        "average": draw(st.sampled_from(["mean", "median", "trimmed-mean"])),
        "site_terms": sites,
        "tables": draw(maybe(depth=[{"depth_km": [10, 30], "add": [0.05, 0.4]}])),
        "valid": draw(maybe(distance_km=[[0, 49], [20, 600], [26, 57]], depth_km=[[0, 15], [0, 60]], **ranges)),
    } | draw(maybe(distance_terms=[BINS]))


@st.composite
def local_scales(draw):
    scale = draw(scales("local", period_s=[[0.15, 0.3], [0.1, 0.25], [0.25, 2]], magnitude=[[0, 3.3], [3.6, 9]]))
    instruments = [{"magnification": 2800, "damping": 0.8}, {"magnification": 2080, "damping": 0.7}]
    scale |= {
        "formula": "local",
        "components": draw(st.sampled_from(RULES)),
        "amplitude": draw(st.sampled_from(["wa_mm", "wa_nm"])),
        "wood_anderson": draw(st.sampled_from(instruments)),
    } | draw(maybe(vertical_term=[0, 0.18]))
    scale["coefficients"] = {"constant": -2.09 if scale["amplitude"] == "wa_nm" else 0.6}
    if draw(st.booleans()):
        scale["tables"] |= {"attenuation": {"distance_km": [5, 30, 59], "minus_log_a0": [0.8, 1.7, 2.1]}}
    else:
        scale["coefficients"] |= {"spreading": 1.11, "absorption_per_km": 0.00189}
    return scale


@st.composite
def duration_scales(draw):
    scale = draw(scales("coda", duration_s=[[22.505, 900], [1, 22.505]], magnitude=[[0, 2.0], [1.9, 5], [0, 9]]))
    scale["formula"], given = "duration", {"constant": -0.87, "log_duration": 2} | draw(maybe(per_km_depth=[0.004]))
    if "distance_terms" not in scale and draw(st.booleans()):
        scale["distance"] = "none"
    else:
        given |= draw(maybe(per_km=[0.0035]))
    if codes := draw(st.lists(st.sampled_from(CODES), unique=True)):
        scale["station_coefficients"] = {code: given | {"constant": -1.2 + 0.1 * n} for n, code in enumerate(codes)}
    return scale | ({} if codes and draw(st.booleans()) else {"coefficients": given})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    assorted.record_into(folder := tmp_path_factory.mktemp("assorted"))
    shutil.copy(folder / "network.toml", folder / "original.toml")
    return folder


def use_scales(folder, local, duration, own_terms):
    """Writes the scales' files, and a network file that names them and has `own_terms` on both."""
    for scale in (local, duration):
        (folder / f"{scale['name']}.toml").write_text(tomlkit.dumps(scale))
    text = (
        (folder / "original.toml").read_text().replace('"victoria"', '"local.toml"').replace('"gibson"', '"coda.toml"')
    )
    for code, term in own_terms.items():
        text = text.replace(f'id = "XX.{code}"', f'id = "XX.{code}"\nlog_s = {{ local = {term}, coda = {term} }}')
    (folder / "network.toml").write_text(text)


def rows_of(records):
    """Every channel of every record, as somebody would copy it into a table. A clipped amplitude is left blank."""
    rows = []
    for sensor in assorted.SENSORS:
        own = [each for each in records if each.recorder == f"bench-{sensor.station}{sensor.band}"]
        for (name, source), record in zip(assorted.SOURCES.items(), own, strict=True):
            place = {"event": name, "station": sensor.station, "depth_km": source.depth_km}
            place |= {"epicentral_km": sensor.km, "hypocentral_km": sensor.hypocentral_km(source)}
            for channel in record.channels:
                reading = {"component": channel.channel, "frequency_hz": channel.frequency_hz}
                reading["wa_mm"] = None if channel.clipped or channel.dead else channel.wa_mm
                reading["clipped"] = "yes" if channel.clipped else "no"
                reading["left_out"] = "dead" if channel.dead else "gap" if channel.gap else ""
                rows.append(place | reading)
            if sensor.band == "HH":
                rows.append(place | {"duration_s": record.duration_s})
    return rows


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def site_terms(scale, own_terms):
    sign = 1 if scale["site_terms"]["sign"] == "subtract" else -1
    return {code: sign * term for code, term in scale["site_terms"]["stations"].items()} | own_terms


def in_network(event, scale):
    if scale["formula"] == "local":
        stations = {each.station: each.magnitude for each in event.stations if each.magnitude is not None}
        return by_hand.Outcome(event.magnitude, event.count, stations, {at.station for at in event.stations if at.used})
    stations = {each.station: each.md for each in event.stations if each.md is not None}
    return by_hand.Outcome(
        event.md, event.md_count, stations, {at.station for at in event.stations if not at.md_reason}
    )


def in_table(event):
    stations = {each.station: each.magnitude for each in event.stations if each.magnitude is not None}
    return by_hand.Outcome(event.magnitude, event.count, stations, {at.station for at in event.stations if at.used})


def assert_same(found, expected, where):
    assert (found.used, found.count) == (expected.used, expected.count), where
    assert found.stations == pytest.approx(expected.stations, abs=ROUNDING), where
    assert found.magnitude == pytest.approx(expected.magnitude, abs=ROUNDING), where


def assert_all_agree(folder, local, duration, own_terms, exports):
    """The network, its folder, its exports and a table of its records all give what the rules give by hand."""
    use_scales(folder, local, duration, own_terms)
    quiet, paths = api.Reporter(), {"folder": folder}
    with api.open_network(folder, reporter=quiet) as network:
        bulletin = network.bulletin()
        for name in exports:
            paths[name] = network.export(folder / f"export.{name}", name).output
    rows = rows_of(bulletin.records)
    events = {event.event: event for event in bulletin.events}
    sources = {name: api.read_readings(path, reporter=quiet) for name, path in paths.items()}
    for scale in (local, duration):
        terms = [{"site_term": own_terms.get(row["station"])} for row in rows]
        terms = [each | {"site_term_scale": "" if each["site_term"] is None else scale["name"]} for each in terms]
        table = write_rows(folder / "table.csv", [row | each for row, each in zip(rows, terms, strict=True)])
        sources["table"] = api.read_readings(table, reporter=quiet)
        right = {
            name: by_hand.event_magnitude(
                scale, [row for row in rows if row["event"] == name], site_terms(scale, own_terms)
            )
            for name in assorted.SOURCES
        }
        for name, expected in right.items():
            assert_same(in_network(events[name], scale), expected, f"{scale['name']} of {name} in the network")
        for source, readings in sources.items():
            found = {
                each.event: each for each in api.compute(readings, folder / f"{scale['name']}.toml", reporter=quiet)
            }
            for name, expected in right.items():
                assert_same(in_table(found[name]), expected, f"{scale['name']} of {name} from the {source}")


def test_the_records_have_every_flaw_that_they_were_meant_to_have(folder):
    shutil.copy(folder / "original.toml", folder / "network.toml")
    with api.open_network(folder) as network:
        rows = [row for row in rows_of(network.bulletin().records) if "component" in row]
    flaws = {
        (row["station"], row["component"], row["left_out"] or "clipped")
        for row in rows
        if not row["wa_mm"] or row["left_out"]
    }
    assert flaws == {
        ("NCLIP", "HHN", "clipped"),
        ("ZCLIP", "HHZ", "clipped"),
        *(("TWO", f"HH{each}", "clipped") for each in "ZNE"),
        ("NDEAD", "HHN", "dead"),
        *(("HDEAD", f"HH{each}", "dead") for each in "NE"),
        ("GAP", "HHE", "gap"),
    }


@settings(max_examples=20, phases=[Phase.generate])  # shrinking would take minutes
@given(local_scales(), duration_scales(), TERMS)
def test_a_network_and_a_table_agree_on_every_kind_of_scale(folder, local, duration, own_terms):
    assert_all_agree(folder, local, duration, own_terms, ["csv"])


@pytest.mark.long
@settings(max_examples=250)
@given(local_scales(), duration_scales(), TERMS)
def test_a_network_a_table_and_both_exports_agree_on_many_more_scales(folder, local, duration, own_terms):
    assert_all_agree(folder, local, duration, own_terms, ["csv", "quakeml"])


PLAIN = {
    **{
        "format_version": 1,
        "citation": "ours",
        "distance": "hypocentral",
        "average": "mean",
        "tables": {},
        "valid": {},
    },
    "site_terms": {"sign": "subtract", "unlisted": "use", "stations": {}},
}
LOCAL = PLAIN | {
    **{"name": "local", "formula": "local", "components": "horizontal-mean", "amplitude": "wa_mm"},
    "wood_anderson": {"magnification": 2800, "damping": 0.8},
    "coefficients": {"constant": 0.6, "spreading": 1.11, "absorption_per_km": 0.00189},
}
CODA = PLAIN | {"name": "coda", "formula": "duration", "coefficients": {"constant": -0.87, "log_duration": 2}}


@pytest.mark.parametrize("vertical", [{}, {"vertical_term": 0.18}], ids=["plain", "vertical_term"])
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_of_components_agrees_everywhere(folder, rule, vertical):
    exports = ["csv", "quakeml"] if vertical else ["csv"]
    assert_all_agree(folder, LOCAL | {"components": rule} | vertical, CODA, {"SOUND": 0.2}, exports)


def test_an_export_does_not_pass_off_a_spoiled_channel_beside_one_that_is_out_of_range(folder):
    assert_all_agree(folder, LOCAL | {"valid": {"period_s": [0.15, 0.3]}}, CODA, {}, ["csv"])


def test_a_network_s_own_duration_terms_end_probation_in_its_readings_too(folder):
    waiting = {"site_terms": {"sign": "subtract", "unlisted": "probation", "stations": {}}}
    assert_all_agree(folder, LOCAL, CODA | waiting, {"SOUND": 0.2}, ["csv"])


@pytest.mark.parametrize(
    "place",
    [
        {"epicentral_km": 111.3},
        {"hypocentral_km": 111.3},
        {"latitude": 0, "longitude": 0, "station_latitude": 0, "station_longitude": 1},
    ],
    ids=["epicentral", "hypocentral", "coordinates"],
)
def test_a_duration_scale_without_distance_still_has_its_range(write, place):
    scale = write("coda.toml", tomlkit.dumps(CODA | {"distance": "none", "valid": {"distance_km": [0, 100]}}))
    assert api.station_magnitude(scale, duration_s=100, epicentral_km=99).magnitude == 3.13
    assert api.station_magnitude(scale, duration_s=100, **place).magnitude is None
