"""What bulletins have in common: the names of amplitudes, and distances that only some lines carry."""

import re
from collections import Counter
from collections.abc import Sequence

from recorder_sync.base import times
from recorder_sync.magnitude.readings.model import Entry, Event, Readings, from_events
from recorder_sync.magnitude.reasons import NO_REASON, Why

_NAMED_WAVES = (
    (r"I?AML.*|AMPL|ML[A-Z]?|WAS|WASF", "local"),
    (r"I?AMB|AB|MB|AMPB", "body"),
    (r"I?AMS(_20)?|AS|MS(_20)?|AMPS|LR", "surface"),
)
_OF_NO_SCALE = r"IV.*|.*_BB|.*\(BB\)|A[MT]?[PS][GN]|MW.*|ME|SNR|PG[AV].*"
_SURFACE_PERIOD_S = 10
_UNMARKED = Why.MARKED("it is not marked for a magnitude, as others of this event are")


def named_wave(name: str) -> str | None:
    """Returns the kind of scale that a bulletin's amplitude of this name is meant for.

    That is "" if it is meant for none of our scales, and None if the name does not say.
    """
    if name == "mB" or re.fullmatch(_OF_NO_SCALE, name.upper()):
        return ""
    return next((wave for pattern, wave in _NAMED_WAVES if re.fullmatch(pattern, name.upper())), None)


def set_wave(entry: Entry, names: Sequence[str], phase: str) -> None:
    """Sets which kind of scale an amplitude is for: by the first name that says, or else by phase and period."""
    for name in names:
        if (wave := named_wave(name)) is not None:
            entry.wave, entry.left_out = wave, entry.left_out or (NO_REASON if wave else Why.FOR_NO_SCALE(name))
            return
    entry.wave_is_guessed = True
    long_period = (entry.values.get("period_s") or 0) >= _SURFACE_PERIOD_S
    entry.wave = "surface" if long_period else "body" if phase.upper().startswith("P") else "local"


def gather(place: str, events: Sequence[Event]) -> Readings:
    """A bulletin's events as readings, each event with an id of its own."""
    for event in events:
        named = {entry.wave for entry in event.entries if not entry.wave_is_guessed and not entry.left_out}
        for entry in event.entries:
            if entry.wave_is_guessed and entry.wave in named:
                entry.left_out = entry.left_out or _UNMARKED
    seen: Counter[str] = Counter()
    names = []
    for number, event in enumerate(events, 1):
        name = event.name or (str(number) if event.time_ns is None else times.iso(event.time_ns))
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return from_events(place, events, names)
