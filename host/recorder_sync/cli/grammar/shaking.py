"""The command that measures shaking, and judges it against the facilities' levels."""

import argparse

from recorder_sync.cli.grammar.parts import Commands, add_json, add_network, add_selection


def declare(commands: Commands) -> None:
    shaking = commands.add("shaking", "say how hard the ground shook, and whether a facility's levels were exceeded")
    add_network(shaking)
    shaking.add_argument(
        "--facility", action="append", default=[], metavar="NAME", help="only it and its stations; may be repeated"
    )
    shaking.add_argument(
        "--periods", type=period_list, metavar="S,...", help="of the response spectra (default: 16 from 0.02 to 4 s)"
    )
    shaking.add_argument(
        "--damping",
        type=damping_share,
        default=0.05,
        metavar="FRACTION",
        help="of critical (default: 0.05, which is 5%%)",
    )
    add_json(shaking)
    add_selection(shaking)


def period_list(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of periods in seconds, such as 0.1,0.2,1") from None


def damping_share(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a fraction of critical, such as 0.05 for 5%") from None
