"""Options and places that `export` refuses."""

import pytest


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--format csv --output {}/store.sqlite", "part of the network itself"),
        ("--format miniseed --output {}/waveforms", "part of the network itself"),
        ("--format quakeml --output {}", "is a folder"),
        ("--format nordic --rows events --output {}/a", "--rows goes with"),
        ("--format csv --event 1999 --output {}/a", "no event '1999'"),
        ("--format csv --from 2026-12-24 --to 2026-12-24 --output {}/a", "--to must be later"),
    ],
)
def test_a_wrong_export_is_refused(on, recorded, options, cause):
    assert cause in on("export", *options.format(recorded).split()).error
