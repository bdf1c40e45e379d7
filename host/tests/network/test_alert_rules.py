"""The [[alert]] entries of the network file, and the file of their recipients."""

import re

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.alert_rules import EventRule, LevelRule, SilenceRule
from recorder_sync.network.file import TEMPLATE, parse_network_file
from recorder_sync.network.recipients import read_recipients

DAM = """\
format_version = 2
[status]
silent_hours = 3
[[facility]]
name = "Dam"
latitude = -37.84
longitude = 146.4
stations = ["VW.CRST"]
levels = [{ name = "inspect", pga_g = 0.05 }]
"""
SECRET = "mailto://me:s3cret@127.0.0.1"


def rules(text):
    return parse_network_file(DAM + text, "network.toml").rules


def test_each_kind_of_rule_is_read():
    texts = 'facility = "dam"', "magnitude = 3", "silent = true", "silent_hours = 0.5"
    level, event, usual, own = rules("".join(f'[[alert]]\nto = ["duty"]\n{text}\n' for text in texts))
    assert (type(level), level.facility.name, level.levels) == (LevelRule, "Dam", None)
    assert event == EventRule(to=("duty",), facility=None, magnitude=3, within_km=None, kinds=("earthquake",))
    assert (type(usual), usual.hours, own.hours) == (SilenceRule, 3, 0.5)


def test_the_templates_example_is_sound():
    text = re.sub(
        r"(?m)(?:^# \[\[(?:facility|alert)]]\n)(?:# .*\n)+", lambda found: re.sub("(?m)^# ", "", found[0]), TEMPLATE
    )
    (rule,) = parse_network_file(text, "network.toml").rules
    assert rule.levels == ("inspect", "evacuate")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('facility = "Damm"', "'facility' has 'Damm', which is not a [[facility]]; did you mean 'Dam'? (line 12)"),
        ('levels = ["inspct"]', "did you mean 'inspect'? (line 12)"),
        ("levels = []", "'levels' is empty"),
        ('level = ["inspect"]', "unknown key 'level'; did you mean 'levels'?"),
        ('kinds = ["quarry"]', "the choices are earthquake, blast, distant, noise"),
        ("within_km = 30", "must name one"),
        ('magnitude = "3"', "must be a number"),
        ('levels = ["inspect"]\nmagnitude = 3', "give each an [[alert]] of its own"),
        ("silent = false", "would choose nothing"),
        ("", "the rule chooses nothing"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, cause):
    with pytest.raises(RecorderSyncError, match=re.escape("[[alert]] number 1") + ".*" + re.escape(cause)):
        rules(f'[[alert]]\nto = ["duty"]\n{text}\n')


@pytest.mark.parametrize(
    "text",
    [
        f'[[alert]]\nto = ["{SECRET}"]\nsilent = true',
        f'[[alert]]\nto = "{SECRET}"\nsilent = true',
        '[[alert]]\nto = ["me:s3cret@127.0.0.1"]\nsilent = true',
        f'[[alert]]\nto = ["duty"]\nfacility = "{SECRET}"',
        f'[alert]\nto = ["{SECRET}"]',
        f"[[alert]]\nto = [{SECRET}]",
    ],
)
def test_a_url_in_a_rule_is_refused_and_not_shown(text):
    with pytest.raises(RecorderSyncError) as caught:
        rules(text)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"duty = {SECRET}\n", "line 1: not valid TOML"),
        (f'["{SECRET}"]\n["{SECRET}"]\n', "line 2: not valid TOML"),
        (f'"{SECRET}" = "duty"', "entry 1 must have a name"),
        (f'duty = {{ url = "{SECRET}" }}', "entry 1 must be a URL in quotes"),
    ],
)
def test_a_mistake_among_the_recipients_is_named_without_its_text(write, tmp_path, text, cause):
    write("recipients.toml", text)
    found = read_recipients(tmp_path)
    assert (cause in found.problems[0], "s3cret" in repr(found)) == (True, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_recipients_are_read_as_any_editor_saves_them(write, tmp_path, encoding):
    write("recipients.toml", f'"René" = [" {SECRET}", "{SECRET}2", "json://127.0.0.1"]\r\nbad = 3\r\n'.encode(encoding))
    found = read_recipients(tmp_path)
    assert [each.label for each in found.of("René")] == ["mailto", "mailto 2", "json"]
    assert (found.of("René")[0].url, len(found.problems), "s3cret" in repr(found)) == (SECRET, 1, False)


def test_several_urls_in_one_text_are_each_an_address(write, tmp_path):
    write("recipients.toml", f"duty = '{SECRET}?to=a@example.org,b@example.org, json://127.0.0.1'")
    urls = [each.url for each in read_recipients(tmp_path).of("duty")]
    assert urls == [f"{SECRET}?to=a@example.org,b@example.org", "json://127.0.0.1"]
