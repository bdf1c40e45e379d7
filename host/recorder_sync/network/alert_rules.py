"""The network file's [[alert]] entries: who is told of what."""

import difflib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import Fields
from recorder_sync.network.facilities import Facility
from recorder_sync.network.judgement import Kind

RECIPIENTS_FILE = "recipients.toml"  # in keys/
ALERTS_PER_HOUR = 6

_EVENT_KEYS, _SILENCE_KEYS = ("magnitude", "within_km", "kinds"), ("silent", "silent_hours")


@dataclass(frozen=True, kw_only=True)
class LevelRule:
    """Chooses shaking that has exceeded one of these `levels`, or may have. None stands for any facility or level."""

    to: tuple[str, ...]
    facility: Facility | None
    levels: tuple[str, ...] | None


@dataclass(frozen=True, kw_only=True)
class EventRule:
    """Chooses events of these `kinds`, of at least that `magnitude`, and `within_km` of the facility."""

    to: tuple[str, ...]
    facility: Facility | None
    magnitude: float | None
    within_km: float | None
    kinds: tuple[Kind, ...]


@dataclass(frozen=True, kw_only=True)
class SilenceRule:
    """Chooses the recorders that have not answered for so many `hours`: all of them, or those of one facility."""

    to: tuple[str, ...]
    facility: Facility | None
    hours: float


Rule = LevelRule | EventRule | SilenceRule


def is_recipient_name(text: str) -> bool:
    """Whether it is a plain name. Anything else may be a URL with a password in it, and is never shown."""
    return bool(re.fullmatch(r"\w[\w .-]{0,39}", text))


def recipients_of(rules: Sequence[Rule]) -> list[str]:
    return list(dict.fromkeys(name for rule in rules for name in rule.to))


def read_rules(fields: Fields, facilities: Sequence[Facility], silent_hours: float) -> tuple[Rule, ...]:
    """Reads the entries from a network file's top table. `silent_hours` serves a rule that gives no time of its own."""
    if _holds_url(fields.values().get("alert")):  # first, since other errors quote the value
        entries = fields.tables("alert") if isinstance(fields.values()["alert"], list) else []
        entry = next((each for each in entries if _holds_url(each.values())), fields)
        raise entry.error(f"an alert rule holds a URL; put that in keys/{RECIPIENTS_FILE}, and its name in 'to'")
    return tuple(_rule(entry, facilities, silent_hours) for entry in fields.tables("alert"))


def _holds_url(value: object) -> bool:
    return "://" in str(value)


def _rule(entry: Fields, facilities: Sequence[Facility], silent_hours: float) -> Rule:
    entry.allow("to", "facility", "levels", *_EVENT_KEYS, *_SILENCE_KEYS)
    to, facility = _recipients(entry), _facility(entry, facilities)
    for key in ("levels", "kinds"):
        if key in entry and not entry.texts(key):
            raise entry.error(f"'{key}' is empty, so the rule would choose nothing")
    by_level, by_event, by_silence = (
        next((key for key in keys if key in entry), None) for keys in (("levels",), _EVENT_KEYS, _SILENCE_KEYS)
    )
    if len(given := [key for key in (by_level, by_event, by_silence) if key]) > 1:
        raise entry.error(f"'{given[0]}' and '{given[1]}' choose different things; give each an [[alert]] of its own")
    if by_event:
        return _event_rule(entry, to, facility)
    if by_silence:
        if not entry.flag("silent", True):
            raise entry.error("'silent' is false, so the rule would choose nothing")
        return SilenceRule(to=to, facility=facility, hours=entry.number("silent_hours", 0, 1e6, silent_hours))
    if not (by_level or facility):
        raise entry.error("the rule chooses nothing; give it a facility, levels, a magnitude or silent = true")
    return _level_rule(entry, to, facility, facilities)


def _recipients(entry: Fields) -> tuple[str, ...]:
    names = entry.values().get("to")
    if not (isinstance(names, list) and names and all(isinstance(n, str) and is_recipient_name(n) for n in names)):
        raise entry.error(f"'to' must list names from keys/{RECIPIENTS_FILE}, such as [\"duty\"], and no addresses")
    return tuple(dict.fromkeys(names))


def _facility(entry: Fields, facilities: Sequence[Facility]) -> Facility | None:
    if "facility" not in entry:
        return None
    name = entry.text("facility").strip()
    if found := next((each for each in facilities if each.name.casefold() == name.casefold()), None):
        return found
    raise _unknown(entry, "facility", name, [each.name for each in facilities], "a [[facility]]")


def _level_rule(entry: Fields, to: tuple[str, ...], facility: Facility | None, every: Sequence[Facility]) -> LevelRule:
    known = [level.name for each in ([facility] if facility else every) for level in each.levels]
    for name in entry.texts("levels"):
        if name not in known:
            raise _unknown(entry, "levels", name, known, f"a level of {facility.name if facility else 'any facility'}")
    if facility and not known:
        raise entry.error(f"'facility' is {facility.name!r}, which has no levels, so the rule would choose nothing")
    return LevelRule(to=to, facility=facility, levels=tuple(entry.texts("levels")) or None)


def _event_rule(entry: Fields, to: tuple[str, ...], facility: Facility | None) -> EventRule:
    if "within_km" in entry and not facility:
        raise entry.error("'within_km' is a distance from a facility, so the rule must name one")
    kinds = [name.strip().lower() for name in entry.texts("kinds")]
    for name in kinds:
        if name not in list(Kind):
            raise _unknown(entry, "kinds", name, [kind.value for kind in Kind], "a kind of event")
    return EventRule(
        to=to,
        facility=facility,
        magnitude=entry.number("magnitude", -10, 10) if "magnitude" in entry else None,
        within_km=entry.number("within_km", 0.001, 20_000) if "within_km" in entry else None,
        kinds=tuple(map(Kind, kinds)) or (Kind.EARTHQUAKE,),
    )


def _unknown(entry: Fields, key: str, name: str, known: Collection[str], what: str) -> RecorderSyncError:
    near = difflib.get_close_matches(name, known, 1)
    hint = f"did you mean {near[0]!r}?" if near else "the choices are " + ", ".join(dict.fromkeys(known))
    return entry.error(f"'{key}' has {name!r}, which is not {what}; {hint if known else 'the file has none'}")
