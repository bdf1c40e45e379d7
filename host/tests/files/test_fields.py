"""The limit on the nesting of a TOML file."""

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import parse_toml


@pytest.mark.parametrize(
    "nested",
    [
        lambda depth: "a = " + "[" * depth + "]" * depth,
        lambda depth: "a = " + "{a = " * depth + "1" + "}" * depth,
        lambda depth: "a." * depth + "a = 1",
        lambda depth: "[" + "'a'." * (depth - 1) + "a]",
    ],
)
def test_toml_is_nested_at_most_32_deep(nested):
    assert "a" in parse_toml(f"format_version = 1\n{nested(32)}", "file", 1)
    for depth in (33, 200_000):
        with pytest.raises(RecorderSyncError, match="nested over 32 deep"):
            parse_toml(f"format_version = 1\n{nested(depth)}", "file", 1)
