"""The options of the commands for calibration pulses, bench work and instruments' epochs."""

import argparse
from pathlib import Path

from recorder_sync.cli.grammar.parts import Commands, Parser, add_json, add_table_options, moment, within

_NAME = "a station, NET.STA or a channel's id; wildcards work"
_positive = within(float, 1e-12, 1e12)
_PARTS = {
    "sensitivity": "counts per m/s far above the natural frequency; or give the next three",
    "transducer-v-m-s": "the sensor's output into its load, in volts per m/s",
    "gain": "the amplifier's, as a factor (1 for a whole sensor that is given none)",
    "counts-per-v": "the converter's",
    "natural-hz": "the pendulum's undamped frequency",
    "damping": "as a fraction of critical",
    "low-pass-hz": "a Butterworth filter's corner",
    "low-pass-order": "its poles",
    "high-pass-hz": "a Butterworth filter's corner",
    "high-pass-order": "its poles",
}


def _band(text: str) -> tuple[float, float]:
    try:
        low_hz, high_hz = map(float, text.split(","))
    except ValueError:
        low_hz = high_hz = 0
    if not 1e-4 <= low_hz < high_hz <= 1e4:
        raise argparse.ArgumentTypeError(f"'{text}' is not two rising frequencies, such as 1,10")
    return low_hz, high_hz


def declare(commands: Commands) -> None:
    pulse = commands.add("pulse", "find and fit current steps, impulses and free swings in any recording")
    pulse.add_argument("file", type=Path, metavar="FILE", help="a table, or any waveform format of ObsPy's")
    pulse.add_argument("--column", metavar="NAME", help="the sensor's column, or its channel")
    pulse.add_argument("--rate", type=within(float, 0.001, 1e7), metavar="HZ", help="overrides the file's times")
    _add_plot(pulse, "data and fits")
    add_json(pulse)
    _add_drive(pulse, "with all three, a step gives the sensitivity")
    add_table_options(pulse, mapping=False)

    _declare_calibration(commands.under(commands.add("calibration", "check gains against pulses; bench work")))
    _declare_instrument(commands.under(commands.add("instrument", "list instruments' epochs, or swap a sensor")))


def _declare_calibration(actions: Commands) -> None:
    history = _in_network(actions.add("history", "list gain, period and damping over time, and proposed epochs"))
    history.add_argument("name", nargs="?", default="", metavar="STATION", help=_NAME)
    history.add_argument("--all", action="store_true", help="list every pulse, and not just the latest")
    _add_plot(history, "all of it")

    accept = _in_network(actions.add("accept", "accept proposed epochs, and list the magnitudes that change"))
    accept.add_argument("name", nargs="?", default="", metavar="STATION", help=_NAME)
    accept.add_argument("--start", type=moment, metavar="TIME", help="when the change came, if you know")
    accept.add_argument("--coil", action="store_true", help="it is the calibration coil that changed, not the gain")
    _add_dry_run(accept)

    fire = _in_network(actions.add("fire", "have recorders make a pulse, for the next pull to bring"))
    fire.add_argument("urls", nargs="*", metavar="URL", help="or a recorder's serial (default: all of the network's)")
    fire.add_argument("--new-baseline", action="store_true", help="the board judges later pulses by this one")
    fire.add_argument("--baud", type=within(int, 50, 12_000_000), default=115_200, help="default: %(default)s")
    fire.add_argument("--timeout", type=within(float, 0.1, 86400), default=10, metavar="S", help="default: %(default)s")

    motor = actions.add("motor", "compute a calibration coil's motor constant from a weight lift")
    for name, meaning in (
        ("weight-g", "the test weight, as if at the centre of the coil's force"),
        ("lift-deflection", "the first swing when it is lifted"),
        ("current-ma", "the current switched in the coil"),
        ("current-deflection", "the first swing that this gives, in the same unit"),
    ):
        motor.add_argument(f"--{name}", type=_positive, required=True, metavar="X", help=meaning)
    add_json(motor)

    sweep = actions.add("sweep", "fit the sixth-order gain polynomial to a sine sweep")
    sweep.add_argument("sweep", type=Path, metavar="FILE", help="frequency_hz, and counts or counts_per_m_s")
    _add_plot(sweep, "data and fit")
    add_json(sweep)
    _add_sweep_options(sweep)


def _declare_instrument(actions: Commands) -> None:
    listing = _in_network(actions.add("list", "list each channel's epochs, and the gaps between them", "list_epochs"))
    listing.add_argument("name", nargs="?", default="", metavar="STATION", help=_NAME)

    swap = _in_network(actions.add("swap", "begin a new epoch, and list the magnitudes that change"))
    swap.add_argument("name", metavar="STATION", help=_NAME)
    swap.add_argument("--start", type=moment, required=True, metavar="TIME", help="UTC, or now")
    swap.add_argument("--end", type=moment, metavar="TIME")
    swap.add_argument("--replace", action="store_true", help="give way to it where later epochs overlap")
    swap.add_argument("--note", metavar="TEXT", help="a serial number, say")
    swap.add_argument("--pulse-m-s2", type=_positive, metavar="X", help="motor constant x pulse current / mass")
    swap.add_argument("--reversed", action="store_true", help="its pulse is known to start downwards")
    _add_dry_run(swap)
    parts = swap.add_argument_group("a response from its parts; fewer than a whole sensor's keep the rest as it was")
    for name, meaning in _PARTS.items():
        parts.add_argument(f"--{name}", type=within(float, 1e-12, 1e20), metavar="X", help=meaning)
    parts.add_argument("--motion", choices=("velocity", "acceleration"), help="of a sensor with a flat response")
    files = swap.add_argument_group("or from a file")
    files.add_argument("--response", type=Path, metavar="FILE", help="StationXML, RESP or dataless SEED")
    files.add_argument("--from", dest="source", metavar="ID", help="its channel to take, if not the one of this name")
    files.add_argument("--sweep", type=Path, metavar="FILE", help="as for `calibration sweep`")
    _add_sweep_options(swap)


def _in_network(parser: Parser) -> Parser:
    parser.add_argument("--network", type=Path, required=True, metavar="DIR")
    add_json(parser)
    return parser


def _add_plot(parser: Parser, what: str) -> None:
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"draw {what}, as .png, .pdf or .svg")


def _add_dry_run(parser: Parser) -> None:
    parser.add_argument("--dry-run", action="store_true", help="show what would change, and write nothing")


def _add_drive(parser: Parser, purpose: str) -> None:
    group = parser.add_argument_group(purpose)
    group.add_argument("--motor-n-a", type=_positive, metavar="X", help="the calibration coil's motor constant")
    group.add_argument("--mass-kg", type=_positive, metavar="X", help="the moving mass")
    group.add_argument("--current-ma", type=_positive, metavar="X")


def _add_sweep_options(parser: Parser) -> None:
    parser.add_argument(
        "--band", type=_band, default=(1.0, 10.0), metavar="LOW,HIGH", help="of the polynomial, in Hz (default: 1,10)"
    )
    _add_drive(parser, "to turn a sweep's counts into a gain")
    add_table_options(parser)
