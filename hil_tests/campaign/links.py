"""Pulls over every kind of bad line, at every speed."""

from hil_tests.campaign.line import Line, Weather
from hil_tests.campaign.station import Station
from hil_tests.campaign.trial import require
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network

BAUDS = (1200, 2400, 9600, 19_200, 57_600, 115_200, 460_800, 921_600)
# Each with the number of pulls in which the board must be emptied. Only a line that goes dead may end one.
WEATHERS = {
    "bit errors of 1e-5": (Weather(bit_error_rate=1e-5), 1),
    "bit errors of 1e-4": (Weather(bit_error_rate=1e-4), 1),
    "bit errors of 1e-3": (Weather(bit_error_rate=1e-3), 2),
    "dropped and repeated bytes": (Weather(slip_rate=2e-3), 1),
    "stalls": (Weather(stall_bytes=4000), 20),
    "disconnects": (Weather(disconnect_bytes=4000), 40),
    "boot chatter": (Weather(chatter_bytes=1500), 1),
    "a half-duplex radio": (Weather(bit_error_rate=1e-4, radio_delay_s=0.8), 2),
    "all at once": (Weather(3e-4, 5e-4, 10_000, 15_000, 4000, 0.3), 40),
}
_WORST_WHEN_SLOW = ("bit errors of 1e-3", "boot chatter")


def bad_links(trial):
    for number, (name, (weather, most_pulls)) in enumerate(WEATHERS.items()):
        bauds = BAUDS if trial.is_long else [BAUDS[(trial.seed + 3 * number + 2) % len(BAUDS)]]
        for baud in sorted({*bauds, 1200} if name in _WORST_WHEN_SLOW else bauds):
            with trial.case("links", name, baud) as (folder, chance):
                station = Station("flash", chance)
                board = station.record(4)
                line, errors = Line(board, board.other_link, baud, weather, chance), []
                with Network(folder / "network", Reporter()) as network:
                    while failure := line.pull(network).errors:
                        errors += failure
                        require(len(errors) < most_pulls, f"{most_pulls} pulls did not empty the board: {errors[-3:]}")
                require(not board.summaries(), "a pull ended well, and left records behind")
                trial.counts.update(station.settle(folder))
