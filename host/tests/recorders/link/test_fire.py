"""Asking a running recorder for a calibration pulse."""

import numpy as np
import pytest

from recorder_sync.instrument.response import Response
from recorder_sync.network.keys import key_path
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.bench import KEY, make_setup
from test_support.pulses import SOUND
from test_support.signals import START
from test_support.vault import SENSITIVITY


@pytest.fixture
def run(cli, network):
    return lambda *arguments: cli(*arguments, "--network", network.folder, "--json")


def test_fire_needs_the_key_and_the_next_pull_brings_the_pulse(run, network, runtime, tmp_path):
    setup = make_setup(1, 100, Response.geophone(SENSITIVITY, 2, 0.7), has_coil=True)
    boot = Boot(setup, START.ns, np.zeros((360_000, 1), np.int32), [(0, [SOUND])])
    assert "lists no recorder" in run("calibration", "fire").error
    with VirtualRecorder("one", [boot], runtime("cpython"), tmp_path / "board", key=KEY, speed=30) as recorder:
        assert "one.key" in run("calibration", "fire", recorder.url).error
        network.keys_folder.mkdir()
        key_path(network.keys_folder, "one").write_text(bytes(32).hex())
        assert "refuses the key" in run("calibration", "fire", recorder.url).error
        key_path(network.keys_folder, "one").write_text(KEY.hex())
        assert run("calibration", "fire", recorder.url).json["recorders"] == ["one"]
        pulls = (run("pull", recorder.url).json["pulses"] for _ in range(500))
        assert any(each["cause"] == "command" and each["verdict"] == "good" for pulses in pulls for each in pulses)
