"""A swarm floods nobody, and hides nothing grave."""

import re
import threading
from dataclasses import replace

import pytest

from recorder_sync import api
from recorder_sync.network.alert_facts import EventFacts, Facts, Subject
from recorder_sync.network.judgement import Kind
from recorder_sync.service.alerts import Alerter
from recorder_sync.service.alerts.telling import tell
from test_support.signals import START

EVENT = EventFacts(
    event="",
    kind=Kind.EARTHQUAKE,
    magnitude=None,
    may_be_larger=False,
    size="",
    epicentre=None,
    distance_km=None,
    place="",
)


def test_a_swarm_is_folded_into_digests_but_a_larger_earthquake_is_not(dam, clock):
    dam.rule("magnitude = 1")
    sizes = [2.0] * 10 + [2.4, 2.5, 2.9, 2.0, None] + [2.0] * 25
    with Alerter(dam.network, dam.reporter) as alerter:
        for number, size in enumerate(sizes):
            event = replace(EVENT, event=str(number), magnitude=size, may_be_larger=not size, size=f"ML {size}")
            facts = Facts(subject=Subject.EVENT, start_ns=number * 10**12, end_ns=number * 10**12, event=event)
            with dam.network.store.transaction():
                tell(dam.network, "duty", facts, [f"#{number}# of {size}"])
            clock.advance(60)
            alerter._reviewer.due = lambda can_wait: []  # these events are in no catalogue
            dam.settle(alerter)
        clock.advance(1800)
        dam.settle(alerter)
    alone = [each for each in dam.inbox.headlines if each.startswith("#")]
    assert alone == [*(f"#{number}# of 2.0" for number in range(6)), "#11# of 2.5", "#14# of None"]
    first, _ = (each for each in dam.inbox.headlines if each.startswith("DIGEST"))
    assert first.endswith("the largest event ML 2.9")
    everything = "\n".join(post["message"] for post in dam.inbox.posts)
    assert [everything.count(f"#{number}#") for number in range(len(sizes))] == [1] * len(sizes)


def _alarms(dam, clock, *options):
    """Raises an alarm every 35 s, and returns the words of those that went by themselves."""
    before = len(dam.inbox.posts)
    with Alerter(dam.network, dam.reporter) as alerter:
        for each in options:
            clock.advance(35)
            at_s = (clock.time_ns() - START.ns) / 1e9
            for notice in each if isinstance(each, list) else [each]:
                dam.alarm(at_s, **notice)
                alerter.hurry()
                while alerter.is_sending:
                    alerter.hurry()
    return [each.partition("AEDT: EXCEEDED ")[2] for each in dam.inbox.headlines[before:]]


def test_a_swarms_alarms_are_held_but_for_the_first_a_higher_level_and_harder_shaking(dam, clock):
    dam.rule()
    assert _alarms(dam, clock, *[{}] * 12) == ["inspect (0.06 g so far)"] * 6
    growing = [{"pga_g": pga_g} for pga_g in (0.06, 0.1, 0.13, 0.3)]
    assert _alarms(dam, clock, {"pga_g": 0.11}, growing, {}) == ["inspect (0.13 g so far)"]
    higher = [{}, {"levels": 0b11}]
    assert _alarms(dam, clock, *[higher, {}] * 4) == ["evacuate, inspect (0.06 g so far)"] * 3
    assert dam.send() == []
    wanted = r"DIGEST of 13 alerts .*: 13 over a level, at worst Dam EXCEEDED evacuate, inspect \(0.06 g so far\)"
    assert re.fullmatch(wanted, dam.inbox.headlines[-1])


@pytest.mark.long
def test_a_hundred_aftershocks_in_an_hour_are_eight_messages(dam, clock):
    dam.rule()
    with Alerter(dam.network, dam.reporter) as alerter:
        for number in range(100):
            dam.alarm(60 + 30 * number)
            dam.settle(alerter)
            clock.advance(30)
    assert [each.split()[0] for each in dam.inbox.headlines] == ["ALARM"] * 6 + ["DIGEST"] * 2


def test_a_digest_says_how_many_of_its_alerts_follow_up_earlier_ones(dam):
    dam.edit("time_zone", "alerts_per_hour = 1\ntime_zone")
    dam.rule("magnitude = 1")
    dam.pull("DAM")
    dam.review(tag="blast")
    assert (dam.send(), dam.inbox.headlines[-1].endswith(", 1 updated or corrected")) == ([], True)


def test_old_alarms_hold_back_no_new_one(dam, clock):
    dam.rule()
    for day in range(1, 9):
        dam.alarm(-day * 86400)
    dam.send()
    assert len(_alarms(dam, clock, *[{}] * 4)) == 3


def test_the_verdict_on_an_alarm_is_not_held_for_the_alarms_own_sake(dam):
    dam.edit("time_zone", "alerts_per_hour = 1\ntime_zone")
    dam.rule()
    dam.alarm(pga_g=1e-4)
    assert dam.send() == dam.pull("DAM") == []
    assert [each.split()[0] for each in dam.inbox.headlines] == ["ALARM", "UPDATE"]


def test_a_cards_old_alarms_are_limited_but_for_a_higher_level(dam):
    dam.edit("time_zone", "alerts_per_hour = 2\ntime_zone")
    dam.rule()
    for day, levels in enumerate((1, 1, 1, 3, 1, 1)):
        dam.alarm((day - 30) * 86400, levels)
    assert dam.send() == []
    assert dam.states == ["sent", "sent", "in_digest", "sent", "in_digest", "in_digest", "sent"]
    assert dam.inbox.headlines[-1].startswith("DIGEST of 3 alerts since 26 Nov 11:00:00 AEDT: 3 over a level, at")


class _Interrupt:
    def is_set(self):
        raise KeyboardInterrupt


def _stopped_pull(dam, stop):
    with api.open_network(dam.folder, reporter=dam.reporter) as network:
        network.keep_pulling("bench://NTH", every=1, stop=stop)


@pytest.fixture
def held(dam, clock):
    dam.edit("time_zone", "alerts_per_hour = 1\ntime_zone")
    dam.rule()
    assert (len(_alarms(dam, clock, {}, {})), dam.states) == (1, ["sent", "held"])


def test_a_pull_that_is_interrupted_sends_its_digest(dam, held):
    with pytest.raises(KeyboardInterrupt):
        _stopped_pull(dam, _Interrupt())
    assert (dam.inbox.headlines[-1][:17], dam.states) == ("DIGEST of 1 alert", ["sent", "in_digest", "sent"])


def test_a_server_that_hangs_does_not_keep_a_pull_from_stopping(dam, held, monkeypatch):
    monkeypatch.setattr("recorder_sync.service.alerts.alerter._PARTING_S", 0.05)
    dam.inbox.answering.clear()
    (stop := threading.Event()).set()
    _stopped_pull(dam, stop)
    assert (dam.states[-1], dam.reporter.warnings[-1].endswith("will send 1 waiting alert")) == ("waiting", True)


def test_a_server_that_hangs_does_not_keep_a_pull_that_is_interrupted_in_the_users_command(dam, monkeypatch):
    def interrupt(_event):
        raise KeyboardInterrupt

    monkeypatch.setattr("recorder_sync.service.alerts.alerter._PARTING_S", 0.05)
    monkeypatch.setattr("recorder_sync.service.alerts.sending.LONGEST_S", 10)
    dam.rule()
    dam.inbox.answering.clear()
    with pytest.raises(KeyboardInterrupt):
        dam.pull("DAM", on_event=interrupt)
    assert any(each.endswith("will send 1 waiting alert") for each in dam.reporter.warnings)
