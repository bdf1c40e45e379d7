"""A recorder that falls silent, and its return."""

import pytest

HOUR_S = 3600


@pytest.fixture
def calls_after(dam, clock):
    """calls_after(hours, ...) makes a pull after each pause, and returns how many alerts had come by each."""
    dam.pull("DAM", "NTH")

    def run(*pauses_h):
        counts = []
        for pause_h in pauses_h:
            clock.advance(pause_h * HOUR_S)
            dam.pull("DAM", "NTH")
            counts.append(len(dam.inbox.posts))
        return counts

    return run


def test_silence_and_return_are_each_told_once(dam, calls_after):
    dam.rule("silent = true")
    dam.dead.add("DAM")
    assert calls_after(1, 2.5, 2.5, 1.1, 9) == [0, 0, 0, 1, 1]
    dam.dead.clear()
    assert calls_after(1, 1) == [2, 2]
    silent, back = dam.inbox.headlines
    assert (silent[:43], silent[-5:]) == ("SILENT XX.DAM: no answer since 24 Dec 12:01", ", 6 h")
    assert (back[:12], back[-15:]) == ("BACK XX.DAM:", "silent for 16 h")
    assert "cannot raise an alert for Dam" in dam.inbox.posts[0]["message"]


def test_the_hosts_own_downtime_is_no_silence(dam, calls_after):
    dam.rule("silent_hours = 2")
    dam.dead |= {"DAM", "NTH"}
    assert calls_after(100, 100, 0.1) == [0, 0, 0]  # its modem goes off before it, and comes on after
    dam.dead.clear()
    assert calls_after(0.1) == [0]


def test_a_rule_with_a_facility_watches_only_its_stations(dam, calls_after):
    dam.rule('silent_hours = 0\nfacility = "Dam"')
    dam.dead |= {"DAM", "NTH"}
    assert (calls_after(0), dam.inbox.headlines[0][:13]) == ([1], "SILENT XX.DAM")


def test_a_swarm_holds_back_no_first_silence_at_a_facility_but_a_link_that_comes_and_goes(dam, calls_after):
    dam.edit("time_zone", "alerts_per_hour = 1\ntime_zone")
    dam.rule()
    dam.rule("silent_hours = 0")
    dam.alarm(at_s=600)
    dam.send()
    for dead in ({"DAM", "NTH"}, set(), {"DAM"}, set(), {"DAM"}):
        dam.dead = dead
        calls_after(0.01)
    assert [each[:13] for each in dam.inbox.headlines if not each.startswith("DIGEST")][1:] == ["SILENT XX.DAM"]


def test_after_an_outage_the_last_word_on_a_silent_recorder_is_not_that_it_is_back(dam, calls_after):
    dam.rule("silent_hours = 0")
    dam.dead = {"DAM"}
    calls_after(0)
    dam.inbox.status, dam.dead = 503, set()
    calls_after(2)
    dam.dead = {"DAM"}
    calls_after(0.01)
    dam.inbox.status = 200
    assert dam.send() == []
    assert dam.inbox.headlines[-1].startswith("SILENT XX.DAM")
