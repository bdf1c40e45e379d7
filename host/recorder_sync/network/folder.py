"""An open network folder."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import make_folder, write_durably
from recorder_sync.files.fields import TomlTable
from recorder_sync.files.text import read_text
from recorder_sync.instrument.setup import Setup
from recorder_sync.network.adoption import recorder_entries
from recorder_sync.network.editing import Change, edited, set_channels
from recorder_sync.network.epochs import NewEpoch, with_epoch
from recorder_sync.network.file import TEMPLATE, NetworkFile, entry_text, parse_network_file
from recorder_sync.network.recordings import Recordings, Samples
from recorder_sync.network.store import Store, Stored


class Network:
    """A network's `file`, its `store` and its `recordings`. With `create`, a folder that has none gets them."""

    def __init__(self, folder: Path, reporter: Reporter, create: bool = True, is_scratch: bool = False) -> None:
        self.folder = folder
        self.is_scratch = is_scratch  # it is about to be thrown away
        self.keys_folder = folder / "keys"
        self._path = folder / "network.toml"
        self._reporter = reporter
        self._faulty_text: str | None = None

        if folder.exists() and not folder.is_dir():
            raise RecorderSyncError(f"{folder}: a network is a folder, and this is a file")
        if not create and not self._path.exists():
            raise RecorderSyncError(f"{folder}: is not a network: it has no network.toml")
        make_folder(folder)
        self.store = Store(folder / "store.sqlite")
        self.recordings = Recordings(folder, self.store, reporter)
        try:
            if not self._path.exists():
                with self.store.transaction():
                    if not self._path.exists():
                        write_durably(self._path, TEMPLATE.encode())
            self._text = read_text(self._path)
            self.file = self._parse(self._text)
        except BaseException:
            self.store.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.recordings.measurements.close()
        self.store.close()

    def adopt(self, serial: str, url: str, setup: Setup) -> None:
        """Adds what the network file lacks about a recorder. Where the two differ, the file wins."""
        with self.store.transaction():
            try:
                self.refresh()
            except RecorderSyncError as error:  # a slip made while the service runs must not keep records out
                self._reporter.warn(f"{error}; {serial} is not added to it")
            else:
                if added := recorder_entries(self.file, serial, url, setup, str(self._path), self._reporter):
                    self._write(self._text + added)
            self.store.add_setup(serial, setup)

    def rewrite(self, change: Callable[[str, NetworkFile], str]) -> None:
        """Replaces the file's text with what `change` makes of it, while no other command can write to it."""
        with self.store.transaction():
            self.refresh()
            if (text := change(self._text, self.file)) != self._text:
                self._write(text)

    def add_recorder(self, entry: TomlTable) -> None:
        """Adds a recorder's entry to the file. If the file has one of that serial, that only gets missing channels."""
        with self.store.transaction():
            text = read_text(self._path)
            if (listed := self._parse(text).recorders.get(entry["serial"])) is None:
                self._write(text + entry_text("recorder", entry))
            elif "channels" in entry and "channels" not in listed:
                self._write(edited(text, set_channels(entry["serial"], entry["channels"])))

    def refresh(self) -> None:
        """Reads the file again if it has been edited."""
        if (text := read_text(self._path)) != self._text:
            self.file, self._text = self._parse(text), text

    def reload(self) -> None:
        """As `refresh`, but a mistake in the file is only warned of, and the last good file stays in force."""
        try:
            if (text := read_text(self._path)) != self._faulty_text:
                self._faulty_text = text
                self.refresh()
                self._faulty_text = None
        except RecorderSyncError as error:
            self._reporter.warn(f"{error}; going on with the file as it was")

    def edit(self, *changes: Change) -> None:
        with self.store.transaction():
            text = self._edited(changes)
            self._write(text)

    @contextmanager
    def trying(self, *changes: Change) -> Iterator[None]:
        """Makes the same changes as `edit`, but only in memory and for the length of a `with` block."""
        file, self.file = self.file, self._parse(self._edited(changes))
        try:
            yield
        finally:
            self.file = file

    def _edited(self, changes: Sequence[Change]) -> str:
        self._parse(text := read_text(self._path))
        return edited(text, *changes)

    def put_epochs(self, entries: Sequence[NewEpoch]) -> None:
        """Writes new epochs to network.toml: all of them, or none."""
        with self.store.transaction():
            text = self._with_epochs(entries)
            self._write(text)

    @contextmanager
    def trying_epochs(self, entries: Sequence[NewEpoch]) -> Iterator[None]:
        """Adds epochs as `put_epochs` does, but only in memory and for the length of a `with` block."""
        file, self.file = self.file, self._parse(self._with_epochs(entries))
        try:
            yield
        finally:
            self.file = file

    def _with_epochs(self, entries: Sequence[NewEpoch]) -> str:
        text = read_text(self._path)
        for entry in entries:
            text = with_epoch(text, str(self._path), entry)
        return text

    def samples(self, record: Stored) -> Samples | None:
        """The record's samples by channel, or None if it has no waveform that can be read."""
        return self.recordings.samples(record)

    def _write(self, text: str) -> None:
        """Call it within a transaction. Text with a mistake in it is refused."""
        file = self._parse(text)
        write_durably(self._path, text.encode())
        self.file, self._text = file, text

    def _parse(self, text: str) -> NetworkFile:
        return parse_network_file(text, str(self._path))
