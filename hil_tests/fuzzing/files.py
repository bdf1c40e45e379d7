"""What people write: scale and network files, punched cards, Nordic bulletins and tables."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial

from hil_tests.campaign.trial import scratch
from hil_tests.fuzzing import Target
from recorder_sync import api
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.cli import main
from recorder_sync.files.text import decode
from recorder_sync.network.editing import edited, set_value
from recorder_sync.network.file import TEMPLATE, parse_network_file
from recorder_sync.scales import builtin_names
from recorder_sync.scales.file import scale_path
from test_support.manual import blocks

_CARDS = (
    b"8203011000TOM     40   4101210 1310   60 0.2N   12  300 0.3Z   14  410felt\n"
    b"8203011000LIL    120  121            45                0.25E  2.5   55\n"
)
_NORDIC = "\n".join(
    line.ljust(79) + kind
    for line, kind in (
        (" 2024  3 1 1000 20.0 L -37.700 145.800 10.0  TES  2 0.1 2.2LTES", "1"),
        (" STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ", "7"),
        (" TOM  SZ IP       1000 25.10   60                                        28  70", " "),
        (" TOM  SE  IAML    1000 29.00       310.5 0.21                            28  70", " "),
        ("", " "),
    )
).encode()


def _examples(page, language):
    return [block.encode() for block in blocks(page, language)]


def _scale(data):
    with scratch() as folder, suppress(RecorderSyncError), warnings.catch_warnings():
        warnings.simplefilter("ignore", api.RecorderSyncWarning)
        (folder / "scale.toml").write_bytes(data)
        reading = {"wa_mm": 1, "ground_nm": 100, "period_s": 1, "duration_s": 50, "epicentral_km": 90, "depth_km": 9}
        api.station_magnitude(folder / "scale.toml", station="TOM", **reading)


def _scale_seeds():
    return [*_examples("reference/scales.md", "toml"), *(scale_path(name).read_bytes() for name in builtin_names())]


def _network_file(data):
    with suppress(RecorderSyncError):
        parse_network_file(text := decode(data) or "", "network.toml")
        parse_network_file(edited(text, set_value("scale", "richter")), "network.toml")


def _readings(name, data):
    with scratch() as folder, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        (folder / name).write_bytes(data)
        main(["magnitude", str(folder / name), "--scale", "victoria,gibson"])


TARGETS = {
    "scale": Target(_scale, _scale_seeds, 100),
    "network_file": Target(
        _network_file, lambda: [TEMPLATE.encode(), _examples("reference/network-file.md", "toml")[0]], 100
    ),
    "cards": Target(partial(_readings, "cards.txt"), lambda: [_CARDS], 20),
    "nordic": Target(partial(_readings, "select.out"), lambda: [_NORDIC], 20),
    "table": Target(partial(_readings, "readings.csv"), lambda: _examples("guides/readings.md", "csv"), 20),
}
