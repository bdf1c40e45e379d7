"""Calibration pulses, bench work and instruments' epochs."""

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network


class Calibration:
    def __init__(self, network: Network, reporter: Reporter) -> None:
        self._network, self._reporter = network, reporter
