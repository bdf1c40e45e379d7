"""A waveform file that is not as it was stored gives no number, no picture and no export."""

import shutil

import obspy
import pytest

from recorder_sync import api
from recorder_sync.base.progress import Reporter
from test_support.manual import ROOT


def cut_short(path, _other):
    path.write_bytes(path.read_bytes()[:1024])  # whole miniSEED records, so that ObsPy sees nothing wrong


def swap(path, other):
    shutil.copy(other, path)


def halve(path, _other):
    stream = obspy.read(path)
    for trace in stream:
        trace.data //= 2
    stream.write(path, format="MSEED", reclen=512)


@pytest.fixture
def old(tmp_path):
    """A network of release 0.1.0. Its event is withdrawn, so that its values follow the files."""
    folder = shutil.copytree(ROOT / "hil_tests/fixtures/v1/network", tmp_path / "old")
    with api.open_network(folder, reporter=Reporter()) as network:
        network.withdraw("latest")
    return folder


def stations(folder, reporter):
    with api.open_network(folder, reporter=reporter) as network:
        return {each.station: each for each in network.event("latest").stations}


@pytest.mark.parametrize(("spoil", "was_measured"), [(cut_short, False), (swap, False), (halve, True)])
def test_a_damaged_file_counts_as_none_until_it_is_put_back(old, spoil, was_measured):
    path, other = sorted(old.rglob("*.mseed"))[:2]
    content, sound = path.read_bytes(), stations(old, Reporter())
    path.unlink()
    without = stations(old, Reporter())
    assert [name for name in sound if without[name] != sound[name]] == ["EAS"]
    assert without["EAS"].ground_motion is None
    if not was_measured:
        (old / "measurements.sqlite").unlink()
    path.write_bytes(content)
    spoil(path, other)
    reporter = Reporter()
    assert stations(old, reporter) == without
    (warning,) = (each for each in reporter.warnings if ".mseed" in each)
    assert warning.startswith(f"{path}: has changed since it was stored. Copy it from a backup")
    path.write_bytes(content)
    assert stations(old, Reporter()) == sound


def test_a_damaged_file_is_neither_exported_nor_drawn(old, tmp_path):
    cut_short(path := min(old.rglob("*.mseed")), None)
    for use in (
        lambda network: network.export(tmp_path / "sds", "miniseed"),
        lambda network: network.report(),
        lambda network: network.bulletin(plot=tmp_path / "records.svg"),
    ):
        with api.open_network(old, reporter=(reporter := Reporter())) as network:
            use(network)
        assert any(each.startswith(f"{path}: has changed") for each in reporter.warnings)
    with api.open_network(old, reporter=Reporter()) as network:
        assert {trace.stats.station for trace in network.waveforms("latest")} == {"NOR", "SOU", "WES"}
    assert {each.name for each in (tmp_path / "sds").glob("*/XX/*")} == {"NOR", "SOU", "WES"}
