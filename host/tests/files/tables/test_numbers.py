"""Numbers as people write them."""

import pytest

from recorder_sync.files.tables.numbers import NumberReader, decimal_mark

LONG = 1_000_000  # a pattern that went back over these would take hours


@pytest.mark.parametrize(
    ("start", "repeated", "end"),
    [("", "1", "x1"), ("", "1,", "x1"), ("1", " ", "x1"), ("", " ", ",x"), ("1e", "1", ".1")],
)
def test_a_long_malformed_cell_is_refused(start, repeated, end):
    cell = start + repeated * LONG + end
    assert decimal_mark([cell, "1,5"], ",") == ","
    with pytest.raises(ValueError, match="is not a number"):
        NumberReader(".", stated=False).number(cell, {}, 1)


def test_a_space_before_a_number_does_not_make_its_mark_a_decimal_one():
    assert decimal_mark([" 1,234", "2.5"], ",") == decimal_mark(["1,234", "2.5"], ",") == "."
