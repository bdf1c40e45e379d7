"""When a pull that does not end calls its recorders."""

from types import SimpleNamespace

import pytest

from recorder_sync.recorders.link.pull import Visit
from recorder_sync.service import rounds
from recorder_sync.service.calls import Call


@pytest.mark.parametrize(
    ("watch", "trouble", "calls"),
    [
        (True, lambda visit: visit.errors.append("a damaged record"), [(0, 0), (1, 60), (2, 60)]),
        (True, lambda visit: visit.fail("no answer"), [(0, 0), (6, 0), (12, 0)]),
        (False, lambda visit: visit.fail("no answer"), [(0, None), (61, None), (122, None)]),
    ],
    ids=["watched with an error", "watched and silent", "not watched"],
)
def test_a_watch_is_given_up_for_no_error_and_only_briefly_for_a_failure(network, monkeypatch, watch, trouble, calls):
    made, clock = [], SimpleNamespace(now_s=0)
    monkeypatch.setattr(rounds, "time", SimpleNamespace(monotonic=lambda: clock.now_s))

    def start(url, watch_s):
        made.append((clock.now_s, watch_s))
        trouble(visit := Visit(url))
        return Call(visit)

    schedule = rounds.Rounds(network, SimpleNamespace(start=start), ["one"], 60, watch)
    while len(made) < 3:
        schedule.tend(lambda _call: None)
        clock.now_s += 1
    assert made == calls
