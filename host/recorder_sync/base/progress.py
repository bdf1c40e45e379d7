"""How the stages tell the user things without knowing where the words go."""


class Reporter:
    """Keeps the warnings, each once, and ignores progress. The command line prints both."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.show_warning(message)

    def show_warning(self, message: str) -> None:
        pass

    def progress(self, message: str) -> None:
        pass
