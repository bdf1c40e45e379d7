"""The facilities' verdicts and the records' shaking, as lines for a terminal."""

from collections.abc import Sequence

from recorder_sync.base.words import counted
from recorder_sync.bulletin.shaking import Shaking
from recorder_sync.output.text.table import left, moment, number, right, table
from recorder_sync.output.text.verdicts import verdict_lines
from recorder_sync.output.verdict_words import alarm_sentence, figure, local_time
from recorder_sync.shaking.measured import LOWER_BOUND_FLAWS, Flaw
from recorder_sync.shaking.records import RecordShaking
from recorder_sync.shaking.results import Doubt, FacilityVerdict, Outcome

_MOST_IN_FULL = 3  # of the verdicts that call for no attention


def shaking_lines(found: Shaking, with_spectra: bool = False) -> list[str]:
    """The verdicts that call for attention come first, then the other verdicts, the alarms and the records."""
    others = [each for each in found.facilities if not each.needs_attention]
    blocks = [verdict_lines(each) for each in found.facilities if each.needs_attention]
    blocks += map(verdict_lines, others) if len(others) <= _MOST_IN_FULL else [_other_verdicts(others)]
    blocks.append([alarm_sentence(alarm, found.time_zone) for alarm in found.alarms])
    blocks.append(_records_lines(found.shaking))
    if with_spectra:
        blocks += [_spectra_lines(each) for each in found.shaking if each.pga_g is not None]
    return [line for block in blocks if block for line in ("", *block)][1:]


def _other_verdicts(verdicts: Sequence[FacilityVerdict]) -> list[str]:
    peaks_g = (max((each.pga_g for each in verdict.stations if each.pga_g), default=None) for verdict in verdicts)
    return [
        f"{counted(len(verdicts), 'verdict')} in which no level is known to have been exceeded",
        *table(
            left("facility", (each.facility for each in verdicts)),
            left("time", (local_time(each.start, each.time_zone) for each in verdicts)),
            left("event", (each.event or "-" for each in verdicts)),
            right("km", (number(each.distance_km, ".1f") for each in verdicts)),
            right("PGA g", map(_figure, peaks_g)),
            left("verdict", map(_briefly, verdicts)),
        ),
    ]


def _briefly(verdict: FacilityVerdict) -> str:
    if not verdict.levels:
        return "no levels"
    if verdict.outcome is Outcome.NOT_EXCEEDED:
        return "not exceeded"
    reasons = (f"{each.station} {each.reason}" for level in verdict.levels for each in level.stations if each.reason)
    return "NOT KNOWN: " + ", ".join(dict.fromkeys(reasons)).replace("_", " ")


def _records_lines(records: Sequence[RecordShaking]) -> list[str]:
    if not records:
        return ["No records."]
    lines = [
        f"{counted(len(records), 'record')}, each by its largest component",
        *table(
            left("station", map(_sensor, records)),
            left("onset (UTC)", (moment(each.onset, 2) for each in records)),
            left("event", (each.event or "-" for each in records)),
            right("PGA g", (_bounded(each, each.pga_g) for each in records)),
            right("PGV mm/s", (_bounded(each, each.pgv_mm_s) for each in records)),
            right("CAV g-s", (_bounded(each, each.cav_g_s) for each in records)),
            right("5-95% s", (number(each.duration_s, ".1f") for each in records)),
            right("MMI", (number(each.intensity, ".1f") for each in records)),
            left("", map(_remarks, records)),
        ),
    ]
    citation = next((each.intensity_citation for each in records if each.intensity_citation), None)
    return [*lines, f"MMI is the instrumental intensity of {citation}."] if citation else lines


def _sensor(record: RecordShaking) -> str:
    """The station, and the letters that its sensor's channels have in common."""
    return f"{record.station_id}.{record.location}.{record.channels[0].channel[:-1]}"


def _figure(value: float | None) -> str:
    return "-" if value is None else figure(value)


def _bounded(record: RecordShaking, value: float | None) -> str:
    is_short = record.reason not in (None, Doubt.PULSE, Doubt.GLITCH, Doubt.OTHER_EVENT)
    is_least = is_short or LOWER_BOUND_FLAWS & set(record.flaws)
    return (">" if is_least and value is not None else "") + _figure(value)


def _remarks(record: RecordShaking) -> str:
    remarks = [f"EXCEEDED {name}" for name in record.exceeded]
    remarks += [f"MAY HAVE EXCEEDED {name}" for name in record.may_have_exceeded]
    for flaw in record.flaws:
        codes = [each.channel for each in record.channels if flaw in each.flaws]
        remarks.append(" ".join([flaw.replace("_", " "), *(codes if len(codes) < len(record.channels) else ())]))
    if record.reason is Doubt.OTHER_EVENT:
        remarks.append("within a larger event's shaking")
    elif record.reason and not set(record.flaws) - {Flaw.PULSE} and record.reason is not Doubt.PULSE:
        remarks.append(record.reason)
    return ", ".join(remarks + [f"also holds {event}" for event in record.other_events])


def _spectra_lines(record: RecordShaking) -> list[str]:
    return [
        f"{_sensor(record)} at {moment(record.onset, 2)}: PSA in g, with {100 * record.damping:g}% damping",
        *table(
            right("period s", (f"{each:g}" for each in record.periods_s)),
            *(right(each.channel, map(_figure, each.psa_g)) for each in record.channels),
            right("RotD50", map(_figure, record.rotd50_g)),
        ),
    ]
