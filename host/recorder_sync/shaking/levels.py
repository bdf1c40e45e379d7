"""Judges one sensor's evidence against one level, by its largest single component."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from recorder_sync.base.rounding import significant
from recorder_sync.network.facilities import Level, Measure
from recorder_sync.shaking.bounds import most_from_pulse
from recorder_sync.shaking.design_spectra import design_psa_g, spectra_against
from recorder_sync.shaking.evidence import Evidence, Measured, first_doubt
from recorder_sync.shaking.measured import LOWER_BOUND_FLAWS, ChannelMeasures, Flaw
from recorder_sync.shaking.measuring import measure
from recorder_sync.shaking.results import Doubt, Outcome

_LEAST_TOP_HZ = 15  # a band that ends lower misses much of a near earthquake's acceleration
_LONG_PERIOD_S = 0.5  # beyond it, a break in the samples or their clipping can multiply the PSA
_MOST_FROM_FLAW = 0.5  # of the PGA, which is what they added there in trials on real and made-up shaking


@dataclass(frozen=True)
class Finding:
    """`share` is the shaking over the level, at `period_s` for a design spectrum."""

    outcome: Outcome
    reason: Doubt | None = None
    share: float | None = None
    period_s: float | None = None

    def shown(self) -> "Finding":
        """Returns it rounded."""
        return replace(self, share=significant(self.share, 4), period_s=significant(self.period_s, 4))


@dataclass(frozen=True)
class _Share:
    """`least` is what remains without a glitch, or all that a pulse can add. Other flaws can add `from_flaws`."""

    share: float
    least: float
    period_s: float | None = None
    from_flaws: float = 0


def judge(evidence: Evidence, level: Level) -> Finding:
    """What is known to exceed the level does so whatever its flaws. What is below it must have none."""
    found = list(_spectral_shares(evidence, level) if level.size is None else _shares(evidence, level, level.size))
    shares = [each for each in found if each]
    if level.size and (peak := evidence.from_board(level.measure)) is not None:
        shares.append(_Share(peak / level.size, peak / level.size))
    if not evidence.is_sound and level.size and (crossed := _highest_crossed(evidence, level)):
        shares.append(_Share(crossed / level.size, crossed / level.size))
    top = max(shares, key=lambda each: each.share, default=None)
    doubts = [evidence.doubt, None if all(found) and top else Doubt.OUT_OF_BAND]
    if evidence.is_overshadowed:
        reason = Doubt.OTHER_EVENT if top and top.share >= 1 else evidence.doubt or first_doubt(doubts)
        return Finding(Outcome.UNKNOWN if reason else Outcome.NOT_EXCEEDED, reason)
    if not top:
        return Finding(Outcome.UNKNOWN, evidence.doubt or Doubt.OUT_OF_BAND)
    if sure := [each for each in shares if each.least - each.from_flaws >= 1]:
        top = max(sure, key=lambda each: each.share)
        return Finding(Outcome.EXCEEDED, None, top.share, top.period_s)
    if any(each.least >= 1 for each in shares):
        return Finding(Outcome.UNKNOWN, first_doubt([evidence.doubt, Doubt.INCOMPLETE]), top.share, top.period_s)
    if evidence.doubt is Doubt.SILENT:
        return Finding(Outcome.UNKNOWN, Doubt.SILENT)
    reason = first_doubt([*doubts, evidence.excess if top.share >= 1 else None])
    return Finding(Outcome.UNKNOWN if reason else Outcome.NOT_EXCEEDED, reason, top.share, top.period_s)


def worst_of(findings: Sequence[Finding]) -> Finding:
    """Combines places that must all be below a level."""
    outcome = worst_outcome([each.outcome for each in findings])
    top = max(findings, key=lambda each: (each.outcome is Outcome.EXCEEDED, each.share or 0))
    reason = first_doubt(each.reason for each in findings) if outcome is Outcome.UNKNOWN else None
    return Finding(outcome, reason, top.share, top.period_s)


def worst_outcome(outcomes: Sequence[Outcome]) -> Outcome:
    """Nothing at all is unknown too."""
    if Outcome.EXCEEDED in outcomes:
        return Outcome.EXCEEDED
    return Outcome.UNKNOWN if Outcome.UNKNOWN in outcomes or not outcomes else Outcome.NOT_EXCEEDED


def _highest_crossed(evidence: Evidence, level: Level) -> float | None:
    """The board allows for pulses and gaps before it says that a level was crossed. Names may have changed since."""
    if level.measure not in (Measure.PGA, Measure.PGV):
        return None
    sizes = (getattr(each, level.measure) for alarm in evidence.alarms for each in alarm.exceeded)
    return max((size for size in sizes if size), default=None)


def _shares(evidence: Evidence, level: Level, size: float) -> Iterator[_Share | None]:
    """Yields each channel's share, and None for one whose band is too narrow."""
    values, real = evidence.from_waveform(level.measure), evidence.from_waveform(level.measure, with_glitches=False)
    added = dict.fromkeys(values, 0.0)
    for each in evidence.measured:
        for index, channel in enumerate(each.measures.channels):
            if channel.band_hz:
                added[channel.channel] += _from_pulse(evidence, each, index, channel, level)
                if level.measure is not Measure.PGV and channel.band_hz[1] < _LEAST_TOP_HZ:
                    yield None
    for code, value in values.items():
        yield _Share(value / size, (real.get(code, 0) - added[code]) / size)


def _spectral_shares(evidence: Evidence, level: Level) -> Iterator[_Share | None]:
    """Yields each channel's share at each period, and None where its band cannot show that."""
    for each in evidence.measured:
        if not any(channel.band_hz for channel in each.measures.channels):
            continue
        for found in spectra_against(level, partial(measure, evidence.network, each.record, span_ns=each.part.span_ns)):
            design_g = [design_psa_g(level, period_s) for period_s in found.periods_s]
            for index, channel in enumerate(found.channels):
                if channel.band_hz:
                    added_g = _from_pulse(evidence, each, index, channel, level)
                    yield from _channel_shares(channel, found.periods_s, design_g, added_g)


def _channel_shares(
    channel: ChannelMeasures, periods_s: Sequence[float], design_g: Sequence[float], from_pulse_g: float
) -> Iterator[_Share | None]:
    from_flaws_g = _MOST_FROM_FLAW * (channel.pga_g or 0) if LOWER_BOUND_FLAWS.intersection(channel.flaws) else 0
    for period_s, psa_g, limit_g in zip(periods_s, channel.psa_g, design_g, strict=True):
        if psa_g is None:
            yield None
        else:
            from_flaws = from_flaws_g / limit_g if period_s > _LONG_PERIOD_S else 0
            least_g = 0 if channel.is_glitch else psa_g - from_pulse_g
            yield _Share(psa_g / limit_g, least_g / limit_g, period_s, from_flaws)


def _from_pulse(evidence: Evidence, measured: Measured, index: int, channel: ChannelMeasures, level: Level) -> float:
    if Flaw.PULSE not in channel.flaws or not channel.band_hz:
        return 0
    return most_from_pulse(evidence.network, measured.record, index, level, channel.band_hz[0])
