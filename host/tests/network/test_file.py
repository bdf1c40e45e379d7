"""Reading network.toml, and its mistakes."""

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.file import TEMPLATE, parse_network_file, scale_reference

SENSOR = '[[instrument]]\nchannel = "XX.A..HHZ"\nsensitivity = 1e9\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEMPLATE.replace("version = 2", "version = 3"), "format_version is 3"),
        (TEMPLATE.replace("use_scale", "use_skale"), "did you mean 'use_scale_site_terms'"),
        (TEMPLATE.replace("= false", '= "no"'), "true or false"),
        (TEMPLATE + "on_ratio = 0\n", r"\[trigger\]: 'on_ratio' is 0"),
        (TEMPLATE + "[[station]\n", f"line {len(TEMPLATE.splitlines()) + 1}"),
        (TEMPLATE + '[[station]]\nid = "A"\n', "form NETWORK.STATION"),
        (TEMPLATE + '[[station]]\nid = "XX.A"\nlatitude = nan\nlongitude = 1\n', "number 1: 'latitude' is nan"),
        (TEMPLATE + SENSOR + "natural_hz = 1\n", "'damping' is missing"),
        (TEMPLATE + SENSOR + 'at_hz = 1\npoles = ["-1+i"]\n', "'poles' must list numbers"),
        (TEMPLATE + SENSOR + "start = 2020-01-01\nend = 2019-01-01\n", "ends before it starts"),
        (TEMPLATE + SENSOR + "end = 2021-01-01\n" + SENSOR + "start = 2020-06-01\n", "to 2021-01-01.*2020-06-01"),
    ],
)
def test_a_mistake_in_the_network_file_is_named_with_its_place(text, cause):
    with pytest.raises(RecorderSyncError, match=f"network.toml.*{cause}"):
        parse_network_file(text, "network.toml")


def test_a_mistake_in_the_network_file_is_given_its_line(on, recorded):
    lines = (path := recorded / "network.toml").read_text().splitlines()
    at = lines.index("latitude = -37.56")
    path.write_text("\n".join([*lines[:at], 'latitude = "37.56 S"', *lines[at + 1 :]]))
    assert on("status").error.endswith(
        f"[[station]] number 2: 'latitude' is '37.56 S', but must be a number (line {at + 1})"
    )


def test_a_scale_file_is_named_from_the_folder_only_if_it_lies_there(write, tmp_path):
    path = write("ours.toml", "")
    assert scale_reference(str(path), tmp_path) == "ours.toml"
    assert scale_reference(str(path), tmp_path / "network") == path.resolve().as_posix()
    assert scale_reference("victoria", tmp_path) == "victoria"
