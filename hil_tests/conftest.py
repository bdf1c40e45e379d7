"""The rig's options and its targets."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from hil_tests.rig.scenario import read_scenario
from hil_tests.rig.sheet import Sheets
from hil_tests.rig.targets import Bench, Virtual
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.recorders.virtual.runtime import RUNTIMES
from test_support.pico.on_a_bench import emulated_bench

_SCENARIOS = Path(__file__).parent / "scenarios"
# Without --target: all of them where that is quick, and enough elsewhere to use each of the rig's ways.
_QUICK = {
    "cpython": ("earthquake",),
    "micropython": None,
    "micropython-arm": ("clipped",),
    "pico": ("power-cut", "loop-back"),
}
# Of those, the ones that `make test` leaves to `make test-long`
_LONG = {"pico-power-cut", "pico-loop-back", "cpython-earthquake", "micropython-bad-line", "micropython-foreshock"}
_PLAN = pytest.StashKey()


def pytest_addoption(parser):
    rig = parser.getgroup("the rig (docs/guides/rig.md)")
    rig.addoption(
        "--target", action="append", help=", ".join(_QUICK) + ", or a real board's bench file; may be repeated"
    )
    rig.addoption("--scenario", action="append", type=Path, metavar="PATH", help="a file or folder; may be repeated")
    rig.addoption("--sheet", type=Path, metavar="DIR", help="write each target's acceptance sheet there")


def pytest_configure(config):
    try:
        scenarios = _scenarios(config.getoption("scenario", None) or [_SCENARIOS])
        config.stash[_PLAN] = list(_plan(config, scenarios))
    except RecorderSyncError as error:
        raise pytest.UsageError(str(error)) from None
    if (folder := config.getoption("sheet", None)) and not hasattr(config, "workerinput"):
        config.pluginmanager.register(Sheets(folder, [each.name for each in scenarios]))


def _scenarios(paths):
    files = [file for path in paths for file in (sorted(path.glob("*.toml")) if path.is_dir() else [path])]
    if not files:
        raise RecorderSyncError(f"{paths[0]} holds no scenario; their names end in .toml")
    return [read_scenario(file) for file in files]


def _plan(config, scenarios):
    chosen = config.getoption("target", None)
    for name in dict.fromkeys(chosen or _QUICK):
        if name in _QUICK:
            sources = Virtual.sources if name in RUNTIMES else ("link", "loop-back")
        elif not Path(name).exists():
            raise RecorderSyncError(f"--target {name} is no bench file, nor one of " + ", ".join(_QUICK))
        elif config.getoption("numprocesses", None):
            raise RecorderSyncError("a real board plays one scenario at a time; leave out --numprocesses")
        else:
            sources = Bench(Path(name)).sources
        playable = [each for each in scenarios if each.source in sources]
        if chosen and not playable:
            raise RecorderSyncError(f"{name} has only the source {sources[0]}, which none of the scenarios uses")
        names = None if chosen or config.getoption("scenario", None) else _QUICK[name]
        yield from ((name, each) for each in playable if not names or each.name in names)


def pytest_generate_tests(metafunc):
    if "scenario" in metafunc.fixturenames:
        config, cases = metafunc.config, []
        is_chosen = config.getoption("target", None) or config.getoption("scenario", None)
        for name, scenario in config.stash[_PLAN]:
            label = f"{Path(name).stem}-{scenario.name}"
            marks = pytest.mark.long if label in _LONG and not is_chosen else ()
            cases.append(pytest.param(name, scenario, id=label, marks=marks))
        metafunc.parametrize(("target_name", "scenario"), cases)


@pytest.fixture(scope="session")
def target(request, pytestconfig, runtime, tmp_path_factory):
    """target(name) is that recorder, switched on."""
    opened = {}

    def ask(line):
        capture = pytestconfig.pluginmanager.getplugin("capturemanager")
        capture.suspend_global_capture(in_=True)
        try:
            input("\n" + line)
        except EOFError:
            raise RecorderSyncError("the bench file asks for a person at the switch, and nobody answers") from None
        finally:
            capture.resume_global_capture()

    def make(name):
        if name in RUNTIMES:
            return Virtual(runtime(name), tmp_path_factory.mktemp("board"))
        if name == "pico":
            request.getfixturevalue("emulator")
            return Bench(stack.enter_context(emulated_bench(tmp_path_factory.mktemp("bench")))[0])
        return Bench(Path(name), ask)

    def get(name):
        if name not in opened:
            try:
                opened[name] = stack.enter_context(make(name))
            except RecorderSyncError as error:
                opened[name] = error
        if isinstance(opened[name], Exception):
            raise opened[name]
        return opened[name]

    with ExitStack() as stack:
        yield get
