from recorder_sync.base.progress import Reporter
from recorder_sync.network.contacts import SORTING
from recorder_sync.recorders.status import network_status
from test_support.bench import Bench
from test_support.facility import CREST, add_dam, append, at, sine
from test_support.signals import noise, quake


def called(network, board, key):
    """Pulls the board and notes the call, as the service does. Returns the visit and the recorder's status."""
    visit = board.pull(network, key)
    network.store.contacts.note_call(visit.url, next(iter(visit.errors), None))
    (status,) = network_status(network, Reporter()).recorders
    return visit, status


def test_a_refused_key_needs_attention_but_one_failed_call_does_not(network):
    path = network.folder / "network.toml"
    path.write_text(path.read_text() + "[status]\nsilent_hours = 1e6\n")  # the bench's reports are dated long ago
    board = Bench(noise(25) + quake(25, 12, 20_000, 1)).play()
    visit, status = called(network, board, bytes(32))
    assert visit.failures == []
    assert status.problems == ("bench-AAA refuses the key, so its records are stored but not freed",)

    board.to_host = lambda _: b""
    visit, status = called(network, board, None)
    assert [each.cause for each in visit.failures] == ["no usable answer in 10 s"]
    assert (status.last_error, status.problems) == ("bench://: no usable answer in 10 s", ())


def test_records_that_could_not_be_sorted_need_attention(network):
    network.store.contacts.note_call(SORTING, "the model is wrong")
    assert not network_status(network, reporter := Reporter()).ok
    assert reporter.warnings == ["the model is wrong"]


def problems(network):
    (status,) = network_status(network, Reporter()).recorders
    return status.problems


def test_a_board_whose_alarm_is_not_the_network_file_s_needs_attention(network):
    append(network, "[status]\nsilent_hours = 1e6\n")
    CREST.record(network, sine(0))
    assert problems(network) == ()
    add_dam(network)
    assert problems(network) == ("its alarm levels or settings are not those of the network file; run `configure`",)
    CREST.adopt(network)  # it has been given the levels, but its last report is that of firmware which ignores them
    assert problems(network) == (
        "it raises no alarm; run `configure`, or `flash` if its firmware is older than alarms",
    )
    CREST.record(network, sine(0), start_ns=at(100))
    assert problems(network) == ()
    network.rewrite(lambda text, _: text.replace("pga_g = 0.05", "pga_g = 0.06"))
    assert "run `configure`" in problems(network)[0]
    network.rewrite(lambda text, _: text.replace('url = "bench://"', ""))
    assert problems(network) == ()
