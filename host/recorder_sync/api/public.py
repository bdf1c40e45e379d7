"""Every public name, as `recorder_sync.api` offers it. Later releases keep them all (docs/reference/python.md)."""

from recorder_sync.api.common import RecorderSyncWarning
from recorder_sync.api.network import SeismicNetwork, open_network
from recorder_sync.api.readings import (
    EventMagnitude,
    Magnitudes,
    Problem,
    StationMagnitude,
    compute,
    load_scale,
    read_readings,
    scale_names,
    seiscomp_config,
    station_magnitude,
)
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.magnitude.engine.explain import Step
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales import Scale

__all__ = [
    "EventMagnitude",
    "Magnitudes",
    "Problem",
    "Readings",
    "RecorderSyncError",
    "RecorderSyncWarning",
    "Reporter",
    "Scale",
    "SeismicNetwork",
    "StationMagnitude",
    "Step",
    "compute",
    "load_scale",
    "open_network",
    "read_readings",
    "scale_names",
    "seiscomp_config",
    "station_magnitude",
]
