"""The miniSEED archive, read back by ObsPy."""

import numpy as np
import obspy

from test_support.bench import Bench
from test_support.signals import START, digitise, noise, quake


def test_the_sds_tree_holds_each_sample_once_and_splits_at_midnight(cli, network, tmp_path):
    from obspy.clients.filesystem.sds import Client

    frames = digitise(noise(70) + quake(70, 20, 5000, decay_s=1) + quake(70, 39, 5000, decay_s=1))
    Bench(frames, start_ns=(START - 25).ns).play().pull(network)
    first, second = network.store.records()
    assert second.summary.start_ns < first.end_ns
    written = [
        cli("export", "--network", network.folder, "--format", "miniseed", "--output", tmp_path / "sds", "--json").json[
            "files"
        ]
        for _ in range(2)
    ]
    assert written == [2, 0]
    assert sorted(each.name for each in (tmp_path / "sds/2026/XX/AAA/HHZ.D").iterdir()) == [
        "XX.AAA..HHZ.D.2026.357",
        "XX.AAA..HHZ.D.2026.358",
    ]
    (trace,) = Client(str(tmp_path / "sds")).get_waveforms("XX", "AAA", "", "HHZ", START - 60, START + 60)
    at = round(100 * (trace.stats.starttime - START + 25))
    assert (trace.stats.endtime + 0.01).ns == second.end_ns
    assert np.array_equal(trace.data, frames[at : at + len(trace), 0])
    assert sum(map(len, obspy.read(tmp_path / "sds/*/*/*/*/*"))) == len(trace)
