"""Tells apart the events of a table that names them only by a date or a minute, which two events can share."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from recorder_sync.base.progress import Reporter
from recorder_sync.files.evaluation import means_rejected
from recorder_sync.files.tables.dates import Times
from recorder_sync.files.tables.labels import Flags, Ints, Labels, group_by
from recorder_sync.files.tables.read import Table
from recorder_sync.magnitude.readings.columns import MEASURES

_REMEDY = "add an event column or the origin times, or name the components"


def told_apart(
    table: Table,
    names: Labels,
    moments: Times,
    labels: Mapping[str, Labels],
    problems: dict[int, str],
    reporter: Reporter,
) -> Labels:
    """Returns each row's event, given the `names` that the times alone make.

    Different epicentres are different events, and so is each round through the same stations on one date. If a station
    is still read twice, nothing says where the second event begins, so that date's rows are added to `problems`.
    """
    is_coarse = moments == moments.astype("datetime64[m]")
    if not is_coarse.any():
        return names
    is_date = moments == moments.astype("datetime64[D]")
    if is_date.all() and "station" not in table:
        if len(np.unique(names.codes)) < len(table):
            reporter.warn(
                f"{table.place}: has only dates and no stations, so each row is taken as an event;"
                " if it is not, add an event column"
            )
        return _numbered(names, np.arange(len(table)))
    names = _numbered(names, _epicentres(table, names.codes, is_coarse))
    if "station" not in table:
        return names
    rounds = _rounds(names.codes, _repeats(table, names.codes, labels), is_date)
    if rounds.any():
        starts = "the same stations are read again on the same date, which is taken as another event"
        reporter.warn(f"{table.error(int(np.argmax(rounds > 0)), starts)}; if it is not, {_REMEDY}")
        names = _numbered(names, rounds)
    elif is_date.all():
        reporter.warn(f"{table.place}: has only dates, so the readings of one date are taken to be of one event")
    repeats = _repeats(table, names.codes, labels)
    is_repeat = is_coarse & (repeats != np.arange(len(table)))
    doubts: dict[int, str] = {}
    for row in np.flatnonzero(is_repeat)[::-1].tolist():
        doubts[int(names.codes[row])] = (
            f"{labels['station'][row]} is read twice, on lines {table.lines[repeats[row]]} and {table.lines[row]}, so"
            f" there may be two events {'on this date' if is_date[row] else 'in this minute'}; {_REMEDY}"
        )
    is_doubtful = np.isin(names.codes, list(doubts))
    for row in np.flatnonzero(is_doubtful & is_date).tolist():
        problems.setdefault(row, doubts[int(names.codes[row])])
    # Within a minute, two unnamed components are far likelier than two events.
    if (rows := np.flatnonzero(is_doubtful & ~is_date)).size:
        reporter.warn(f"{table.place}: {doubts[int(names.codes[rows[0]])]}")
    return names


def _epicentres(table: Table, event: Ints, is_coarse: Flags) -> Ints:
    """Numbers the epicentres, where every row of a date or a minute gives one. Other rows get 0."""
    latitude, longitude = table.number("latitude"), table.number("longitude")
    is_placed = is_coarse & ~np.isin(event, event[np.isnan(latitude + longitude)])
    codes = (np.unique(np.where(is_placed, each, 0), return_inverse=True)[1] for each in (latitude, longitude))
    return group_by(*codes)[1]


def _rounds(event: Ints, repeats: Ints, is_date: Flags) -> Ints:
    """Numbers the rounds of each date whose rows go through the same channels several times. Other rows get 0."""
    rounds = np.zeros(len(event), np.int64)
    has_repeat = np.isin(event, event[is_date & (repeats != np.arange(len(event)))])
    by_event: dict[int, list[int]] = {}
    for row in np.flatnonzero(has_repeat).tolist():
        by_event.setdefault(int(event[row]), []).append(row)
    for rows in by_event.values():
        channels = np.unique(repeats[rows])
        if len(channels) < 2 or len(rows) % len(channels):
            continue
        if (np.sort(repeats[rows].reshape(-1, len(channels))) == channels).all():
            rounds[rows] = np.arange(len(rows)) // len(channels)
    return rounds


def _numbered(names: Labels, parts: Ints) -> Labels:
    """Gives each further part of an event its own name, such as "NAME (2)"."""
    first, codes = group_by(names.codes, parts)
    seen: Counter[str] = Counter()
    texts = []
    for name in names.take(first).texts():
        seen[name] += 1
        texts.append(name if seen[name] == 1 or not name else f"{name} ({seen[name]})")
    return Labels(codes, texts)


def _repeats(table: Table, event: Ints, labels: Mapping[str, Labels]) -> Ints:
    """Returns for each row the first that has the same event, channel and kinds of measurement."""
    codes = [labels[name].codes for name in ("station", "network", "component", "wave") if name in labels]
    kinds = [~np.isnan(table.number(name)) for names in MEASURES.values() for name in names if name in table]
    is_set_aside = table.text("left_out").where(bool) | table.text("status").where(means_rejected)
    first, same = group_by(event, *codes, *kinds, np.where(is_set_aside, np.arange(len(table)) + 1, 0))
    return first[same]
