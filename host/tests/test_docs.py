"""The manual's examples and lists, against the code."""

import re
from pathlib import Path

from hil_tests.support.signals import digitise, noise, quake, station, traces, write_files
from recorder_shared import frames
from recorder_shared.config import SETTINGS
from recorder_sync.network.file import parse_network_file
from recorder_sync.scales import builtin_names, load_scale

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text("utf-8")


def test_the_example_files_are_read(tmp_path):
    scale, network = re.findall(r"```toml\n(.*?)```", page("magnitudes.md"), re.DOTALL)
    (tmp_path / "scale.toml").write_text(scale)
    assert load_scale("scale.toml", tmp_path).attenuation(100) == 3
    assert len(parse_network_file(network, "example").epochs["XX.DAM..EHZ"]) == 2


def test_the_example_frame():
    assert frames.encode(1, 2, 7, bytes([5, 0, 0, 0])).hex(" ").upper() in page("protocol.md")


def test_every_setting_and_scale_is_listed():
    assert [name for name in SETTINGS if f"`{name}`" not in page("recorder.md")] == []
    assert [name for name in builtin_names() if f"`{name}`" not in page("magnitudes.md")] == []


def test_every_json_key_is_listed(cli, tmp_path):
    def keys(value):
        if isinstance(value, dict):
            return set(value).union(*map(keys, value.values()))
        return set().union(*map(keys, value)) if isinstance(value, list) else set()

    stream = traces(digitise(noise(60, channels=3) + quake(60, 20, 50_000)))
    found = keys(cli("replay", *write_files(tmp_path, stream, [station(km=30)], [("a", 15, 0)]), "--json").json)
    assert "wa_nm" in found
    assert [key for key in found if not re.search(f'[`"]{key}[`"]', page("commands.md"))] == []
