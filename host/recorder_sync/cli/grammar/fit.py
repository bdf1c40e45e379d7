"""Commands that fit a region's own scale, and review any scale."""

import argparse
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from recorder_sync.cli.grammar.parts import Commands, Parser, add_json, within
from recorder_sync.cli.grammar.readings import add_reading_options, add_scale_tables
from recorder_sync.magnitude.fit import limits

_KM = within(*limits.DISTANCE_KM)


def rising(
    each: Callable[[str], float], fewest: int, most: int = limits.MOST_DISTANCES
) -> Callable[[str], list[float]]:
    """Returns a converter for a list of rising numbers with commas, in which 20,40,...,200 goes on in equal steps."""

    def convert(text: str) -> list[float]:
        words, values = [word.strip() for word in text.split(",")], list[float]()
        for place, word in enumerate(words):
            if word != "...":
                values.append(each(word))
                continue
            if len(values) < 2 or place + 1 == len(words) or values[-1] <= values[-2]:
                raise argparse.ArgumentTypeError("'...' needs two rising numbers before it and one after: 0,20,...,200")
            start, step = values[-1], values[-1] - values[-2]
            steps = min(int((each(words[place + 1]) - start) / step - 1e-6), most)
            values += [round(start + step * (n + 1), 9) for n in range(steps)]
        if not fewest <= len(values) <= most or any(low >= high for low, high in pairwise(values)):
            count = fewest if fewest == most else f"{fewest} to {most}"
            raise argparse.ArgumentTypeError(f"'{text[:60]}' must be {count} rising numbers, with commas between")
        return values

    return convert


def _anchor(text: str) -> list[float]:
    distance, equals, value = text.partition("=")
    distance_km = within(*limits.ANCHOR_KM)(distance)
    return [distance_km, within(*limits.ANCHOR_VALUE)(value)] if equals else [distance_km]


def declare(commands: Commands) -> None:
    """Declares `fit` and the commands under it."""
    actions = commands.under(commands.add("fit", "fit a region's own scale to its readings, or review a scale"))
    _joint(_fit(actions, "joint", "fit event, station and distance terms together, or a whole attenuation curve"))

    wilkie = _fit(actions, "wilkie", "fit Wilkie's attenuation and bedrock-referenced site terms", assigned=True)
    wilkie.add_argument("--p2", type=within(*limits.P2), metavar="X", help="fix it, and p3, for the region")
    wilkie.add_argument("--p3", type=within(*limits.P3), metavar="X", help="fix it for the region")
    wilkie.add_argument("--bedrock", action="append", metavar="STATION", help="has log S zero (default: a p1 of 0.7)")

    sites = _fit(actions, "sites", "find mean site corrections, and their trends with magnitude and distance")
    sites.add_argument(
        "--min-stations",
        type=rising(within(*limits.SITE_STATIONS), 1, limits.MOST_STATION_COUNTS),
        default=limits.DEFAULT_SITE_STATIONS,
        metavar="N,...",
        help="of an event that counts; each gets a table (default: 3,8)",
    )
    sites.add_argument("--periods", metavar="DATE,...", help="where one period ends and the next begins")
    sites.add_argument("--new-only", action="store_true", help="keep the scale's terms, and fit stations without one")

    duration = _fit(actions, "duration", "fit a duration scale to assigned magnitudes", assigned=True)
    duration.add_argument("--form", choices=limits.DURATION_FORMS, default="gibson", help="default: %(default)s")
    stations = duration.add_mutually_exclusive_group()
    stations.add_argument("--per-station", action="store_true", help="each gets coefficients, and not a correction")
    stations.add_argument("--no-station-terms", action="store_true", help="one formula for all")
    duration.add_argument("--no-distance-terms", action="store_true", help="leave the distance out")

    _fit(actions, "felt", "fit the magnitude of a felt radius to assigned magnitudes", assigned=True, sites=False)
    _review(_command(actions, "review", "show a scale's residuals by distance, zone and station, or compare two"))


def _command(actions: Commands, name: str, purpose: str) -> Parser:
    """Declares a command with the options that the fits and the review share."""
    parser = actions.add(name, purpose)
    parser.add_argument("file", type=Path, metavar="FILE", help="a table of readings, a bulletin or a network's folder")
    parser.add_argument("--no-site-terms", action="store_true", help="your stations only share the scale's codes")
    add_scale_tables(parser)
    output = parser.add_argument_group("output")
    if name != "review":
        output.add_argument(
            "--output", type=Path, metavar="NAME.toml", help="the new scale (default: a new name, here)"
        )
    output.add_argument("--report", type=Path, metavar="NAME.html", help="default: a new name, or that of the scale")
    output.add_argument("--no-files", action="store_true", help="only print")
    add_json(parser)
    add_reading_options(parser)
    return parser


def _fit(actions: Commands, name: str, purpose: str, assigned: bool = False, sites: bool = True) -> Parser:
    """Declares a fit. `assigned` is whether it is held to magnitudes, and `sites` whether it fits site terms."""
    parser = _command(actions, name, purpose)
    parser.add_argument(
        "--scale", metavar="NAME", help="the scale in use, which the new one starts from and is compared with"
    )
    if assigned:
        parser.add_argument(
            "--assigned",
            metavar="SOURCE",
            help="the magnitudes to fit to: the bulletin's ml, md, mb, ms or mw, a file of events, or a scale",
        )
    if sites:
        parser.add_argument(
            "--reliable-within",
            type=within(*limits.RELIABLE_WITHIN),
            default=limits.DEFAULT_RELIABLE_WITHIN,
            metavar="X",
            help="the widest 95%% interval of a site term that goes into the scale (default: %(default)s)",
        )
        parser.add_argument("--no-probation", action="store_true", help="average stations without a reliable term too")
    return parser


def _joint(parser: Parser) -> None:
    shape = parser.add_argument_group("distance").add_mutually_exclusive_group()
    shape.add_argument("--edges", type=rising(_KM, 2), metavar="KM,...", help="a term for each bin, as in 0,20,...,200")
    shape.add_argument("--nodes", type=rising(_KM, 2), metavar="KM,...", help="a curve, straight between these")
    shape.add_argument("--parametric", action="store_true", help="n log R + K R; the default for amplitudes")
    shape.add_argument("--no-distance-terms", action="store_true", help="keep the scale's curve")
    parser.add_argument("--distance", choices=limits.DISTANCE_KINDS, help="of a curve (default: the scale's)")
    parser.add_argument(
        "--smoothing", type=within(*limits.SMOOTHING), metavar="X", help="of --nodes (default: cross-validated)"
    )
    parser.add_argument("--spreading", type=within(*limits.SPREADING), metavar="N", help="fix the n of --parametric")
    parser.add_argument(
        "--gamma", type=within(*limits.GAMMA_PER_KM), metavar="X", help="per km, that the magnitudes were made with"
    )
    level = parser.add_argument_group("level").add_mutually_exclusive_group()
    level.add_argument(
        "--anchor", type=_anchor, metavar="KM[=X]", help="of a curve: 100 (the default), 17, or your own"
    )
    level.add_argument(
        "--known", action="append", metavar="EVENT=M", help="an event's size, or a file of them; repeat it"
    )
    stations = parser.add_argument_group("stations").add_mutually_exclusive_group()
    stations.add_argument("--no-station-terms", action="store_true", help="all are zero")
    stations.add_argument("--reference-station", metavar="STATION", help="its term is zero, in place of the sum")
    stations.add_argument("--equal-stations", action="store_true", help="the plain sum is zero, not that by readings")
    parser.add_argument("--robust", action="store_true", help="give wild readings less weight")


def _review(parser: Parser) -> None:
    parser.add_argument("--scale", action="append", metavar="NAME", help="give two to compare them")
    rules = parser.add_argument_group("selection, by default Love's")
    rules.add_argument(
        "--min-distance-km", type=_KM, default=limits.DEFAULT_MIN_DISTANCE_KM, metavar="KM", help="default: %(default)s"
    )
    rules.add_argument(
        "--band-hz",
        type=rising(within(*limits.BAND_HZ), 2, 2),
        default=limits.DEFAULT_BAND_HZ,
        metavar="LOW,HIGH",
        help="default: 1.4,25",
    )
    rules.add_argument(
        "--min-stations",
        type=within(*limits.REVIEW_STATIONS),
        default=limits.DEFAULT_REVIEW_STATIONS,
        metavar="N",
        help="default: %(default)s",
    )
    rules.add_argument(
        "--min-span-km", type=_KM, default=limits.DEFAULT_MIN_SPAN_KM, metavar="KM", help="default: %(default)s"
    )
    bins = parser.add_mutually_exclusive_group()
    bins.add_argument("--edges", type=rising(_KM, 2), metavar="KM,...", help="default: 15,50,100,200,...")
    bins.add_argument("--bin-km", type=within(*limits.BIN_KM), metavar="KM", help="bins of one width, such as 20")
    parser.add_argument("--zones", type=Path, metavar="FILE", help="GeoJSON polygons, for epicentres and mid-rays")
    parser.add_argument("--ray-zones", type=Path, metavar="FILE", help="other polygons for the mid-rays")
    parser.add_argument(
        "--completeness", type=within(*limits.COMPLETENESS), metavar="M", help="default: found from the counts"
    )
