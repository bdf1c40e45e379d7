"""Lets any part of the program warn the user or show progress, without knowing where the words will go."""

from collections.abc import Callable

Pause = Callable[[], None]  # which long work calls often, wherever other work may come between


def no_pause() -> None:
    pass


class Reporter:
    """Keeps each warning once, in `warnings`, and shows nothing. To show things, override the last three methods."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.show_warning(message)

    def forget(self, message: str) -> None:
        """Lets a warning be given again, as its cause has passed."""
        if message in self.warnings:
            self.warnings.remove(message)

    def show_warning(self, message: str) -> None:
        """Is called once with each new warning."""

    def progress(self, message: str) -> None:
        """Is called often during long work, with what is being done."""

    def news(self, message: str) -> None:
        """Is called during an unattended pull, with a line for each new record and event."""
