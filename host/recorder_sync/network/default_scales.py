"""Tells a scale that was chosen from one that is only the default, and warns if the latter does not suit a network."""

from collections.abc import Iterable
from pathlib import Path

from recorder_sync.base.progress import Reporter
from recorder_sync.network.editing import Change, confirm_scale, set_value
from recorder_sync.network.file import NETWORK_FILE, NetworkFile, scale_reference
from recorder_sync.scales import DEFAULT_DURATION, DEFAULT_LOCAL, DurationScale, Scale
from recorder_sync.scales.suitability import misplaced

_DEFAULTS = (DEFAULT_LOCAL, DEFAULT_DURATION)


def choose_scale(key: str, name: str, folder: Path) -> list[Change]:
    """Returns the changes that set `scale` or `duration_scale`. If it is a default, they also confirm it."""
    confirmations = [confirm_scale(name.lower())] if name.lower() in _DEFAULTS else []
    return [set_value(key, scale_reference(name, folder)), *confirmations]


def is_unchosen(file: NetworkFile, name: str) -> bool:
    """Whether a scale that the file names may be there only because it is the default."""
    return name.lower() in _DEFAULTS and name.lower() not in file.confirmed_scales


def warn_if_misplaced(file: NetworkFile, scales: Iterable[Scale], reporter: Reporter) -> None:
    sites = file.sites.values()
    for scale in scales:
        if found := misplaced(scale, [site.latitude for site in sites], [site.longitude for site in sites]):
            key = "duration_scale" if isinstance(scale, DurationScale) else "scale"
            remedy = f'In {NETWORK_FILE}, set {key}, or to keep this one list "{scale.name}" in confirmed_scales'
            reporter.warn(found.warning("the stations", remedy))
