"""An open network, and all that can be done with it."""

from pathlib import Path
from typing import TYPE_CHECKING, Self

from recorder_sync.api.common import File, Warner
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network

if TYPE_CHECKING:
    from recorder_sync.api.boards import Boards
    from recorder_sync.api.calibration import Calibration


def open_network(path: File, *, create: bool = False, reporter: Reporter | None = None) -> "SeismicNetwork":
    """Opens a network's folder. With `create`, a folder that holds no network yet gets an empty one."""
    reporter = reporter or Warner()
    return SeismicNetwork(Network(Path(path), reporter, create), reporter)


class SeismicNetwork:
    """What `open_network` returns. Use it in a `with` statement, or call `close`."""

    def __init__(self, network: Network, reporter: Reporter) -> None:
        self._network, self._reporter = network, reporter

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._network.store.close()

    @property
    def folder(self) -> Path:
        return self._network.folder

    @property
    def boards(self) -> "Boards":
        """Flashing, configuring and testing the network's boards, and their status."""
        from recorder_sync.api.boards import Boards

        return Boards(self._network, self._reporter)

    @property
    def calibration(self) -> "Calibration":
        """The network's calibration pulses, and its instruments' epochs."""
        from recorder_sync.api.calibration import Calibration

        return Calibration(self._network, self._reporter)
