"""An outcome against its scenario."""

from typing import NamedTuple

import numpy as np

from hil_tests.rig import loop_back
from hil_tests.rig.scenario import CHANNEL_FLAGS, RECORD_FLAGS
from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_shared.waveform import CHUNK_FRAMES


class Check(NamedTuple):
    what: str
    expected: str
    found: str
    passed: bool


def checks_of(scenario, outcome, network, loop_back_counts=None):
    boots_s = outcome.boots_s
    records = [each for each in network.store.rehearsals() if each.summary.timing.setting in boots_s]
    timed = sorted(
        ((boots_s[each.summary.timing.setting] + each.time_ns / 1e9, each) for each in records), key=lambda x: x[0]
    )
    wanted_s, found_s = [each.onset_s for each in scenario.expected], [onset_s for onset_s, _ in timed]
    checks = [Check("records, by onset", _seconds(wanted_s), _seconds(found_s), len(wanted_s) == len(found_s))]
    is_looped_back = scenario.source == "loop-back"
    for expected in scenario.expected if timed else ():
        _, record = min(timed, key=lambda each: abs(each[0] - expected.onset_s))
        boot_s = boots_s[record.summary.timing.setting]
        peak_counts = expected.peak_counts or (loop_back_counts if is_looped_back else None)
        samples = network.samples(record)
        found = [*_summary_checks(record, expected, boot_s, peak_counts)]
        # Whether the board takes a square wave for clipped depends on where its edges fall between two samples.
        found.append(_flags_check(record, expected, ignored={"clipped"} if is_looped_back else set()))
        found.append(_waveform_check(record, samples, outcome.frames, boot_s))
        if is_looped_back:
            found += _loop_back_checks(record, samples, expected, scenario.signals)
        checks += [each._replace(what=f"at {expected.onset_s:g} s: {each.what}") for each in found]
    troubles = [str(note) for note in outcome.notes if note.is_trouble]
    if any(fault.kind == "power_cut" for fault in scenario.faults):
        checks.append(_same("with its power off", "silent", "it answers" if outcome.answered_while_off else "silent"))
    return [
        *checks,
        _same("errors in the pulls", "none", "; ".join(outcome.errors) or "none"),
        _same("crashes, faults and losses in its logbook", "none", "; ".join(troubles) or "none"),
        _same("test records left on the board", "0", str(outcome.left_on_board)),
    ]


def _summary_checks(record, expected, boot_s, peak_counts):
    first_s, *later_s = (boot_s + onset_ns / 1e9 for onset_ns in record.onsets_ns)
    within = f" ± {expected.within_s:g} s"
    is_near = abs(first_s - expected.onset_s) <= expected.within_s
    yield Check("onset", _seconds([expected.onset_s]) + within, _seconds([first_s]), is_near)
    if (wanted_s := expected.later_onsets_s) is not None:
        are_near = len(later_s) == len(wanted_s) and np.allclose(later_s, sorted(wanted_s), 0, expected.within_s)
        yield Check("later onsets", _seconds(wanted_s) + within, _seconds(later_s), bool(are_near))
    if peak_counts:
        yield _between("peak", peak_counts, max(peak.counts for peak in _peaks(record)), "counts")
    if expected.duration_s:
        yield _between("duration", expected.duration_s, round(record.summary.duration_s(), 2), "s")


def _peaks(record):
    return [peak for segment in record.summary.segments for peak in segment.peaks]


def _flags_check(record, expected, ignored):
    flags = {name for name, bit in RECORD_FLAGS.items() if record.summary.flags & bit}
    flags |= {name for name, bit in CHANNEL_FLAGS.items() if any(peak.flags & bit for peak in _peaks(record))}
    wanted, found = (", ".join(sorted(set(each) - ignored)) or "none" for each in (expected.flags, flags))
    return _same(" other than ".join(["flags", *ignored]), wanted, found)


def _loop_back_checks(record, samples, expected, squares):
    channels, setup = loop_back.present_counts(samples), record.setup
    largest_counts = max((int(np.abs(counts).max()) for counts in channels), default=0)
    yield _between("largest sample, short of full scale", (0, setup.config.clip_counts - 1), largest_counts, "counts")
    if "clipped" in expected.flags:
        half_periods_frames = [setup.rate_hz / each.values["hz"] / 2 for each in squares]
        wanted = f"level within {loop_back.MOST_TOP_SPREAD_PERCENT}%"
        yield _same("flat tops", wanted, loop_back.top_flaw(channels, half_periods_frames) or wanted)


def _waveform_check(record, samples, fed, boot_s):
    """A power cut may cost the chunk that was being filled."""
    found = record.summary
    stored = np.array(samples or [[]], np.int32).T
    least = found.frames - (2 * CHUNK_FRAMES if found.flags & summary.INTERRUPTED else 0)
    if record.waveform_state == "partial" or found.flags & summary.INTERRUPTED:
        # The store pads what it lacks.
        stored = stored[: len(np.trim_zeros((stored != MISSING).any(axis=1), "b"))]
    if len(stored) < max(least, 1):
        return Check("waveform", f"{max(least, 1)} frames or more", f"{len(stored)} frames", False)
    if fed is None:
        return Check("waveform", f"{least} frames or more", f"{len(stored)} frames", True)
    first = round((boot_s + found.start_ns / 1e9) * record.setup.rate_hz)
    sent = fed[first : first + len(stored)]
    wrong = np.count_nonzero(sent != stored) if sent.shape == stored.shape else stored.size
    return Check("waveform", "every sample as it was sent", f"{wrong} of {stored.size} differ", bool(wrong == 0))


def _same(what, expected, found):
    return Check(what, expected, found, expected == found)


def _between(what, limits, value, unit):
    least, most = limits
    return Check(what, f"{least:.10g} to {most:.10g} {unit}", f"{value} {unit}", least <= value <= most)


def _seconds(times_s):
    return ", ".join(f"{time_s:.2f}" for time_s in times_s) + " s" if times_s else "none"
