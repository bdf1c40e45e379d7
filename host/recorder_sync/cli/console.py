"""Results go to standard output; progress, warnings and errors to standard error."""

import io
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from recorder_sync.base.progress import Reporter
from recorder_sync.base.serialising import to_json
from recorder_sync.files.durable import is_standard_output

_LOG_EVERY_S = 5.0


def printable(text: str) -> str:
    """Replaces line breaks and control characters with spaces, so that nobody's text can steer the terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


class Console(Reporter):
    """The command line's reporter. It also prints each result, as text or as JSON."""

    def __init__(self, as_json: bool = False, output: Path | None = None) -> None:
        """If the command's `output` file is standard output, the result is printed on standard error instead."""
        super().__init__()
        self._results = sys.stderr if output and is_standard_output(output) else sys.stdout
        self.as_json = as_json
        self._shown = 0
        self._last_s = time.monotonic()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")

    def show(self, result: object, text: Callable[[], Sequence[str]], errors: Sequence[str] | None = None) -> int:
        """Prints a command's result, as JSON or as the lines of `text`, and returns the exit status.

        `errors` are those that did not stop the command, such as one recorder that could not be reached.
        A result that is too large to hold as objects may be an iterator over the pieces of its JSON.
        """
        if not self.as_json:
            if lines := text():
                self.result(lines)
        elif isinstance(result, Iterator):
            self.stream(result)
        else:
            more = {} if errors is None else {"errors": errors}
            self.stream([to_json(result, 1, warnings=self.warnings, **more), "\n"])
        for error in errors or ():
            self.error(error)
        return 1 if errors else 0

    def result(self, lines: Sequence[str]) -> None:
        self._clear()
        print("\n".join(map(printable, lines)), file=self._results, flush=True)

    def stream(self, pieces: Iterable[str]) -> None:
        """Prints JSON piece by piece, since it can be long. JSON escapes control characters itself."""
        self._clear()
        self._results.writelines(pieces)
        self._results.flush()

    def error(self, message: str) -> None:
        self.say(f"recorder-sync: error: {message}")

    def show_warning(self, message: str) -> None:
        self.say(f"warning: {message}")

    def say(self, message: str) -> None:
        self._clear()
        print(printable(message), file=sys.stderr, flush=True)

    def progress(self, message: str) -> None:
        if sys.stderr.isatty():
            self._clear()
            line = printable(message)[: shutil.get_terminal_size().columns - 1]
            print(line, end="", file=sys.stderr, flush=True)
            self._shown = len(line)
        elif time.monotonic() - self._last_s > _LOG_EVERY_S:
            self._last_s = time.monotonic()
            self.say(message)

    def _clear(self) -> None:
        if self._shown:
            print("\r" + " " * self._shown + "\r", end="", file=sys.stderr, flush=True)
            self._shown = 0
