"""Every kernel gives the same result and leaves the same buffers, in each of the ways that it can run."""

from types import SimpleNamespace

import pytest

from recorder_sync.compiler.machine_code import SWITCH
from recorder_sync.compiler.substitution import package_texts
from test_support.kernels import targets
from test_support.kernels.interpreting import Interpreted
from test_support.kernels.recording import Recording, drive

TEXTS = package_texts()


@pytest.fixture(scope="module")
def symbols():
    return [each.symbol for each in targets.kernels_of(TEXTS)]


@pytest.fixture(scope="module", params=[8, pytest.param(70, marks=pytest.mark.long)])
def recorded(request):
    drive(recording := Recording(TEXTS), request.param)
    expected = targets.outcomes_here(Interpreted(TEXTS).named, recording.calls)
    return SimpleNamespace(recording=recording, calls=recording.calls, expected=expected)


@pytest.fixture
def differences_on(recorded, runtime, tmp_path):
    def run(name, folder):
        found = targets.outcomes_on(runtime(name).command[0], folder, recorded.calls, tmp_path)
        return targets.differences(recorded.calls, recorded.expected, found)

    return run


def test_the_calls_reach_every_kernel_and_nearly_every_branch(recorded, symbols):
    """A new kernel needs a driver in test_support/kernels/recording.py, unless one of those there reaches it."""
    assert {call[0] for call in recorded.calls} == set(symbols)
    assert [result for result, _ in recorded.expected if not isinstance(result, int)] == []
    branches = {(place, way) for place in recorded.recording.conditions for way in (True, False)}
    missed = branches - recorded.recording.branches
    assert len(missed) <= 0.03 * len(branches), sorted(missed)


def test_compiled_for_the_host(recorded, symbols):
    found = targets.outcomes_here(targets.compiled_for_host(TEXTS, symbols).get, recorded.calls)
    assert targets.differences(recorded.calls, recorded.expected, found) == {}


def test_compiled_for_a_board(differences_on, symbols, tmp_path):
    assert targets.lay_out_for_board(targets.with_caller(TEXTS, symbols), tmp_path) is None
    assert differences_on("micropython-arm", tmp_path) == {}


def test_as_viper_on_arm(differences_on, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setenv(SWITCH, "off")
        assert targets.lay_out_for_board(TEXTS, tmp_path)
    assert differences_on("micropython-arm", tmp_path) == {}


def test_as_viper_on_x86_64(differences_on, runtime):
    assert differences_on("micropython", runtime("micropython").folder) == {}
