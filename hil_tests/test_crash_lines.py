"""A crash on a Pico reaches the user with the file, the line and the function in which it happened."""

import ast
import re

import pytest

from recorder_shared.notes import MAX_TEXT_BYTES
from recorder_sync.recorders.boards import build
from test_support.pico.stations import installed_model, installed_pico


def source_line(file, line, function):
    """The text of that line, which must be within that function."""
    (text,) = [path.read_text() for name, path in build.sources().items() if name.endswith("/" + file)]
    named = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef) and node.name == function]
    assert any(node.lineno < int(line) <= node.end_lineno for node in named)
    return text.split("\n")[int(line) - 1].strip()


def crashes(cli, pico):
    notes = cli("health", pico.port, "--network", pico.folder.parent / "network", "--json").json["notes"]
    return [note["cause"] for note in notes if note["kind"] == "crash"]


def stop_the_adc(pico):
    pico.at(5, lambda: setattr(pico.adc, "stops_at_s", pico.now_s))
    return pico.run(12)


@pytest.mark.parametrize("installed", [installed_model, pytest.param(installed_pico, marks=pytest.mark.long)])
def test_a_crash_is_logged_with_its_source_lines(cli, tmp_path, emulator, installed):
    with installed(tmp_path) as pico:
        (cause,) = crashes(cli, stop_the_adc(pico))
    *callers, raiser = [source_line(*place) for place in re.findall(r"([\w/]+\.py):(\d+) (\w+)", cause)]
    assert cause.startswith("OSError: the ADC gave")
    assert callers
    assert raiser == "raise board.sampler.fault"


@pytest.mark.long
def test_a_crash_in_the_timer_is_logged_with_its_source_line(cli, tmp_path, emulator, monkeypatch):
    name, sources = "recorder_firmware/drivers/sampler.py", build.sources()
    planted = "if self._taken > 3000 and not self._is_busy: raise ValueError('planted')"
    first_line = "        waiting = self._waiting()\n        while waiting and"
    text = sources[name].read_text().replace(first_line, f"        {planted}\n{first_line}")
    sources[name] = tmp_path / "sampler.py"
    sources[name].write_text(text)
    monkeypatch.setattr(build, "sources", lambda: sources)
    monkeypatch.setattr(build, "linked_parts", build.linked_parts.__wrapped__)
    with installed_pico(tmp_path) as pico:
        for second in range(4, 9):  # the timer gathers only while the main loop is away
            pico.at(second + 0.37, lambda: pico.stall(0.3))
        cause = crashes(cli, pico.run(9))[0]
    assert cause.startswith("ValueError: planted")
    assert cause.endswith(f"sampler.py:{text[: text.index(planted)].count(chr(10)) + 1} _gather)")


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda lines: b"", id="empty"),
        pytest.param(lambda lines: re.sub(rb"firmware-\w+", b"firmware-000000", lines), id="another build's"),
        pytest.param(lambda lines: lines.replace(b".py ", b"\xff\xfe"), id="damaged"),
    ],
)
def test_without_a_sound_map_the_functions_are_named(cli, tmp_path, runtime, spoil):
    runtime("micropython")
    with installed_model(tmp_path) as pico:
        pico.flash.put({"/recorder/a/lines": spoil(pico.flash.files()["/recorder/a/lines"])})
        (cause,) = crashes(cli, stop_the_adc(pico))
    assert cause.endswith("main > wants_restart > _look)")


@pytest.mark.parametrize(
    ("traceback", "cause"),
    [
        (b'Traceback (most recent call last):\n  File "firmware", in step\nKeyError: 3\n', "KeyError: 3 (in step)"),
        (b"MemoryError: \n", "MemoryError:"),
        (b'  File "main.py", line 9, in _boot\nValueError: two\nlines \xff\n', "ValueError: two lines ? (in _boot)"),
    ],
)
def test_any_traceback_is_logged_and_the_board_starts(cli, tmp_path, runtime, traceback, cause):
    runtime("micropython")
    with installed_model(tmp_path) as pico:
        pico.flash.put({"/recorder/crash": traceback})
        assert crashes(cli, pico.run(2)) == [cause]


@pytest.mark.long
def test_a_failed_trial_is_traced_in_the_firmware_that_was_tried(cli, tmp_path, runtime, monkeypatch):
    runtime("micropython")
    sources, faulty = build.sources(), tmp_path / "planted.py"
    # Its name is also that of a function in the running firmware, so the linker gives it another.
    added = '\n\ndef read_file() -> None:\n    raise ValueError("planted, " + "and long " * 20)\n'
    faulty.write_text(added)
    setup = sources["recorder_firmware/boards/start_setup.py"].read_text()
    setup = setup.replace("import os\n", "import os\n" + "\n" * 50 + "from recorder_firmware import planted\n")
    (tmp_path / "start_setup.py").write_text(setup.replace("    left = ", "    planted.read_file()\n    left = "))
    sources["recorder_firmware/boards/start_setup.py"] = tmp_path / "start_setup.py"
    sources["recorder_firmware/planted.py"] = faulty
    with installed_model(tmp_path) as pico:
        monkeypatch.setattr(build, "sources", lambda: sources)
        monkeypatch.setattr(build, "linked_parts", build.linked_parts.__wrapped__)
        error = cli("flash", pico.run(2).port, "--network", tmp_path / "network").error
    cause = error.partition("since ")[2].strip()
    assert "did not pass its trial: ValueError: planted, and long" in cause
    assert cause.endswith("... (in planted.py:4 read_file)")
    assert len(cause) == MAX_TEXT_BYTES
