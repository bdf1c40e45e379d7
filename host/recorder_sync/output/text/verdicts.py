"""Facilities' verdicts and boards' alarms, as lines for a terminal."""

from collections.abc import Sequence

from recorder_sync.network.alarms import Alarm
from recorder_sync.output.verdict_words import alarm_sentence, verdict_sentences
from recorder_sync.shaking.results import FacilityVerdict

_RULE = "!" * 100


def verdict_lines(verdict: FacilityVerdict) -> list[str]:
    """The headline, with the other sentences indented under it."""
    headline, *others = verdict_sentences(verdict)
    return [headline, *(f"  {each}" for each in others)]


def attention_lines(verdicts: Sequence[FacilityVerdict], alarms: Sequence[Alarm], zone: str | None) -> list[str]:
    """A block that stands out above a command's other lines, or nothing if there is nothing to put in it."""
    lines = [line for verdict in verdicts for line in verdict_lines(verdict)]
    lines += [alarm_sentence(alarm, zone) for alarm in alarms]
    return [_RULE, *lines, _RULE, ""] if lines else []
