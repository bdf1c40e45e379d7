"""Every public name, as `recorder_sync.api` offers it. Later releases keep them all (docs/reference/python.md)."""

from recorder_sync.api.bench import fit_pulses, fit_sweep, motor_constant_n_a
from recorder_sync.api.boards import Boards, build_firmware, open_boards
from recorder_sync.api.calibration import Calibration
from recorder_sync.api.common import RecorderSyncWarning
from recorder_sync.api.fitting import fit_duration, fit_felt, fit_joint, fit_sites, fit_wilkie, review_scale
from recorder_sync.api.folders import backup_network, check_network, create_network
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
from recorder_sync.magnitude.fit.method_results import (
    BinnedAttenuation,
    DurationFit,
    FeltFit,
    JointFit,
    NodeAttenuation,
    ParametricAttenuation,
    SitesFit,
    WilkieFit,
)
from recorder_sync.magnitude.fit.results import FitResult, SiteStatus
from recorder_sync.magnitude.fit.review_results import ScaleReview
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.network.backup import NetworkBackup
from recorder_sync.network.clock import Clock, ClockFlag, ClockSource
from recorder_sync.network.creation import NewNetwork
from recorder_sync.network.health import Health, LogbookNote, NoteKind
from recorder_sync.network.integrity import NetworkCheck
from recorder_sync.recorders.boards.results import (
    AttachedBoard,
    BoardConfiguration,
    BoardHealth,
    ConfigurationChange,
    ConfigurationState,
    FirmwareBuild,
    FlashedBoard,
    HealthWithDrift,
    LiveTrace,
    RingWindow,
    SelfTest,
    SelfTestCheck,
    SettingChange,
    TracePiece,
    WindowStretch,
)
from recorder_sync.recorders.status import NetworkStatus, RecorderGain, RecorderStatus
from recorder_sync.recorders.virtual.results import CaughtEvent, TriggerSweep, TriggerTrial
from recorder_sync.scales import Scale

__all__ = [
    "AttachedBoard",
    "BinnedAttenuation",
    "BoardConfiguration",
    "BoardHealth",
    "Boards",
    "Calibration",
    "CalibrationHistory",
    "CaughtEvent",
    "ChangedEvent",
    "ChangedStation",
    "CheckedPulse",
    "Clock",
    "ClockFlag",
    "ClockSource",
    "ConfigurationChange",
    "ConfigurationState",
    "DurationFit",
    "EpochChanges",
    "EpochGap",
    "EventMagnitude",
    "FeltFit",
    "FiredPulses",
    "FirmwareBuild",
    "FitResult",
    "FittedPulse",
    "FlashedBoard",
    "GainStatus",
    "Health",
    "HealthWithDrift",
    "InstrumentEpoch",
    "InstrumentEpochs",
    "JointFit",
    "LiveTrace",
    "LogbookNote",
    "Magnitudes",
    "NetworkBackup",
    "NetworkCheck",
    "NetworkStatus",
    "NewNetwork",
    "NodeAttenuation",
    "NoteKind",
    "ParametricAttenuation",
    "Problem",
    "ProposedEpoch",
    "PulseCause",
    "PulseFits",
    "PulseFlaw",
    "PulseKind",
    "PulseMean",
    "Readings",
    "RecorderGain",
    "RecorderStatus",
    "RecorderSyncError",
    "RecorderSyncWarning",
    "Reporter",
    "ResponseParts",
    "RingWindow",
    "Scale",
    "ScaleReview",
    "SeismicNetwork",
    "SelfTest",
    "SelfTestCheck",
    "SettingChange",
    "SiteStatus",
    "SitesFit",
    "StationMagnitude",
    "StationOutcome",
    "Step",
    "SweepFit",
    "SweepPoint",
    "TracePiece",
    "TriggerSweep",
    "TriggerTrial",
    "Verdict",
    "WilkieFit",
    "WindowStretch",
    "backup_network",
    "build_firmware",
    "check_network",
    "compute",
    "create_network",
    "fit_duration",
    "fit_felt",
    "fit_joint",
    "fit_pulses",
    "fit_sites",
    "fit_sweep",
    "fit_wilkie",
    "load_scale",
    "motor_constant_n_a",
    "open_boards",
    "open_network",
    "read_readings",
    "review_scale",
    "scale_names",
    "seiscomp_config",
    "station_magnitude",
]
