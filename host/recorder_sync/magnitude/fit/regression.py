"""Small regressions, of which one coefficient may be non-linear."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from recorder_sync.files.tables.labels import Floats

Columns = Callable[[float], Floats]


def interval_factor(freedom: float, confidence: float = 0.95) -> float:
    """Returns Student's t, which turns a standard error into half an interval. It is NaN without freedom."""
    return float(special.stdtrit(freedom, (1 + confidence) / 2)) if freedom > 0.5 else np.nan


def mean_intervals(sd: Floats, counts: Floats) -> Floats:
    """Returns half the 95% interval of each station's mean.

    Three readings can agree by luck, so no station is taken to scatter less than all together do.
    """
    spare = np.maximum(counts - 1, 0)
    pooled = np.sqrt(np.nansum(spare * sd**2) / max(spare.sum(), 1))
    return np.asarray(interval_factor(spare.sum()) * np.fmax(sd, pooled) / np.sqrt(np.maximum(counts, 1)))


@dataclass(frozen=True)
class Regression:
    """Fitted coefficients. Their covariance is infinite if the columns are alike, or no readings are to spare."""

    values: Floats
    covariance: Floats
    sd: float
    freedom: int

    @property
    def errors(self) -> Floats:
        """The standard error of each coefficient."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def intervals(self) -> Floats:
        """Half the 95% interval of each coefficient."""
        return self.errors * interval_factor(max(self.freedom, 1))


def _least_squares(columns: Floats, targets: Floats) -> tuple[Floats, float]:
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    values = np.linalg.lstsq(columns / lengths, targets)[0] / lengths
    return values, float(np.sum((targets - columns @ values) ** 2))


def _regression(values: Floats, slopes: Floats, squares: float, absorbed: int) -> Regression:
    freedom = len(slopes) - len(values) - absorbed
    lengths = np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    normal = (slopes / lengths).T @ (slopes / lengths)
    if freedom < 1 or np.linalg.eigvalsh(normal)[0] < 1e-13:
        return Regression(values, np.full(normal.shape, np.inf), np.nan, freedom)
    covariance = squares / freedom * np.linalg.inv(normal) / np.outer(lengths, lengths)
    return Regression(values, covariance, (squares / freedom) ** 0.5, freedom)


def linear(columns: Floats, targets: Floats, absorbed: int = 0) -> Regression:
    """Fits a coefficient to each column. `absorbed` counts the means already taken out of columns and targets."""
    values, squares = _least_squares(columns, targets)
    return _regression(values, columns, squares, absorbed)


def straight_line(along: Floats, targets: Floats) -> Regression:
    """Fits an intercept and a slope, in that order."""
    return linear(np.column_stack([np.ones(len(along)), along]), targets)


def separable(columns: Columns, targets: Floats, grid: Floats, positive: int, absorbed: int = 0) -> Regression:
    """Fits columns that depend on one more coefficient, which comes last in the result.

    That one is sought in every valley of the misfit along `grid`. A valley in which the coefficient of column
    `positive` is above zero goes before a deeper one in which it is not.
    """
    from scipy.optimize import minimize_scalar  # slow to load, and the joint fit has no use for it

    def squares(shape: float) -> float:
        return _least_squares(columns(shape), targets)[1]

    heights = np.array([np.inf, *map(squares, grid), np.inf])
    valleys = np.flatnonzero((heights[1:-1] <= heights[:-2]) & (heights[1:-1] <= heights[2:]))
    step = 1e-7 * (grid[-1] - grid[0])
    sides = [(grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]) for index in valleys.tolist()]
    floors = [minimize_scalar(squares, bounds=each, method="bounded", options={"xatol": step}) for each in sides]
    fits = [(float(floor.x), *_least_squares(columns(floor.x), targets)) for floor in floors]
    shape, values, least = min(fits, key=lambda fit: (fit[1][positive] <= 0, fit[2]))
    slope = (columns(shape + step) - columns(shape - step)) @ values / (2 * step)
    return _regression(np.append(values, shape), np.column_stack([columns(shape), slope]), least, absorbed)


def is_at_an_end(shape: float, grid: Floats) -> bool:
    """Whether the search stopped at an end of its grid, so that the best value may lie beyond."""
    return bool(min(shape - grid[0], grid[-1] - shape) < 1e-4 * (grid[-1] - grid[0]))
