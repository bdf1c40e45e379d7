"""The size limits of docs/reference/commands.md: input within them is read, and larger input is refused."""

import pytest

from recorder_firmware.journal import summary_file
from recorder_shared import frames, waveform
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import parse_toml
from test_support.bench import Bench
from test_support.signals import noise, quake


@pytest.mark.parametrize(("name", "size"), [("network.toml", 32_000_001), ("readings.csv", 2_000_000_001)])
def test_a_file_that_is_too_long_is_refused_unread(cli, tmp_path, name, size):
    with open(tmp_path / name, "w") as file:
        file.write("event,station,wa_mm,epicentral_km\n" + "a,A,1,100\n" * 30_000)
        file.truncate(size)
    words = ["status", "--network", tmp_path] if name == "network.toml" else ["magnitude", tmp_path / name]
    assert (
        f"the limit for such a file is {size - 1:,}" in cli(*words, *["--scale", "richter"] * (len(words) == 2)).error
    )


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


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("frames", 3_700_001, "longer than any record"),
        ("start_ns", 2**63 - 1, "impossible"),
        ("frames", 1, "impossible"),
    ],
)
def test_an_impossible_record_stays_on_its_board(network, field, value, cause):
    board = Bench(noise(25) + quake(25, 12, 20_000, 1)).play()
    (found,) = board.summaries()
    setattr(found, field, value)
    board.storage.append(summary_file(1), frames.encode(1, waveform.SUMMARY_ENTRY, 0, found.pack()))
    assert cause in board.pull(network).errors[0]
    assert (network.store.records(), len(board.summaries())) == ([], 1)
