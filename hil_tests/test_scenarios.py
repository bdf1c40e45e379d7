"""Each scenario on each target. docs/guides/rig.md says how to choose them."""

import json
from pathlib import Path

import pytest

from hil_tests.rig.checks import checks_of
from hil_tests.rig.driver import Driver
from hil_tests.rig.sheet import board_facts
from recorder_sync.base.errors import RecorderSyncError


def test_scenario(target, target_name, scenario, network, record_property):
    for name, value in ("target", Path(target_name).stem), ("scenario", scenario.name), ("title", scenario.title):
        record_property(name, value)
    try:
        recorder = target(target_name)
        outcome = Driver(recorder, scenario, network).play()
    except RecorderSyncError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    checks = checks_of(scenario, outcome, network, recorder.loop_back_counts)
    record_property("board", json.dumps(board_facts(outcome)))
    record_property("checks", json.dumps(checks))
    if failed := [f"{each.what}: expected {each.expected}, found {each.found}" for each in checks if not each.passed]:
        pytest.fail("\n".join(failed), pytrace=False)
