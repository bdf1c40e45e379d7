"""Results as JSON, and back."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from enum import StrEnum
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from recorder_sync.base.serialising import from_json, from_plain, inline, internal, optional, to_json


class Phase(StrEnum):
    P = "P"


@dataclass(frozen=True, kw_only=True)
class Pick:
    phase: Phase
    time: datetime
    weight: float | None


@dataclass(frozen=True, kw_only=True)
class Picked:
    name: str
    picks: tuple[Pick, ...]
    note: str | None = optional()


@dataclass(frozen=True, kw_only=True)
class Span:
    from_: int
    pick: Pick | None = inline(default=None)
    shown_only: object = internal(default=None)


NOON = datetime(2026, 12, 24, 12, 0, 0, 250, UTC)
PICK = Pick(phase=Phase.P, time=NOON, weight=None)
PICK_KEYS = {"phase": "P", "time": "2026-12-24T12:00:00.000250Z", "weight": None}


def keys(result, **more):
    return json.loads(to_json(result, **more))


def test_fields_become_keys_in_their_order():
    found = keys(Picked(name="é", picks=(PICK,)), warnings=["w"])
    assert list(found.items()) == [("name", "é"), ("picks", [PICK_KEYS]), ("warnings", ["w"])]


def test_an_optional_field_has_a_key_unless_it_is_none():
    assert keys(Picked(name="", picks=(), note="")) == {"name": "", "picks": [], "note": ""}


def test_an_inline_result_lends_its_keys_and_a_keyword_loses_its_underscore():
    assert keys(Span(from_=1, pick=PICK)) == {"from": 1, **PICK_KEYS}
    assert keys(Span(from_=1)) == {"from": 1}


def test_an_internal_field_is_neither_written_nor_compared_nor_shown():
    span = Span(from_=1, shown_only="unseen")
    assert (keys(span), span, "unseen" in repr(span)) == ({"from": 1}, Span(from_=1), False)


def test_a_mapping_of_results_paths_and_times_of_any_zone():
    melbourne = NOON.astimezone(timezone(timedelta(hours=11)))
    found = keys({"picks": [PICK], "output": Path("a/b"), "at": melbourne})
    assert found == {"picks": [PICK_KEYS], "output": "a/b", "at": PICK_KEYS["time"]}


def test_what_is_no_result_is_refused():
    with pytest.raises(TypeError):
        to_json({"value": object()})


TEXT = st.sampled_from(["", "café", '"\\\n\0', "地震 \U0001f30b"])
TIMES = st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1), timezones=st.just(UTC))
PICKS = st.builds(Pick, time=TIMES, weight=st.none() | st.floats(allow_nan=False, allow_infinity=False))


@given(st.builds(Picked, name=TEXT, picks=st.lists(PICKS, max_size=2).map(tuple), note=st.none() | TEXT))
def test_what_is_written_is_read_back_exactly(picked):
    assert from_json(to_json(picked), Picked) == from_plain(keys(picked), Picked) == picked


def test_a_key_of_a_later_release_is_passed_over():
    assert from_plain(PICK_KEYS | {"later": 1}, Pick) == PICK


@pytest.mark.parametrize(
    "wrong", [[], {}, PICK_KEYS | {"phase": "X"}, PICK_KEYS | {"time": "noon"}, PICK_KEYS | {"weight": "1"}]
)
def test_another_kind_of_value_is_a_value_error(wrong):
    with pytest.raises(ValueError, match=r"Expected|missing|Invalid"):
        from_plain(wrong, Pick)
    with pytest.raises(ValueError, match=r"Expected|missing|Invalid"):
        from_json(json.dumps(wrong), Pick)


def test_text_that_is_cut_short_is_a_value_error():
    with pytest.raises(ValueError, match=r"truncated|Expecting"):
        from_json(to_json(PICK)[:-5], Pick)
