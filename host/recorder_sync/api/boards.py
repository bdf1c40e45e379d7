"""Looking after a network's boards."""

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network


class Boards:
    def __init__(self, network: Network, reporter: Reporter) -> None:
        self._network, self._reporter = network, reporter
