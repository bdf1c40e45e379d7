"""Reasons as values, and as a column of a table."""

import string

import numpy as np

from recorder_sync.files.tables.labels import Labels
from recorder_sync.magnitude.reasons import NO_REASON, OF_ONE_CHANNEL, ReasonCode, Reasons, Why

FAR = Why.DISTANCE_OUT_OF_RANGE("richter", "0 to 600 km")


def test_reasons_with_the_same_words_stay_apart():
    assert len(list(Why)) == len(Why.__members__)
    by_period = Why.PERIOD_OUT_OF_RANGE(*FAR.details)
    assert (str(by_period), by_period == FAR) == (str(FAR), False)
    assert (by_period.why in OF_ONE_CHANNEL, FAR.why in OF_ONE_CHANNEL) == (True, False)


def test_every_reason_has_a_code_and_words_and_is_true():
    for why in set(Why) - {Why.NONE}:
        reason = why(*(1 for _, name, _, _ in string.Formatter().parse(why.wording) if name is not None))
        assert (bool(reason), bool(str(reason)), reason.weight > 0) == (True, True, True), why
    assert {why.code for why in Why} == {None, *ReasonCode}
    assert (bool(NO_REASON), str(NO_REASON), NO_REASON.code, NO_REASON.weight) == (False, "", None, 0)


def test_a_user_s_words_are_kept_as_they_are_and_decide_nothing():
    marked = Why.MARKED("clipped {0}")
    assert (str(marked), marked.code) == ("clipped {0}", "marked")


def test_clipping_outweighs_a_range_and_that_a_component_which_is_not_taken():
    assert Why.CLIPPED().weight > FAR.weight > Why.DEAD().weight > Why.HORIZONTALS_USED().weight


def test_a_value_that_is_used_beyond_its_range_is_noted_as_extrapolated():
    assert str(FAR) == "out of range: richter holds for 0 to 600 km"
    assert FAR.as_note() == "extrapolated: richter holds for 0 to 600 km"


def test_a_column_keeps_its_own_reasons_and_fills_the_rest_from_another():
    own = Reasons.of([NO_REASON, FAR, NO_REASON, Why.CLIPPED()])
    both = own.otherwise(Reasons.worded(Labels.of(["windy", "windy", "", ""]), Why.MARKED))
    assert both.in_words().texts() == ["windy", str(FAR), "", "clipped"]
    assert both.has(ReasonCode.MARKED, ReasonCode.CLIPPED).tolist() == [True, False, False, True]
    assert np.argsort(both.weights()).tolist() == [2, 0, 1, 3]
