"""What a benchmark yields."""

import os
from dataclasses import dataclass
from pathlib import Path

MISSED = "**missed**"


class UnavailableError(Exception):
    """A benchmark or a build needs something that this machine lacks."""


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str = ""
    least: float | None = None
    most: float | None = None

    def __str__(self) -> str:
        limits = (("≥", self.least), ("≤", self.most))
        target = [f"{sign} {self._text(limit)}" for sign, limit in limits if limit is not None]
        if not (self.least is None or self.value >= self.least) or not (self.most is None or self.value <= self.most):
            target.append(MISSED)
        return f"| {self.what} | {self._text(self.value)} | {' '.join(target)} |"

    def _text(self, value: float) -> str:
        number = f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"
        return number + (self.unit if self.unit in ("", "%") else f" {self.unit}")


def reference_folder() -> Path:
    folder = Path(os.environ.get("RECORDER_REFERENCE_DATA", "../shared/reference"))
    if not folder.is_dir():
        raise UnavailableError(f"no reference recordings in {folder}; name their folder in RECORDER_REFERENCE_DATA")
    return folder
