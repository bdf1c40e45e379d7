"""Which shaking gets a facility's page. The fixture `dam` says what shook."""

import lxml.html
import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.bulletin.selection import Selection
from recorder_sync.bulletin.standing import standing_events
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.output.report.site import write_report
from test_support.signals import START

FACILITY = """
[[facility]]
name = "{}"
latitude = {}
longitude = 145.84
stations = ["XX.GONE"]
levels = [{{ name = "inspect", pga_g = 0.05 }}]
"""


def drawn(folder, facility="*"):
    return sorted(each.stem.split("-")[0] for each in folder.glob(f"report/facilities/{facility}/*.html"))


@pytest.mark.parametrize(
    ("choice", "pages"),
    [
        ({}, ["first", "second", "shaking"]),
        ({"ids": ["first"]}, ["first"]),
        ({"latest": 1}, ["second", "shaking"]),
        ({"latest": 1, "end_ns": (START + 60).ns}, ["first"]),
        ({"start_ns": (START + 80).ns}, ["second", "shaking"]),  # the ground still shook from `second`
        ({"start_ns": (START + 140).ns, "latest": 5}, ["shaking"]),
        ({"published": True}, ["second"]),
    ],
)
def test_the_choice_of_events_also_chooses_the_shaking(cli, dam, choice, pages):
    cli("publish", "second", "--network", dam)
    with Network(dam, Reporter()) as network:
        entries = (chosen := Selection(**choice)).entries(network.store.catalogue)
        events = standing_events(network, choose_method(network), entries, Reporter())
        index = write_report(dam / "report", network, events, Reporter(), chosen).index
    assert drawn(dam) == pages
    assert ("may be other verdicts" in index.read_text("utf-8")) == bool(choice)
    for path in index.parent.rglob("*.html"):
        assert all((path.parent / each).exists() for each in lxml.html.parse(path).xpath("//@href") if each[0] != "#")


def test_noise_gets_a_page_only_if_it_could_reach_a_level(on, recorded):
    def drawn_with(pga_g):
        facility = FACILITY.format("dam", -30).replace("XX.GONE", "XX.DAM").replace("0.05", pga_g)
        (recorded / "network.toml").write_text(text + facility)
        on("report")
        return len(drawn(recorded))

    text = (recorded / "network.toml").read_text()
    assert drawn_with("0.05") == 2
    on("review", "latest", "--tag", "noise")
    assert (drawn_with("0.05"), drawn_with("0.000001")) == (1, 2)


def test_noise_that_raised_an_alarm_keeps_its_page_when_the_levels_are_raised(cli, dam):
    cli("review", "first", "--tag", "noise", "--network", dam)
    text = (dam / "network.toml").read_text()
    levels = text[text.index("levels = [") : text.index("[[station]]")]
    (dam / "network.toml").write_text(text.replace(levels, 'levels = [{ name = "breach", pga_g = 5 }]\n'))
    assert cli("report", "--network", dam).status == 0
    assert drawn(dam) == ["first", "second", "shaking"]


def test_silence_gets_a_page_only_for_an_event_that_is_near_for_its_size(on, recorded):
    """An ML 2 is at 37.72 S, and reaches 10 km. An ML 1 is somewhere within 8 km of DAM, at 37.70 S 145.80 E."""
    with (recorded / "network.toml").open("a") as file:
        file.write(FACILITY.format("near", -37.74) + FACILITY.format("middle", -37.80) + FACILITY.format("far", -37.9))
    on("report")
    assert [len(drawn(recorded, name)) for name in ("near", "middle", "far")] == [2, 1, 0]
    index = lxml.html.parse(recorded / "report/index.html")
    near, _, far = (each.text_content() for each in index.xpath("//section"))
    assert ("NOT KNOWN" in near, "2 could not be judged" in near) == (True, True)
    assert "does not mean that nothing shook" in far


def test_the_command_passes_its_choice_on(cli, dam):
    assert cli("report", "--event", "first", "--network", dam).out.startswith("Wrote 1 event and 1 verdict to ")
    assert drawn(dam) == ["first"]
