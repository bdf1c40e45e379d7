"""How much must have changed before somebody is told again, and what is too grave to be held back."""

from collections.abc import Sequence

from recorder_sync.events.location.plane import apart_km
from recorder_sync.instrument.setup import Site
from recorder_sync.network.alert_facts import EventFacts, Facts, ShakingFacts

_MATERIAL_MAGNITUDE, _CLEARLY_LARGER = 0.3, 0.5
_MATERIAL_PGA, _CLEARLY_HARDER = 1.5, 2.0  # ratios
_MATERIAL_MOVE_KM, _LEAST_MOVE_KM, _MOVE_SHARE = 5.0, 0.5, 0.25  # the share is of the distance from the facility
_ROUNDING = 1e-9


def adds_to(before: Facts, now: Facts) -> bool:
    """Whether something is known now that was not: a measured verdict, the event, its size or its place."""
    if now.shaking:
        if not before.shaking or now.shaking.is_measured > before.shaking.is_measured:
            return True
        is_settled = now.shaking.is_known > before.shaking.is_known and not now.shaking.reached
        if is_settled or _has_new_level(before.shaking, now.shaking):
            return True
        if now.shaking.is_measured and now.shaking.is_known > before.shaking.is_known:
            return True
        if _has_settled_a_level(before.shaking, now.shaking) or _ratio(now.shaking, before.shaking) >= _MATERIAL_PGA:
            return True
    if not (now.event and before.event):
        return bool(now.event)
    old, new = before.event, now.event
    is_sized = new.magnitude is not None and (old.magnitude is None or old.may_be_larger > new.may_be_larger)
    return is_sized or bool(new.epicentre and not old.epicentre)


def contradicts(before: Facts, now: Facts) -> bool:
    """Whether something that was said no longer holds. A value that was given as a lower bound is free to rise."""
    if (was := before.shaking) and (shaking := now.shaking):
        if set(was.exceeded) - set(shaking.exceeded) or set(was.reached) - set(shaking.reached):
            return True
        if was.is_known and (not shaking.is_known or _has_new_level(was, shaking)):
            return True
        if was.is_measured and was.unknown and set(shaking.unknown) - set(was.unknown):
            return True
        is_final = was.is_measured and was.is_known and not was.lower_bound
        if _ratio(was, shaking) >= _MATERIAL_PGA or (is_final and _ratio(shaking, was) >= _MATERIAL_PGA):
            return True
    return bool(before.event and (not now.event or _event_differs(before.event, now.event)))


def _event_differs(old: EventFacts, new: EventFacts) -> bool:
    if old.kind is not new.kind or new.may_be_larger > old.may_be_larger:
        return True
    if old.magnitude is not None and (
        new.magnitude is None or abs(new.magnitude - old.magnitude) >= _MATERIAL_MAGNITUDE - _ROUNDING
    ):
        return True
    if not (old.epicentre and new.epicentre):
        return bool(old.epicentre)
    distances_km = [each.distance_km for each in (old, new) if each.distance_km is not None]
    most_km = max(_MOVE_SHARE * min(distances_km), _LEAST_MOVE_KM) if distances_km else _MATERIAL_MOVE_KM
    return apart_km(Site(*old.epicentre), Site(*new.epicentre)) >= most_km


def levels_differ(before: Facts, now: Facts) -> bool:
    def levels(facts: Facts) -> tuple[set[str], set[str]]:
        return (set(facts.shaking.exceeded), set(facts.shaking.reached)) if facts.shaking else (set(), set())

    is_settled = bool(before.shaking and now.shaking and _has_settled_a_level(before.shaking, now.shaking))
    return is_settled or levels(before) != levels(now)


def has_risen(before: Facts, now: Facts) -> bool:
    """Whether one earthquake has reached a further level, or has turned out to be clearly larger."""
    if now.shaking and now.shaking.reached and (not before.shaking or _has_new_level(before.shaking, now.shaking)):
        return True
    return bool(now.event and before.event and _is_sized(before.event) and is_larger(now.event, [before.event]))


def is_as_grave(told: Facts, now: Facts) -> bool:
    """Whether shaking that was told had every level of this, and not clearly less PGA, at the same facility.

    A board's alarm is no match for a measured verdict, since it gives an early peak and may be false.
    """
    if not (told.shaking and now.shaking and told.facility == now.facility):
        return False
    is_harder = _ratio(now.shaking, told.shaking) >= _CLEARLY_HARDER
    is_surer = now.shaking.is_measured > told.shaking.is_measured
    return not (is_harder or is_surer or _has_new_level(told.shaking, now.shaking))


def is_larger(event: EventFacts, told: Sequence[EventFacts]) -> bool:
    """Whether it is clearly larger than the last of those `told` that has a size, or is the first to have one."""
    if not (sized := list(filter(_is_sized, told))):
        return _is_sized(event)
    if event.may_be_larger > sized[-1].may_be_larger:
        return True
    last = next((each.magnitude for each in reversed(sized) if each.magnitude is not None), None)
    return event.magnitude is not None and (last is None or event.magnitude >= last + _CLEARLY_LARGER - _ROUNDING)


def _is_sized(event: EventFacts) -> bool:
    return event.magnitude is not None or event.may_be_larger


def _has_new_level(before: ShakingFacts, now: ShakingFacts) -> bool:
    return bool(set(now.exceeded) - set(before.exceeded) or set(now.reached) - set(before.reached))


def _has_settled_a_level(before: ShakingFacts, now: ShakingFacts) -> bool:
    """Whether a level that was said to be unknown has been judged."""
    return now.is_measured and bool(set(before.unknown) - set(now.unknown))


def _ratio(one: ShakingFacts, other: ShakingFacts) -> float:
    return one.pga_g / other.pga_g if one.pga_g and other.pga_g else 1
