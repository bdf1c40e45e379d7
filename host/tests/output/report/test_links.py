"""What the first page, and the page of an aftershock, say of a facility's other verdicts."""

import lxml.html
import pytest

from test_support.facility import CREST, add_dam, add_event, sine


@pytest.fixture
def report(cli, network):
    """report(*options) writes the report, and gives a function that finds the words at an XPath in one of its pages."""

    def find(pattern, xpath):
        (path,) = network.folder.glob(f"report/{pattern}.html")
        return [" ".join(each.text_content().split()) for each in lxml.html.parse(path).xpath(xpath)]

    def run(*options):
        assert cli("report", "--network", network.folder, *options).status == 0
        return find

    return run


def test_aftershocks_do_not_hide_the_main_shock(network, report):
    add_dam(network)
    CREST.send_alarm(network, 0.6, exceeded=0b11, at_s=0)
    for number in range(1, 9):
        CREST.send_alarm(network, 0.06, exceeded=0b01, at_s=600 * number)
    find = report()
    small, large = "! EXCEEDED inspect; not known for evacuate", "! EXCEEDED inspect, evacuate"
    assert find("index", "//section//td[2]") == [large] + [small] * 6
    assert find("facilities/*/*-012000-*", "//header/p/a") == ["Thu 24 Dec 2026, 00:00:00 UTC"]
    assert find("facilities/*/*-000000-*", "//header/p/a") == []


@pytest.mark.parametrize(("days", "first"), [(29, "Thu 24 Dec 2026, 00:00"), (31, "Sun 24 Jan 2027, 01:10")])
def test_the_strongest_recent_shaking_leads_though_later_shaking_passed_the_same_level(network, report, days, first):
    add_dam(network)
    CREST.send_alarm(network, 0.3, exceeded=0b01, at_s=0)
    for number in range(1, 8):
        CREST.send_alarm(network, 0.06, exceeded=0b01, at_s=86400 * days + 600 * number)
    find = report()
    assert find("index", "//section//td[1]")[0].startswith(first)
    assert ("The first is the gravest" in find("index", "//section/p")[0]) == (days < 30)


def test_the_first_page_does_not_pass_over_a_level_that_clipping_hides(network, report):
    add_dam(network)
    CREST.but(full_scale_g=0.1).record(network, sine(0.6))
    assert report()("index", "//section//td[2]") == ["! EXCEEDED inspect; may have exceeded evacuate"]


@pytest.mark.parametrize("choice", [("--latest", "1"), ("--event", "after"), ("--from", "2026-12-24")])
def test_an_aftershock_that_is_chosen_alone_still_tells_of_the_main_shock(network, report, choice):
    add_dam(network)
    CREST.send_alarm(network, 0.6, exceeded=0b11, at_s=-7200)
    CREST.send_alarm(network, 0.06, exceeded=0b01, at_s=-3600)
    CREST.record(network, sine(0.01))
    add_event(network, "after", 11, east_km=3)
    find = report(*choice)
    for page in ("index", "facilities/*", "facilities/*/*"):
        (note,) = find(page, "//p[@class='warning'][span][not(a)]")
        assert note.endswith("leaves out: Wed 23 Dec 2026, 22:00:00 UTC, ! EXCEEDED inspect, evacuate")


def test_a_mistyped_station_is_warned_of_since_its_shaking_gets_no_page(cli, network):
    add_dam(network, ["CRTS"])
    CREST.record(network, sine(0.2))
    assert "did you mean XX.CRST?" in cli("report", "--network", network.folder).err
