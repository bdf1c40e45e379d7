"""Bulletins that are read through ObsPy."""

import obspy

from recorder_sync.base.progress import Reporter
from recorder_sync.events.origins import read_origins


def test_a_bulletin_without_ids_gets_the_same_ones_at_every_reading(tmp_path):
    obspy.read_events().write(str(tmp_path / "events.txt"), format="ZMAP")
    first, second = (read_origins(tmp_path / "events.txt", Reporter()) for _ in range(2))
    assert first == second
    assert [origin.depth_km for origin in first] == [1, 14.4, 7]
