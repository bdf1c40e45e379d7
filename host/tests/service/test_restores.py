"""The folder is restored, moved or unmounted under a running pull, which must free nothing that it does not hold."""

import gzip
import shutil
import time

import pytest

from recorder_firmware.recorder import Recorder
from recorder_sync import api
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import write_key
from recorder_sync.network.store import Store, StoreReplacedError
from recorder_sync.recorders.link.intake import Intake
from recorder_sync.service import calls
from test_support.bench import KEY, Bench, MemoryStorage
from test_support.manual import ROOT
from test_support.signals import digitise, noise, quake

FRAMES = digitise(noise(100) + quake(100, 12, 20_000, 1) + quake(100, 70, 9_000, 1))


@pytest.fixture(scope="module")
def journal():
    return Bench(FRAMES).play().storage.files


@pytest.fixture
def board(journal, monkeypatch):
    """It has two records, and answers at every URL."""
    storage = MemoryStorage()
    storage.files = dict(journal)
    board = Bench(FRAMES, storage=storage)
    board.close = lambda: None
    monkeypatch.setattr(calls, "open_port", lambda *_: board)
    return board


@pytest.fixture
def folder(tmp_path):
    """A network without records. Beside it is its `backup`."""
    api.create_network(folder := tmp_path / "net")
    write_key(folder / "keys", "bench-AAA", KEY)
    api.backup_network(folder, tmp_path / "backup")
    return folder


def delete_and_copy(folder):
    shutil.rmtree(folder)
    shutil.copytree(folder.with_name("backup"), folder)


def swap_folders(folder):
    folder.rename(folder.with_name("old"))
    folder.with_name("backup").rename(folder)


def move_the_store_in(folder):
    (folder.with_name("backup") / "store.sqlite").replace(folder / "store.sqlite")


def copy_over(folder):
    shutil.copytree(folder.with_name("backup"), folder, dirs_exist_ok=True)


def unmount(folder):
    folder.rename(folder.with_name("old"))
    folder.mkdir()


def move_away(folder):
    folder.rename(folder.with_name("old"))


RESTORES = [delete_and_copy, swap_folders, move_the_store_in]


def after_first(monkeypatch, owner, name, action):
    original, waiting = getattr(owner, name), [action]

    def acting(*arguments, **keywords):
        result = original(*arguments, **keywords)
        if waiting:
            waiting.pop()()
        return result

    monkeypatch.setattr(owner, name, acting)


def assert_holds_both(folder):
    found = api.check_network(folder, reporter=Reporter())
    assert (found.problems, found.records, found.waveforms, found.waveforms_incomplete) == ((), 2, 2, 0)


class Service(Reporter):
    """Runs `pull --every` in this thread. Between its steps it runs a script, which yields what it waits for."""

    def __init__(self):
        super().__init__()
        self.lines = []

    def news(self, message):
        self.lines.append(message)

    def run(self, folder, script, **options):
        self._script, self._is_ready, self._until_s = script, lambda: True, time.monotonic() + 60
        with api.open_network(folder, reporter=self) as network:
            network.keep_pulling("bench://", **{"every": 0.05} | options, stop=self)

    def is_set(self):
        assert time.monotonic() < self._until_s, (self.warnings, self.lines)
        if self._is_ready():
            self._is_ready = next(self._script, None)
        return self._is_ready is None

    def has_said(self, words):
        return any(words in line for line in (*self.lines, *self.warnings))


@pytest.mark.parametrize(
    ("change", "moment"),
    [
        *((change, (Intake, "store_waveform")) for change in (*RESTORES, unmount)),
        (delete_and_copy, (Store, "add_record")),
        (move_away, (Store, "add_transfer")),
    ],
)
def test_a_pull_frees_nothing_once_its_store_has_gone(board, folder, monkeypatch, change, moment):
    after_first(monkeypatch, *moment, lambda: change(folder))
    with Network(folder, Reporter()) as network, pytest.raises(StoreReplacedError):
        board.pull(network)
    assert len(board.summaries()) == 2
    if change in RESTORES:
        shutil.rmtree(folder / "waveforms", ignore_errors=True)
        with Network(folder, Reporter()) as network:
            assert board.pull(network).freed == 2
        assert_holds_both(folder)
    else:
        assert list(folder.glob("*")) == []
        assert folder.exists() == (change is unmount)


def test_the_command_says_why_it_stopped(cli, board, folder, monkeypatch):
    after_first(monkeypatch, Store, "add_transfer", lambda: swap_folders(folder))
    assert "was replaced, moved or removed while it was open" in cli("pull", "bench://", "--network", folder).error
    assert len(board.summaries()) == 2


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[:512])])
def test_a_record_whose_file_is_spoilt_at_once_stays_on_its_board(board, network, monkeypatch, spoil):
    after_first(monkeypatch, Intake, "store_waveform", lambda: spoil(next(network.folder.rglob("*.mseed"))))
    visit = board.pull(network)
    assert (visit.freed, len(board.summaries())) == (1, 1)
    assert "record 1 stays on the recorder" in visit.errors[0]
    assert board.pull(network).freed == 1
    assert_holds_both(network.folder)


@pytest.mark.parametrize("restore", RESTORES)
def test_the_service_goes_on_after_a_restore_in_mid_pull(board, folder, monkeypatch, restore):
    after_first(monkeypatch, Intake, "store_waveform", lambda: restore(folder))
    (service := Service()).run(folder, iter([lambda: not board.summaries()]))
    assert service.has_said("going on with the store that it now holds")
    assert_holds_both(folder)


@pytest.mark.parametrize("restore", [*RESTORES, copy_over])
@pytest.mark.long
def test_the_service_goes_on_after_a_restore_between_its_rounds(board, folder, restore):
    records, service = dict(board.storage.files), Service()

    def script():
        yield lambda: service.has_said("2 freed") and not (folder / "store.sqlite-wal").stat().st_size
        assert not board.summaries()
        restore(folder)
        board.storage.files.update(records)  # as if they had only just been recorded
        board.recorder = Recorder(board, board.setup.data)
        yield lambda: not board.summaries()

    service.run(folder, script(), every=0.15)
    assert_holds_both(folder)


def test_a_watch_is_cut_short_by_a_restore(board, folder):
    service = Service()

    def script():
        yield lambda: service.has_said("2 freed")
        swap_folders(folder)
        yield lambda: service.has_said("going on with the store that it now holds")

    service.run(folder, script(), every=3600, watch=True)


def test_the_service_waits_for_a_disk_and_for_a_copy_to_end_and_makes_nothing_meanwhile(board, folder, monkeypatch):
    service, backup = Service(), folder.with_name("backup")
    after_first(monkeypatch, Store, "add_transfer", lambda: unmount(folder))

    def script():
        yield lambda: service.has_said("no longer holds a network")
        shutil.copy(backup / "network.toml", folder)
        shutil.copytree(backup / "keys", folder / "keys")
        yield lambda: True
        assert sorted(path.name for path in folder.iterdir()) == ["keys", "network.toml"]
        (folder / "store.sqlite").write_bytes((backup / "store.sqlite").read_bytes()[:8192])
        yield lambda: service.has_said("store.sqlite: is damaged")
        assert len(board.summaries()) == 2
        copy_over(folder)
        yield lambda: not board.summaries()

    service.run(folder, script())
    assert_holds_both(folder)


def test_an_import_from_a_card_does_not_claim_to_have_stored_what_is_gone(cli, folder, write, monkeypatch):
    card = write("RECORDS.BIN", gzip.decompress((ROOT / "hil_tests/fixtures/v1/RECORDS.BIN.gz").read_bytes()))
    after_first(monkeypatch, Intake, "store_waveform", lambda: swap_folders(folder))
    assert "was replaced, moved or removed" in cli("import", card, "--network", folder).error
    assert cli("import", card, "--network", folder).status == 0
    assert api.check_network(folder).waveforms


def test_an_open_network_follows_a_restore(board, folder):
    with api.open_network(folder) as network:
        assert len(network.pull("bench://").records) == 2
        swap_folders(folder)
        assert network.bulletin().records == ()
