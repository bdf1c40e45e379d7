"""A power cut at every write of a board's life: records, pulses, freeing, new settings and making room."""

from contextlib import suppress

from hil_tests.campaign.station import MEDIA, Station
from hil_tests.campaign.trial import require, scratch
from recorder_firmware.logbook import LOST_RECORDS, LOST_WAVEFORMS
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from test_support.bench import PowerCut


def _station(trial, medium, life):
    """Too small for all that it will record."""
    return Station(medium, trial.chance(medium, life), flash_bytes=44_000, card_files=14, card_waveforms=4)


def _live(station, folder):
    with Network(folder / "network", Reporter()) as network:
        station.record(1, has_coil=True).pull(network)
    station.record(6, on_ratio=5)


def power_cuts(trial):
    for medium in MEDIA:
        for life in range(2 if trial.is_long else 1):
            with scratch() as folder:
                _live(uncut := _station(trial, medium, life), folder)
            totals = uncut.board.recorder.logbook.totals
            require(totals[LOST_RECORDS] + totals[LOST_WAVEFORMS], "this life is meant to fill the storage")
            for write in trial.some(range(1, uncut.power.writes + 1), 3):
                with trial.case(f"power cuts: journal on {medium}", life, write) as (folder, chance):
                    station = _station(trial, medium, life)
                    station.power.cut_at_write = write
                    with suppress(PowerCut):
                        _live(station, folder)
                    require(station.power.writes == write, "the power was not cut")
                    if chance.random() < 0.3:  # a failing battery cuts again as the board recovers
                        station.power.cut_at_write = write + chance.randint(1, 4)
                        with suppress(PowerCut):
                            station.record(1)
                    station.power.cut_at_write = None
                    station.record(1)
                    trial.counts.update(station.settle(folder))
