"""Decides when a recipient is told something: at once, after a minute's wait for more, or in a digest."""

import time
from collections.abc import Sequence

from recorder_sync.base.times import SECOND_NS
from recorder_sync.network.alert_facts import Facts, Subject
from recorder_sync.network.folder import Network
from recorder_sync.network.outbox import Alert, AlertState
from recorder_sync.output.alert_words import digest_lines
from recorder_sync.service.alerts.changes import has_risen, is_as_grave, is_larger, levels_differ

FOLLOW_UP_NS = 60 * SECOND_NS  # the records, the verdict and the location come one by one, and make one message

_HOUR_NS = 3600 * SECOND_NS
_ALERTS_PER_EARTHQUAKE = 2  # its alarm, and its verdict
_GATHERING_NS, _BETWEEN_DIGESTS_NS = 600 * SECOND_NS, 1800 * SECOND_NS


def tell(network: Network, recipient: str, facts: Facts, lines: Sequence[str], story: Sequence[Alert] = ()) -> None:
    """Stores an alert, which goes on with `story` and supersedes what is unsent of that. Call it in a transaction."""
    outbox, now_ns = network.store.outbox, time.time_ns()
    lately = [each for each in outbox.let_through(recipient, now_ns - _HOUR_NS) if each.subject is not Subject.DIGEST]
    # It takes the place of an alert that has reached nobody, and so adds nothing to the recipient's load.
    replaced = [each for each in story if each.state is AlertState.WAITING and not any(d.sent for d in each.deliveries)]
    has_gone = any(each.deliveries for each in story)
    stands_out = _stands_out(facts, story, lately, network.file.alerts_per_hour)
    is_urgent = has_risen(story[-1].facts, facts) if has_gone and not facts.recorder else stands_out
    is_urgent |= any(each.is_urgent for each in replaced)
    has_room = sum(each.subject is not Subject.TEST for each in lately) < network.file.alerts_per_hour
    is_put_right = has_gone and levels_differ(story[-1].facts, facts)
    if is_urgent or stands_out or replaced or has_room or is_put_right:
        is_follow_up = has_gone and not is_urgent and not facts.recorder
        due_ns = min([now_ns + FOLLOW_UP_NS * is_follow_up, *(each.due_ns for each in replaced)])
        state, superseded = AlertState.WAITING, list(story)
    else:
        state, superseded = AlertState.HELD, [each for each in story if each.state is AlertState.HELD]
        due_ns = min([now_ns + _GATHERING_NS, *(each.due_ns for each in superseded)])
    outbox.close(superseded, AlertState.SUPERSEDED)
    number = outbox.add(recipient, facts, lines, state, due_ns, is_urgent)
    outbox.join([number, *{each.story for each in story}])


def _stands_out(facts: Facts, story: Sequence[Alert], lately: Sequence[Alert], per_hour: float) -> bool:
    """Whether it must not be held, however much the recipient has been sent `lately`."""
    if facts.subject is Subject.TEST:
        return True
    told = [each for each in lately if each.subject is not Subject.TEST]
    if facts.subject is Subject.SILENCE:  # once an hour, since a link may come and go
        is_repeat = any(each.subject is Subject.SILENCE and each.facts.recorder == facts.recorder for each in told)
        return bool(facts.facility) and not is_repeat
    if facts.event and is_larger(facts.event, [each.facts.event for each in told if each.facts.event]):
        return True
    if _is_recent(facts, time.time_ns()):  # a card's old alarms must not use up the allowance of new ones
        told = [each for each in told if _is_recent(each.facts, each.made_ns)]
    alike = {each.story for each in told if is_as_grave(each.facts, facts)}
    is_told = any(each.story in alike for each in story)
    return bool(facts.reached) and not is_told and len(alike) < per_hour / _ALERTS_PER_EARTHQUAKE


def _is_recent(facts: Facts, at_ns: int) -> bool:
    return abs(at_ns - facts.end_ns) < _HOUR_NS


def make_digests(network: Network, is_last_chance: bool) -> None:
    """Folds each recipient's held alerts into one, when that is due. A command that is ending gathers no longer."""
    store, now_ns = network.store, time.time_ns()
    for recipient, due_ns in store.outbox.holding().items():
        if now_ns < due_ns <= now_ns + _GATHERING_NS and not is_last_chance:
            continue
        if any(
            each.subject is Subject.DIGEST for each in store.outbox.let_through(recipient, now_ns - _BETWEEN_DIGESTS_NS)
        ):
            continue
        with store.transaction():
            if held := [each for each in store.outbox.in_state(AlertState.HELD) if each.recipient == recipient]:
                stories = (store.outbox.story_of(each) for each in held if not each.facts.recorder)
                follow_ups = sum(any(each.may_be_known for each in story) for story in stories)
                store.outbox.close(held, AlertState.IN_DIGEST)
                facts = Facts(subject=Subject.DIGEST, start_ns=now_ns, end_ns=now_ns)
                lines = digest_lines(held, follow_ups, network.file.zone)
                store.outbox.add(recipient, facts, lines, AlertState.WAITING, now_ns, is_urgent=False)
