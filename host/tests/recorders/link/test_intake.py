"""Records that no board could have made are not stored."""

import pytest

from recorder_firmware.journal import summary_file
from recorder_shared import frames, waveform
from test_support.bench import Bench
from test_support.signals import noise, quake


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
