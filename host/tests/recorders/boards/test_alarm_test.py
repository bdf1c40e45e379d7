"""The command that tests a board's alarm."""

from contextlib import contextmanager

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.keys import write_key
from recorder_sync.recorders.boards.attached import find_board
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from test_support.alarms import ACCELEROMETER, levels
from test_support.bench import KEY, Bench, make_setup
from test_support.facility import add_dam, append
from test_support.inboxes import WebInbox, write_recipients
from test_support.signals import START, digitise, noise


@pytest.fixture
def board(cli, runtime, network, tmp_path):
    @contextmanager
    def running(alarm):
        boot = Boot(make_setup(1, 100, ACCELEROMETER, alarm=alarm), START.ns, digitise(noise(5)))
        with VirtualRecorder("one", [boot], runtime("cpython"), tmp_path / "board", key=KEY) as recorder:
            recorder.wait_until_played()
            yield lambda *options: cli("test-alarm", recorder.url, "--network", network.folder, *options)

    return running


def test_it_needs_the_key_and_a_level_that_the_board_has_and_is_no_real_alarm(board, network):
    with board(levels()) as test:
        assert "there is no key" in test().error
        write_key(network.keys_folder, "one", bytes(32))
        assert "refuses the key" in test().error
        write_key(network.keys_folder, "one", KEY)
        assert "no level 'flee'; it has 'inspect', 'evacuate'" in test("--level", "flee").error
        alarm = test("--level", "evacuate", "--json").json["alarm"]
        assert (alarm["test"], [each["name"] for each in alarm["exceeded"]], alarm["pga_g"]) == (
            True,
            ["evacuate"],
            None,
        )
        assert "TEST of the alarm at XX.AAA" in test().out
    assert network.store.alarms.between() == []


def test_a_board_without_levels_is_told_how_to_get_them(board, network):
    write_key(network.keys_folder, "one", KEY)
    with board(None) as test:
        assert "[[facility]]" in test().error


def test_it_says_whom_it_alerted_or_why_nobody(board, network, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    write_key(network.keys_folder, "one", KEY)
    with board(levels()) as test, WebInbox() as inbox:
        write_recipients(network.folder, duty=inbox.url)
        add_dam(network, ["AAA"], '{ name = "inspect", pga_g = 0.1 }, { name = "evacuate", pga_g = 0.3 }')
        append(network, '[[alert]]\nto = ["duty"]\nlevels = ["evacuate"]\n')
        unchosen, chosen, repeated = test("--level", "inspect"), test(), test()
    assert ("It alerted nobody." in unchosen.out, "no [[alert]] rule chooses" in unchosen.err) == (True, True)
    assert ("It alerted duty by json." in chosen.out, "nobody" in chosen.err) == (True, False)
    assert ("It alerted nobody." in repeated.out, "has its clock stopped?" in repeated.err) == (True, True)


def test_a_recorder_that_a_pull_added_is_found_by_its_station(network):
    Bench(noise(1)).play().pull(network)
    assert find_board("AAA", network) == find_board("XX.AAA", network) == ("bench://", "bench-AAA")
    with pytest.raises(RecorderSyncError, match="give the recorder's serial number"):
        find_board("BBB", network)
