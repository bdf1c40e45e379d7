"""How hard the ground shook, and whether that exceeded the levels of the network's facilities."""

from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING

from recorder_sync.api.arguments import checked, several, texts, within
from recorder_sync.api.common import Time
from recorder_sync.api.opened import OpenedNetwork, selection
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.facilities import DAMPING, DAMPINGS, PERIODS_S

if TYPE_CHECKING:
    from recorder_sync.bulletin.shaking import Shaking

_MOST_PERIODS = 1000


class ShakingMethods(OpenedNetwork):
    """The method of a `SeismicNetwork` that measures shaking, and judges it."""

    @checked
    def shaking(
        self,
        *ids: str,
        start: Time | None = None,
        end: Time | None = None,
        latest: int | None = None,
        facility: str | Iterable[str] = (),
        periods: float | Iterable[float] | None = None,
        damping: float = DAMPING,
    ) -> "Shaking":
        """Returns each record's shaking, whether or not it has an event, with the facilities' verdicts and the alarms.

        Events are chosen as for `events`, except that shaking without an event also counts among the `latest`.
        `facility` keeps only those facilities and their stations. The spectra are given at `periods` in seconds, for a
        `damping` that is a fraction of critical. A design spectrum is always judged at its own periods and damping.
        """
        from recorder_sync.bulletin.shaking import compile_shaking, named_facilities

        network, chosen = self._network(), selection(ids, start, end, latest)
        only = named_facilities(network.file, texts("facility", facility))
        return compile_shaking(
            network, chosen, only, checked_periods(periods), checked_damping(damping), self._reporter
        )


def checked_periods(periods: float | Iterable[float] | None) -> list[float]:
    """Returns the periods in the order given, or the usual ones for None."""
    from recorder_sync.shaking.measuring import DEFAULT_PERIODS_S

    if not 0 < len(given := several(DEFAULT_PERIODS_S if periods is None else periods)) <= _MOST_PERIODS:
        raise RecorderSyncError(f"periods: give from 1 to {_MOST_PERIODS} of them, in seconds")
    return [within("periods", each, *PERIODS_S) for each in given]


def checked_damping(damping: object) -> float:
    least, most = DAMPINGS
    if isinstance(damping, Real) and 1 <= (percent := float(damping)) <= 100 * most:
        raise RecorderSyncError(f"damping: is a fraction of critical, so give {percent / 100:g} for {percent:g}%")
    return within("damping", damping, least, most)
