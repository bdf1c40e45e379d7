"""Commands that look after one board."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TypedDict

from recorder_sync.api.boards import Boards, build_firmware, open_boards
from recorder_sync.api.network import open_network
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.cli.console import Console
from recorder_sync.output.text import boards as text

_JSON_TRACE_S = 5


def boards(arguments: Namespace, console: Console) -> int:
    with _boards(arguments, console) as opened:
        attached = opened.attached()
    return console.show({"boards": attached}, lambda: text.attached_lines(attached))


def flash(arguments: Namespace, console: Console) -> int:
    if arguments.build_only:
        return _build_only(arguments, console)
    if arguments.model:
        raise RecorderSyncError("--board is for --build-only; an attached board says what it is")
    with _boards(arguments, console) as opened:
        board = opened.flash(
            station=arguments.station, new_key=arguments.new_key, wait=arguments.wait, **_line(arguments)
        )
    return console.show(board, lambda: text.flashed_lines(board, arguments.network / "keys"))


def _build_only(arguments: Namespace, console: Console) -> int:
    if arguments.board or arguments.network or arguments.station or arguments.new_key:
        raise RecorderSyncError("--build-only touches no board and no network; leave the others out")
    build = build_firmware(arguments.build_only, board=arguments.model or "pico", reporter=console)
    return console.show(build, lambda: text.build_lines(build, arguments.build_only))


def configure(arguments: Namespace, console: Console) -> int:
    with _boards(arguments, console) as opened:
        if arguments.show:
            running = opened.configuration(**_line(arguments))
            return console.show(running, lambda: text.configuration_lines(running))
        change = opened.configure(dry_run=arguments.dry_run, wait=arguments.wait, **_line(arguments))
    return console.show(change, lambda: text.change_lines(change))


def self_test(arguments: Namespace, console: Console) -> int:
    with _boards(arguments, console) as opened:
        test = opened.self_test(wait=arguments.wait, **_line(arguments))
    console.show(test, lambda: text.self_test_lines(test))
    return 0 if test.passed else 1


def test_alarm(arguments: Namespace, console: Console) -> int:
    with _boards(arguments, console) as opened:
        test = opened.test_alarm(level=arguments.level, seconds=arguments.seconds, **_line(arguments))
    return console.show(test, lambda: text.alarm_test_lines(test, arguments.seconds), test.errors)


def trace(arguments: Namespace, console: Console) -> int:
    """Text is printed as the pieces arrive, and JSON at the end. Ctrl-C ends either in good order."""
    seconds = arguments.seconds or (_JSON_TRACE_S if console.as_json else None)
    pieces = []
    with _boards(arguments, console) as opened, opened.trace(seconds=seconds, **_line(arguments)) as live:
        if not console.as_json:
            console.result([text.trace_heading(live.channels)])
        with suppress(KeyboardInterrupt):
            for piece in live:
                if console.as_json:
                    pieces.append(piece)
                else:
                    console.result([text.trace_line(piece)])
    whole = {"serial": live.serial, "rate_hz": live.rate_hz, "channels": live.channels, "pieces": pieces}
    return console.show(whole, lambda: ())


def health(arguments: Namespace, console: Console) -> int:
    with _boards(arguments, console) as opened:
        found = opened.health(stored=arguments.stored, **_line(arguments))
    return console.show(found, lambda: text.health_lines(found))


def window(arguments: Namespace, console: Console) -> int:
    with open_network(arguments.network, create=True, reporter=console) as network:
        found = network.boards.window(
            start=times.to_datetime(arguments.start),
            seconds=arguments.seconds,
            card=arguments.card,
            output=arguments.output,
            **_line(arguments),
        )
    return console.show(found, lambda: text.window_lines(found))


@contextmanager
def _boards(arguments: Namespace, console: Console) -> Iterator[Boards]:
    if arguments.network:
        with open_network(arguments.network, reporter=console) as network:
            yield network.boards
    else:
        with open_boards(reporter=console) as opened:
            yield opened


class _Line(TypedDict):
    board: str | None
    baud: int
    timeout: float


def _line(arguments: Namespace) -> _Line:
    """The arguments that say which board to call, and how."""
    return _Line(board=arguments.board, baud=arguments.baud, timeout=arguments.timeout)
