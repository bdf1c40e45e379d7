"""The demo from Python."""

import html

import pytest

from recorder_sync import api
from recorder_sync.api.demo import _MARK


@pytest.mark.long
def test_the_demo_s_event_is_the_same_from_its_own_export_beyond_the_scale_s_range(tmp_path, write):
    quiet = api.Reporter()
    demo = api.run_demo(str(tmp_path / "demo"), reporter=quiet)
    assert (demo.plot.exists(), demo.report.exists(), len(demo.about), demo.errors) == (True, True, 4, ())
    synthetic = demo.events[-1]
    assert (synthetic.magnitude, synthetic.count) == (pytest.approx(2.17, abs=0.01), 5)  # one of 2.2 reads 0.15 low

    text = 'format_version = 1\nname = "ours"\ncitation = "ours"\nbased_on = "victoria"\nvalid.magnitude = [0, 2.15]\n'
    with api.open_network(tmp_path / "demo", reporter=quiet) as network:
        network.revise(scale=write("ours.toml", text), apply=True)
        event = network.event(synthetic.event)
        network.export(tmp_path / "r.csv", "csv", event.event)
    (tabled,) = api.compute(api.read_readings(tmp_path / "r.csv"), tmp_path / "ours.toml", reporter=quiet)
    assert (event.magnitude, event.count, tabled.count, tabled.extrapolated) == (synthetic.magnitude, 5, 5, True)
    assert tabled.magnitude == pytest.approx(synthetic.magnitude, abs=0.0011)


@pytest.mark.long
def test_the_demo_adds_its_dam_to_a_folder_of_the_first_release_and_only_once(tmp_path, write):
    path = write("network.toml", _MARK + "format_version = 1\nuse_scale_site_terms = true\n\n[trigger]\n")
    first = api.run_demo(tmp_path, reporter=api.Reporter())
    text = path.read_text()
    assert 'EXCEEDED the level "notify" on Fri 1 Mar 2024, 21:00:2' in html.unescape(
        first.facility_page.read_text("utf-8")
    )
    second = api.run_demo(tmp_path, reporter=api.Reporter())
    assert (second.events, second.facility_page, path.read_text()) == (first.events, first.facility_page, text)


def test_the_demo_refuses_a_real_network_and_an_unknown_runtime(network, tmp_path):
    with pytest.raises(api.RecorderSyncError, match="is a real network"):
        api.run_demo(network.folder)
    with pytest.raises(api.RecorderSyncError, match="runtime: 'pypy'"):
        api.run_demo(tmp_path / "demo", runtime="pypy")
    assert not (tmp_path / "demo").exists()
