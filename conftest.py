"""Fixtures for every test folder. Under CI nothing may be skipped."""

import csv
import gc
import json
import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.cli import main
from recorder_sync.compiler.substitution import use_compiled_kernels
from recorder_sync.network.folder import Network
from recorder_sync.recorders.virtual.runtime import prepare_runtime
from tools.emulator import require_emulator
from tools.figures import UnavailableError

ROOT = Path(__file__).parent
os.environ["PATH"] = f"{ROOT / '.runtimes/bin'}{os.pathsep}{os.environ['PATH']}"
# Machine code is kept beside the runtimes, and not in the user's own cache.
os.environ["RECORDER_CACHE"] = str(ROOT / ".runtimes/kernels")
use_compiled_kernels()  # now, so that it does not matter which test comes first
settings.register_profile("repeatable", deadline=None, derandomize=True, database=None)
settings.load_profile("repeatable")


def pytest_collection_finish():
    # Every recorder collects garbage as it starts, and would each time walk through all that the tests have imported.
    gc.collect()
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference():
    folder = ROOT / os.environ.get("RECORDER_REFERENCE_DATA", "../shared/reference")
    if not folder.is_dir():
        pytest.skip("no reference recordings; name their folder in RECORDER_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def runtime(tmp_path_factory):
    """runtime(name) is that interpreter with the firmware laid out for it."""
    prepared = {}

    def get(name):
        if name not in prepared:
            try:
                prepared[name] = prepare_runtime(name, tmp_path_factory.mktemp(name))
            except RecorderSyncError as error:
                pytest.skip(str(error))
        return prepared[name]

    return get


@pytest.fixture(scope="session")
def emulator(runtime):
    """For tests on the emulated Pico."""
    runtime("micropython")  # which makes the images of its flash and card
    try:
        require_emulator()
    except UnavailableError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def run_on(runtime):
    """run_on(name, code, *arguments) returns what the code prints, read as JSON."""

    def run(name, code, *arguments):
        chosen = runtime(name)
        command = [*chosen.command, "-c", code, *map(str, arguments)]
        done = subprocess.run(command, cwd=chosen.folder, capture_output=True, text=True, timeout=300, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


class Outcome:
    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def error(self):
        """The one line that a failure must end in."""
        lines = [line for line in self.err.splitlines() if line.startswith("recorder-sync: error: ")]
        assert self.status != 0
        assert len(lines) == 1, self.err
        assert "Traceback" not in self.err
        return lines[0]


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """write(name, text or bytes) returns the new file's path."""

    def make(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return make


@pytest.fixture(scope="session")
def paper_table(reference):
    """paper_table(name) is a table transcribed from one of the papers, as a list of dicts."""

    def rows(name):
        with (reference.parent / "papers/tables" / f"{name}.csv").open() as file:
            return list(csv.DictReader(file))

    return rows


@pytest.fixture
def network(tmp_path):
    with Network(tmp_path / "network", Reporter()) as opened:
        yield opened
