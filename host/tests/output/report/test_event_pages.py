"""When an event's page is drawn again."""

import shutil
from pathlib import Path

from recorder_sync import output
from recorder_sync.base.progress import Reporter
from recorder_sync.events.sorting import sort_records
from recorder_sync.output.report import event_pages, fingerprints
from recorder_sync.output.report.event_pages import page_name
from test_support.quakes import SITES, Quake, board
from test_support.svg import charts

PAGE = "report/events/20261224-000014.html"


def test_a_page_is_drawn_again_when_a_waveform_comes_back(on, recorded):
    assert on("publish", "--new").json  # so that the event itself stays the same
    waveform = min(recorded.glob("waveforms/*/*/XX.NTH*"))
    hidden = waveform.rename(recorded / "hidden")
    on("report")
    assert (len(charts(recorded / PAGE)), (recorded / PAGE).read_text("utf-8").count("No waveform is drawn")) == (5, 1)
    hidden.rename(waveform)
    on("report")
    assert len(charts(recorded / PAGE)) == 6


def test_a_page_is_drawn_again_when_a_template_changes(on, recorded, tmp_path, monkeypatch, request):
    copy = shutil.copytree(Path(output.__file__).parent, tmp_path / "output")
    monkeypatch.setattr(output, "__file__", str(copy / "__init__.py"))
    request.addfinalizer(fingerprints._design.cache_clear)

    def written():
        fingerprints._design.cache_clear()
        on("report")
        return (recorded / PAGE).stat().st_ino

    first = written()
    assert written() == first
    (copy / "pages/templates/chart.css").write_text("")
    assert written() != first


def test_events_that_share_a_record_share_its_coda(cli, network, monkeypatch):
    for code in SITES:
        board(code, [Quake(), Quake(27, 2.5)], 60).pull(network)
    sort_records(network, Reporter())
    computed, coda_curve = [], event_pages.coda_curve
    monkeypatch.setattr(event_pages, "coda_curve", lambda *given: computed.append(given[0].id) or coda_curve(*given))
    cli("report", "--network", network.folder)
    assert [len(charts(page)) for page in (network.folder / "report/events").iterdir()] == [6, 6]
    assert len(computed) == len(SITES)


def test_ids_that_differ_only_in_case_or_odd_characters_get_pages_of_their_own():
    names = [page_name(each) for each in ("ab_c", "AB_C", "ab/c", "../ab_c")]
    assert (names[0], len(set(names))) == ("ab_c.html", 4)
    assert not any("/" in name or name.startswith(".") for name in names)
