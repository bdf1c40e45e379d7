"""One recorder's local magnitude for one earthquake, or the reason that it has none."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from recorder_shared import summary
from recorder_shared.formulas.averages import combined_components, component_summand
from recorder_sync.calibration.status import GainStatus
from recorder_sync.events.arrivals import Arrivals
from recorder_sync.events.claims import Claim, rivals
from recorder_sync.magnitude.measure.amplitude import Amplitude, measure
from recorder_sync.magnitude.method import Method
from recorder_sync.network.folder import Network
from recorder_sync.scales import LocalScale
from recorder_sync.scales.wording import ONE_HORIZONTAL, PROBATION

LEAST_SIGNAL_TO_NOISE = 2.0  # Wood-Anderson peak over its peak just before the onset
_CLEAR_SIGNAL_TO_NOISE = 5.0  # below this, noise can add 0.1 to a magnitude
_LEAST_IN_WINDOW = 3.0  # nothing else shows that a window holds an earthquake at all

EXCLUDED = "excluded in review"
CLIPPED = "clipped: "


@dataclass(frozen=True)
class Reading:
    amplitude: Amplitude
    wa_nm: float
    magnitude: float


@dataclass(frozen=True)
class LocalResult:
    reason: str | None = None
    readings: Sequence[Reading] = ()
    attenuation: float | None = None
    notes: Sequence[str] = field(default_factory=list)
    shared: str | None = None  # says whose the peak might be instead
    magnitude: float | None = None

    @property
    def used(self) -> bool:
        """A station on probation has a magnitude, and a reason too."""
        return bool(self.readings) and not self.reason

    @property
    def calibration(self) -> GainStatus | None:
        """That of its least certain reading."""
        return max(
            (each.amplitude.calibration.status for each in self.readings), key=lambda status: status.rank, default=None
        )


def local_magnitude(
    network: Network,
    method: Method,
    claims: Sequence[Claim],
    ours: Arrivals,
    others: Sequence[Arrivals],
    log_s: float | None,
    excluded: Collection[str] = (),
) -> LocalResult:
    """The claims are on one recorder's records, in order of time. `excluded` names channels."""
    scale = method.scale
    if (distance_km := ours.distance_km(scale.distance)) is None:
        return LocalResult(ours.no_distance)
    depth_km = ours.origin.depth_km
    if problem := scale.distance_problem(distance_km) or scale.range_problem("depth_km", depth_km):
        return LocalResult(problem)
    if log_s is None and scale.unlisted == "refuse":
        return LocalResult(f"{scale.name} has no constant for this station")
    if _ends_early(network, claims[-1], ours):
        return LocalResult("the record was cut off before S had passed")

    amplitudes = largest_amplitudes(network, claims, scale.damping)
    if rival := _rival_owning(amplitudes, ours, others):
        if rival.p_earliest_ns < ours.s_likely_ns + ours.s_train_ns:
            return LocalResult(f"its waves are hidden by those of event {rival.origin.event}")
        cut = [replace(claim, end_ns=min(claim.end_ns, rival.p_earliest_ns)) for claim in claims]
        amplitudes = largest_amplitudes(network, cut, scale.damping)

    wanted, notes = wanted_components(amplitudes, scale)
    if not wanted:
        kind = "vertical" if scale.components == "vertical" else "horizontal"
        return LocalResult(f"no {kind} component, which {scale.name} needs")
    if clipped := [
        amplitude.channel for amplitude in wanted if is_clipped(amplitude) and amplitude.channel not in excluded
    ]:
        return LocalResult(CLIPPED + ", ".join(clipped))
    path_term = scale.path_term(distance_km, depth_km)
    readings = []
    problems: dict[str, list[str]] = {}
    for amplitude in wanted:
        wa_nm = amplitude.classical_nm(scale.damping) if method.amplitude == "classical" else amplitude.wa_nm
        period_s = 1 / amplitude.frequency_hz if amplitude.frequency_hz else None
        problem = EXCLUDED if amplitude.channel in excluded else _problem(amplitude, ours, claims[0].record.triggered)
        if (problem := problem or scale.range_problem("period_s", period_s)) or not wa_nm:
            problems.setdefault(problem or "no frequency at the peak", []).append(amplitude.channel)
        else:
            for_vertical = (scale.vertical_term or 0) * amplitude.vertical
            readings.append(Reading(amplitude, wa_nm, scale.magnitude(wa_nm, path_term + for_vertical, log_s or 0)))
    left_out = [f"{problem}: {', '.join(channels)}" for problem, channels in problems.items()]
    if not readings:
        return LocalResult("; ".join(left_out))
    if scale.components == "largest":
        readings = [max(readings, key=lambda reading: _size(reading, method))]
    if any(reading.amplitude.source == "approximate" for reading in readings) and method.amplitude != "classical":
        notes.append("approximate: converted at the peak's frequency, for want of a waveform")
    notes += _calibration_notes(readings)
    notes += [] if claims[0].record.triggered else ["it did not trigger; measured on a window that was asked for"]
    shared = next((f"shares the shaking with event {rival.origin.event}" for rival in rivals(ours, others)), None)
    notes += [shared] if shared else []
    ratio = min(reading.amplitude.signal_to_noise or _CLEAR_SIGNAL_TO_NOISE for reading in readings)
    if ratio < _CLEAR_SIGNAL_TO_NOISE:
        notes.append(f"only {ratio:.1f} times the noise, so it may read high")
    if claims[-1].record.end_ns < ours.s_likely_ns and claims[-1].record.waveform_state == "whole":
        notes.append("the record ends before S is due")
    if scale.components == "horizontal-vector" and len(readings) == 1 and not readings[0].amplitude.vertical:
        notes.append(ONE_HORIZONTAL)
    total = sum(component_summand(reading.magnitude, scale.components) for reading in readings)
    magnitude = combined_components(total, len(readings), scale.components)
    reason = PROBATION if log_s is None and scale.unlisted == "probation" else None
    return LocalResult(reason, readings, path_term, [*left_out, *notes], shared, magnitude)


def _calibration_notes(readings: Sequence[Reading]) -> list[str]:
    notes = []
    for amplitude in (reading.amplitude for reading in readings):
        if amplitude.calibration.detail:
            notes.append(f"{amplitude.channel}: {amplitude.calibration.detail}")
        if amplitude.epoch and amplitude.epoch.response.polynomial and amplitude.frequency_hz:
            low_hz, high_hz = amplitude.epoch.response.polynomial_hz
            if not low_hz <= amplitude.frequency_hz <= high_hz:
                notes.append(f"{amplitude.channel}: its peak is outside the swept {low_hz:g} to {high_hz:g} Hz")
    return notes


def _ends_early(network: Network, last: Claim, ours: Arrivals) -> bool:
    record = last.record
    end_ns = record.end_ns
    if record.summary.flags & summary.INTERRUPTED and (samples := network.samples(record)):
        end_ns = record.summary.time_ns(len(samples[0]))
    cut_off = record.summary.flags & (summary.INTERRUPTED | summary.CODA_TRUNCATED)
    return bool(cut_off) and end_ns < ours.s_likely_ns + ours.s_train_ns


def largest_amplitudes(network: Network, claims: Sequence[Claim], damping: float) -> list[Amplitude]:
    """Each channel's largest, for P and S may lie in separate records."""
    return [
        max(
            (measure(network, claim, index, damping) for claim in claims),
            key=lambda amplitude: (amplitude.claimed, amplitude.wa_nm or 0, amplitude.peak_counts),
        )
        for index in range(claims[0].record.setup.config.channels)
    ]


def _rival_owning(amplitudes: list[Amplitude], ours: Arrivals, others: Sequence[Arrivals]) -> Arrivals | None:
    """The peak goes to the earthquake that should peak nearest to it."""
    peak_ns = max(amplitudes, key=lambda amplitude: amplitude.wa_nm or 0).peak_ns
    arrived = [rival for rival in rivals(ours, others) if rival.p_earliest_ns <= peak_ns]
    owner = min([ours, *arrived], key=lambda arrivals: abs(peak_ns - arrivals.peak_likely_ns))
    return None if owner is ours else owner


def wanted_components(amplitudes: list[Amplitude], scale: LocalScale) -> tuple[list[Amplitude], list[str]]:
    verticals = [amplitude for amplitude in amplitudes if amplitude.vertical]
    horizontals = [amplitude for amplitude in amplitudes if not amplitude.vertical]
    rule = scale.components
    if not horizontals and (rule == "each" or (rule.startswith("horizontal") and scale.vertical_term is not None)):
        return verticals, ["from the vertical, for want of a horizontal"]
    return {"largest": amplitudes, "vertical": verticals[:1]}.get(rule, horizontals), []


def is_clipped(amplitude: Amplitude) -> bool:
    """A dead channel that rests on a rail, or a spike that touches one, says nothing of the others."""
    unreal = amplitude.flags & (summary.DEAD | summary.SPIKE)
    return bool(amplitude.flags & summary.CLIPPED and amplitude.epoch and amplitude.claimed and not unreal)


def _problem(amplitude: Amplitude, ours: Arrivals, triggered: bool) -> str | None:
    if not amplitude.epoch:
        return "no response" + (f" from {amplitude.missing_epoch}" if amplitude.missing_epoch else "")
    if amplitude.flags & summary.DEAD:
        return "dead"
    if amplitude.calibration.status == GainStatus.REJECTED:
        return amplitude.calibration.detail
    if amplitude.holds_pulse:
        return "a calibration pulse is in the peak"
    if amplitude.first_gap_ns is not None and amplitude.first_gap_ns < ours.end_ns:
        return "gap in the shaking"
    if not amplitude.claimed:
        return "the peak may be another event's, and there is no waveform"
    if amplitude.flags & summary.SPIKE:
        return "spike"
    least = LEAST_SIGNAL_TO_NOISE if triggered else _LEAST_IN_WINDOW
    if amplitude.wa_nm is not None and amplitude.wa_nm <= least * amplitude.noise_nm:
        return "noisy"
    return None


def _size(reading: Reading, method: Method) -> float:
    """The classical reading is taken from the component with the highest peak on the recorder."""
    return reading.amplitude.peak_counts if method.amplitude == "classical" else reading.wa_nm
