"""Every public name, as `recorder_sync.api` offers it. Later releases keep them all (docs/reference/python.md)."""

from recorder_sync.api.bench import fit_pulses, fit_sweep, motor_constant_n_a
from recorder_sync.api.calibration import Calibration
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
from recorder_sync.bulletin.epochs import ChangedEvent, ChangedStation, EpochChanges, StationOutcome
from recorder_sync.calibration.checks import Verdict
from recorder_sync.calibration.epochs import EpochGap, InstrumentEpoch, InstrumentEpochs
from recorder_sync.calibration.found import FittedPulse, PulseFits, PulseMean
from recorder_sync.calibration.results import CalibrationHistory, CheckedPulse, FiredPulses, ProposedEpoch, PulseCause
from recorder_sync.calibration.search import PulseFlaw, PulseKind
from recorder_sync.calibration.status import GainStatus
from recorder_sync.calibration.sweep import SweepFit, SweepPoint
from recorder_sync.instrument.parts import ResponseParts
from recorder_sync.magnitude.engine.explain import Step
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.scales import Scale

__all__ = [
    "Calibration",
    "CalibrationHistory",
    "ChangedEvent",
    "ChangedStation",
    "CheckedPulse",
    "EpochChanges",
    "EpochGap",
    "EventMagnitude",
    "FiredPulses",
    "FittedPulse",
    "GainStatus",
    "InstrumentEpoch",
    "InstrumentEpochs",
    "Magnitudes",
    "Problem",
    "ProposedEpoch",
    "PulseCause",
    "PulseFits",
    "PulseFlaw",
    "PulseKind",
    "PulseMean",
    "Readings",
    "RecorderSyncError",
    "RecorderSyncWarning",
    "Reporter",
    "ResponseParts",
    "Scale",
    "SeismicNetwork",
    "StationMagnitude",
    "StationOutcome",
    "Step",
    "SweepFit",
    "SweepPoint",
    "Verdict",
    "compute",
    "fit_pulses",
    "fit_sweep",
    "load_scale",
    "motor_constant_n_a",
    "open_network",
    "read_readings",
    "scale_names",
    "seiscomp_config",
    "station_magnitude",
]
