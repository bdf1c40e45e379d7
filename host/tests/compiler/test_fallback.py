"""Where the kernels cannot be compiled they run from their source, with one warning and the same records."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from recorder_sync.base.progress import Reporter
from recorder_sync.compiler import machine_code, mpy_file, substitution
from recorder_sync.recorders.virtual.runtime import prepare_runtime
from test_support.bench import make_setup
from test_support.signals import digitise, noise, quake, station, traces, write_files

SIGNAL = digitise(noise(30, 3) + quake(30, 10, 30_000, decay_s=1))
LOCKED_HEAP = Path(__file__).parents[3] / "firmware/tests/on_board/locked_heap.py"
long = pytest.mark.long

# What is in place of llvmlite's package, and the cause that is then given.
STAND_INS = {
    "missing": ("raise ModuleNotFoundError(name='llvmlite')", "llvmlite is not installed"),
    "without its library": ("raise OSError('no libllvmlite.so')", "llvmlite does not load: no libllvmlite.so"),
    "without its binding": ("", "llvmlite does not load"),
    "of another release": ("binding = object()", "llvmlite does not load"),
    "failing": ("raise RuntimeError('LLVM is too old')", "llvmlite does not load: LLVM is too old"),
}
UNKNOWN_FORMAT = "unknown format"


def write_stand_in(folder, fault):
    (folder / "llvmlite").mkdir()
    (folder / "llvmlite/__init__.py").write_text(STAND_INS[fault][0])


@pytest.fixture
def bring_about(monkeypatch, tmp_path):
    """bring_about(fault) returns the cause that the warning must give."""

    def apply(fault):
        for module, name in (
            (machine_code, "_loaded"),
            (substitution, "_machine_code"),
            (substitution, "_substitute_once"),
        ):
            monkeypatch.setattr(module, name, cache(getattr(module, name).__wrapped__))
        if fault == "off":
            monkeypatch.setenv(machine_code.SWITCH, "off")
            return "RECORDER_COMPILER is off"
        if fault == UNKNOWN_FORMAT:
            monkeypatch.setattr(mpy_file, "VERSION", (6, 2))
            return "does not know version 6.3 of the .mpy format"
        write_stand_in(tmp_path, fault)
        monkeypatch.delitem(sys.modules, "llvmlite")
        monkeypatch.delitem(sys.modules, "llvmlite.binding")
        monkeypatch.syspath_prepend(tmp_path)
        return STAND_INS[fault][1]

    return apply


def about_kernels(document):
    return [each for each in document["warnings"] if "viper" in each or "plain Python" in each]


def stored(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.mseed")}


def test_a_build_without_the_compiler_is_the_same_whatever_the_cause(cli, bring_about, monkeypatch, tmp_path):
    def build(cause):
        outcome = cli("flash", "--build-only", tmp_path / "built", "--json")
        assert [cause in each for each in about_kernels(outcome.json)] == [True] * bool(cause)
        return outcome.json["build"]

    compiled = build("")
    as_viper = {build(bring_about(fault)) for fault in (UNKNOWN_FORMAT, "missing", "off")}
    assert len(as_viper) == 1
    assert compiled not in as_viper


@pytest.mark.parametrize("fault", STAND_INS)
def test_each_fault_of_llvmlite_is_named(bring_about, fault):
    cause = bring_about(fault)
    assert substitution.use_compiled_kernels().startswith(cause)


@pytest.mark.parametrize(
    ("name", "error"),
    [("parse_assembly", RuntimeError), ("create_pipeline_tuning_options", TypeError), ("check_jit_execution", OSError)],
)
def test_an_llvmlite_that_loads_and_then_fails_is_done_without(monkeypatch, own_cache, name, error):
    def fail(*arguments, **options):
        raise error("out of order")

    monkeypatch.setattr(machine_code.llvm(), name, fail)
    text = "@micropython.viper\ndef kernel() -> int:\n    return 0\nkernel()"
    monkeypatch.setattr(substitution, "package_texts", lambda: {"alone": text})
    monkeypatch.setattr(substitution, "_machine_code", substitution._machine_code.__wrapped__)
    assert "out of order" in substitution._substitute_once.__wrapped__()


@pytest.mark.parametrize(
    ("fault", "name"),
    [
        ("off", "cpython"),
        (UNKNOWN_FORMAT, "micropython-arm"),
        pytest.param("missing", "cpython", marks=long),
        pytest.param("without its library", "cpython", marks=long),
        pytest.param("off", "micropython-arm", marks=long),
    ],
)
def test_replay_warns_once_and_gives_the_same_records(cli, runtime, bring_about, tmp_path, fault, name):
    def replay(folder, *options):
        document = cli("replay", *files, "--network", tmp_path / folder, "--json", *options).json
        return SimpleNamespace(
            said=about_kernels(document), records=document["records"], files=stored(tmp_path / folder)
        )

    runtime(name)  # or the test is skipped
    stream = traces(SIGNAL, components="Z") + traces(SIGNAL, "BBB", components="Z")
    files = write_files(tmp_path, stream, [station(), station("BBB")])
    compiled = replay("compiled")
    cause = bring_about(fault)
    plain = replay("plain", "--runtime", name)
    assert (compiled.said, [cause in each for each in plain.said]) == ([], [True])
    assert (len(plain.records), len(plain.files)) == (2, 2)
    assert (plain.records, plain.files) == (compiled.records, compiled.files)


@long
@pytest.mark.parametrize("fault", ["missing", "without its library"])
def test_a_process_that_never_had_llvmlite_builds_and_replays(cli, tmp_path, fault):
    def run(*arguments):
        command = [sys.executable, "-m", "recorder_sync", *arguments, "--json"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300, check=True)
        document = json.loads(done.stdout)
        assert [STAND_INS[fault][1] in each for each in about_kernels(document)] == [True]
        return document

    write_stand_in(tmp_path, fault)
    files = write_files(tmp_path, traces(SIGNAL, components="Z"), [station()])
    run("flash", "--build-only", tmp_path / "built")
    (record,) = run("replay", *files, "--network", tmp_path / "plain")["records"]
    assert [record] == cli("replay", *files, "--network", tmp_path / "compiled", "--json").json["records"]
    assert stored(tmp_path / "plain") == stored(tmp_path / "compiled")


def test_as_viper_the_firmware_passes_its_self_test_and_allocates_nothing(runtime, run_on, bring_about, tmp_path):
    runtime("micropython-arm")  # before the compiler is turned off
    bring_about("off")
    viper = prepare_runtime("micropython-arm", tmp_path / "viper", reporter := Reporter())
    assert len(reporter.warnings) == 1
    SIGNAL.tofile(tmp_path / "frames")
    (tmp_path / "config").write_bytes(make_setup().data)
    code = "from recorder_firmware import selftest\nselftest.run()\n" + LOCKED_HEAP.read_text()
    files = tmp_path / "config", tmp_path / "frames"
    command = [*viper.command, "-c", code, *files]
    done = subprocess.run(command, cwd=viper.folder, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    tally = json.loads(done.stdout)
    assert (tally["lock_works"], tally["records"]) == (True, 1)
    assert tally == run_on("micropython-arm", code, *files)
