"""Follows docs/tutorial.md in an empty folder, as its reader would."""

import re
import runpy
import shlex
from pathlib import Path

import obspy
import pytest

from test_support.manual import page

CODE_BLOCK = re.compile(r"(.*?)```(\w*)\n(.*?)```", re.DOTALL)  # the prose before it, its language, its contents
TIME_OF_AN_EDIT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d(?=  anna)")


def without_edit_times(lines):
    return [TIME_OF_AN_EDIT.sub("", line) for line in lines]


def test_every_step_prints_what_the_page_shows(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for prose, language, contents in CODE_BLOCK.findall(page("tutorial.md")):
        if language != "console":
            (name,) = re.findall(r"Save this as `(.*?)`", prose)
            Path(name).write_text(contents, "utf-8")
            continue
        command, *shown = contents.splitlines()
        _, program, *arguments = shlex.split(command)
        if program == "python":
            runpy.run_path(*arguments)
            assert shown == []
            continue
        outcome = cli(*arguments)
        assert (program, outcome.status, outcome.err) == ("recorder-sync", 0, ""), command
        assert without_edit_times(outcome.out.splitlines()) == without_edit_times(shown), command

    (event,) = obspy.read_events("bulletin.xml")
    assert event.event_type == "earthquake"
    assert event.preferred_magnitude().mag == pytest.approx(0.40 - 0.15, abs=0.005)  # as reviewed, less the site term
    assert Path("bavaria/report/index.html").is_file()
