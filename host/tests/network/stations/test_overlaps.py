import pytest

from recorder_sync.network.stations.model import Remark
from recorder_sync.network.stations.overlaps import untangle


@pytest.mark.parametrize(
    ("listed", "held", "doubted"),
    [
        ([("a", 0, 10), ("b", 10, None)], [("a", 0, 10), ("b", 10, None)], []),
        ([("b", 10, None), ("a", 0, None)], [("a", 0, 10), ("b", 10, None)], [(10, None)]),
        ([("a", 0, 11), ("b", 10, None)], [("a", 0, 10), ("b", 10, None)], [(10, 11)]),
        ([("a", None, None), ("b", 5, 6)], [("a", None, 5), ("b", 5, 6), ("a", 6, None)], [(5, 6), (6, None)]),
        ([("a", 0, None), ("a", 0, None)], [("a", 0, None)], []),
        ([("a", 0, 5), ("b", 0, None)], [("b", 5, None)], [(0, 5)]),
    ],
)
def test_the_epoch_that_began_later_holds_while_it_lasts(listed, held, doubted):
    found = untangle([Remark("", *each) for each in listed], lambda first, second: first.text == second.text)
    assert [(each.text, each.start_ns, each.end_ns) for each in found.epochs] == held
    assert [(each.start_ns, each.end_ns) for each in found.overlaps] == doubted
