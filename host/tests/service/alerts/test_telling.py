"""A swarm floods nobody, and hides nothing grave."""

from dataclasses import replace

from recorder_sync.network.alert_facts import EventFacts, Facts, Subject
from recorder_sync.network.judgement import Kind
from recorder_sync.service.alerts import Alerter
from recorder_sync.service.alerts.telling import tell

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


def test_an_alarm_of_now_waits_for_no_limit(dam):
    dam.edit("time_zone", "alerts_per_hour = 1\ntime_zone")
    dam.rule()
    for at_s in (-200, -100, 0):
        dam.alarm(at_s)
    assert (dam.send(), dam.states) == ([], ["sent"] * 3)


def test_a_cards_old_alarms_are_limited_but_for_a_higher_level(dam):
    dam.edit("time_zone", "alerts_per_hour = 2\ntime_zone")
    dam.rule()
    for day, levels in enumerate((1, 1, 1, 3, 1, 1)):
        dam.alarm((day - 30) * 86400, levels)
    assert dam.send() == []
    assert dam.states == ["sent", "sent", "in_digest", "sent", "in_digest", "in_digest", "sent"]
    assert dam.inbox.headlines[-1] == "DIGEST of 3 alerts since 26 Nov 11:00:00 AEDT: 3 over a level"
