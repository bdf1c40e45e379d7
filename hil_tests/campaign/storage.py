"""The board's storage: full, corrupt, unreadable in places, or taken away."""

from contextlib import suppress

from hil_tests.campaign.station import MEDIA, Station
from hil_tests.campaign.trial import require
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network


def full_storage(trial):
    """The board restarts before anyone calls, so a loss that it only remembers is not reported."""
    for flash_bytes in trial.some(range(4000, 40_000, 1500), 3):
        with trial.case("storage: full", flash_bytes) as (folder, chance):
            station = Station("flash", chance, flash_bytes)
            station.record(6)
            station.boot()
            trial.counts.update(station.settle(folder))
    # The last swarm loses more than the logbook has notes for.
    for files, waveforms, quakes in trial.some(
        [(12, 1, 6), (16, 2, 9), (40, 2, 6), (14, 3, 50)][: 3 + trial.is_long], 1
    ):
        with trial.case("storage: full", files, waveforms) as (folder, chance):
            station = Station("card", chance, card_files=files, card_waveforms=waveforms)
            station.record(quakes)
            station.boot()
            trial.counts.update(station.settle(folder))


def _recorded(trial, medium):
    station = Station(medium, trial.chance(medium))
    station.record(2)
    return station


def _places(station):
    if station.card is not None:
        return sorted(station.card)
    return [(name, at) for name, data in station.flash.files.items() for at in range(0, len(data), 200)]


def _spoil(station, place, chance):
    held, key, at = (station.flash.files, *place) if station.card is None else (station.card, place, 0)
    data = bytearray(held[key])
    at += chance.randrange(min(len(data) - at, 200))
    run = min(chance.choice([0, 0, 8, 600]), len(data) - at)
    data[at] ^= 1 << chance.randrange(8)
    data[at : at + run] = chance.choice([bytes(run), b"\xff" * run, chance.randbytes(run)])
    held[key] = bytes(data)


def corrupt_storage(trial):
    """Each place is spoilt before any pull, and again between a pull without the key and one with it."""
    for medium in MEDIA:
        places = _places(_recorded(trial, medium))
        for was_read in (False, True):
            for place in trial.some(places, 1):
                with trial.case(f"storage: corrupt {medium}", place, was_read) as (folder, chance):
                    station = _recorded(trial, medium)
                    if was_read:
                        with Network(folder / "network", Reporter()) as network:
                            station.board.pull(network, key=None)
                    _spoil(station, place, chance)
                    station.record(1)
                    trial.counts.update(station.settle(folder, is_damaged=True))


def unreadable_sectors(trial):
    for sector in trial.some(_places(_recorded(trial, "card")), 3):
        with trial.case("storage: unreadable sector", sector) as (folder, _):
            station = _recorded(trial, "card")
            station.card.unreadable.add(sector)
            with suppress(OSError):  # at boot a Pico would leave the card out, and say so
                station.boot()
            trial.counts.update(station.settle(folder, is_damaged=True))


def removed_card(trial):
    """Out at any second of two earthquakes, for a moment or until the next boot."""
    for out_s, for_s in trial.some([(out_s, for_s) for out_s in range(8, 34) for for_s in (3, 99)], 4):
        with trial.case("storage: card removed", out_s, for_s) as (folder, chance):
            station = Station("card", chance)
            board = station.boot(2).play(out_s)
            station.card.is_fitted = False
            board.play(min(out_s + for_s, 37))
            with Network(folder / "network", Reporter()) as network:
                require(board.pull(network).freed == 0, "a record was freed from a card that was not there")
            station.card.is_fitted = for_s < 99
            station.finish()
            station.card.is_fitted = True
            station.record(1)
            trial.counts.update(station.settle(folder, is_damaged=True))
