"""The headline figures of a fit or a review, which the terminal and the report both show."""

from collections.abc import Iterator
from dataclasses import dataclass

from recorder_sync.base.words import counted
from recorder_sync.magnitude.fit.method_results import (
    Attenuation,
    BinnedAttenuation,
    FTest,
    Gamma,
    JointFit,
    NodeAttenuation,
)
from recorder_sync.magnitude.fit.results import CatalogueChange, FitResult, Recurrence, Used
from recorder_sync.magnitude.fit.review_results import ScaleReview
from recorder_sync.output.text.fit_numbers import fitted, with_interval


@dataclass(frozen=True)
class Fact:
    """One headline figure, with its name and a remark on how to take it."""

    name: str
    value: str
    remark: str = ""


def facts(result: FitResult | ScaleReview) -> list[Fact]:
    """Returns the headline figures, in the order in which they are shown."""
    return list(_review_facts(result) if isinstance(result, ScaleReview) else _fit_facts(result))


def _fit_facts(result: FitResult) -> Iterator[Fact]:
    yield Fact("Readings used", str(result.used.readings), _events_and_stations(result.used))
    if held := result.held_out:
        for name, before, after in (
            ("Scatter of stations", held.scatter_before, held.scatter_after),
            (f"Misfit to {result.assigned}", held.misfit_before, held.misfit_after),
        ):
            if after is not None:
                value = fitted(after) if before is None else f"{fitted(before)} -> {fitted(after)}"
                yield Fact(name, value, f"on {counted(held.events, 'event')} held out of the fit")
    if isinstance(result, JointFit) and result.attenuation:
        yield from _attenuation_facts(result.attenuation)
    yield _change(result.catalogue)
    old, new = result.catalogue.recurrence
    if old.b is not None:
        yield _b_value("b-value before", old)
    yield _b_value("b-value after", new)


def _attenuation_facts(attenuation: Attenuation) -> Iterator[Fact]:
    if isinstance(attenuation, BinnedAttenuation):
        if attenuation.f_test:
            yield _f_test(attenuation.f_test)
        if attenuation.gamma:
            yield _gamma(attenuation.gamma)
        return
    if anchor := attenuation.anchor:
        yield Fact("Anchor", f"{anchor.minus_log_a0:.3g} at {anchor.distance_km:g} km", "of -log A0")
    if isinstance(attenuation, NodeAttenuation):
        yield Fact("Smoothing", f"{attenuation.smoothing:g}")


def _f_test(test: FTest) -> Fact:
    verdict = "needed" if test.p < 0.05 else "not shown to be needed"
    chance = "p < 0.001" if test.p < 0.001 else f"p = {test.p:.2g}"
    of_terms, of_residuals = test.freedom
    return Fact("Distance terms", verdict, f"F({of_terms}, {of_residuals}) = {fitted(test.f, '.2f')}, {chance}")


def _gamma(gamma: Gamma) -> Fact:
    if gamma.old_per_km is None:
        change = with_interval(gamma.change_per_km, gamma.ci95, "+.5f")
        return Fact("Change in gamma, per km", change, "--gamma gives the old value")
    new = with_interval(gamma.new_per_km, gamma.ci95, ".5f")
    return Fact("New gamma, per km", new, f"it was {gamma.old_per_km:.3g}")


def _review_facts(review: ScaleReview) -> Iterator[Fact]:
    for each in review.reviews:
        name = each.scale.name
        counts = {
            "extrapolated": each.extrapolated,
            "more are too near": each.left_out.too_near,
            "more are out of band": each.left_out.off_band,
            "more are of events with too few stations or too short a span": each.left_out.thin_events,
        }
        remarks = [_events_and_stations(each.used), *(f"{count} {words}" for words, count in counts.items() if count)]
        yield Fact(f"{name}: readings used", str(each.used.readings), "; ".join(remarks))
        yield Fact(f"{name}: scatter", fitted(each.scatter), "of stations about their event")
        yield Fact(f"{name}: trend", with_interval(each.per_100_km, each.per_100_km_ci95, "+.3f"), "per 100 km")
        yield _b_value(f"{name}: b-value", each.recurrence)
    if review.catalogue:
        yield _change(review.catalogue)


def _events_and_stations(used: Used) -> str:
    events = counted(used.events, "event")
    return f"{events}, {counted(used.stations, 'station')}" if used.stations else events


def _b_value(name: str, found: Recurrence) -> Fact:
    if found.b is None:
        return Fact(name, "none", found.reason or "")
    return Fact(name, with_interval(found.b, found.b_ci95, ".2f"), f"complete from {found.completeness:.1f}")


def _change(catalogue: CatalogueChange) -> Fact:
    remark = f"sd {fitted(catalogue.sd_change, '.2f')} over {counted(catalogue.compared, 'event')}"
    for events, verb in ((catalogue.gained, "gain"), (catalogue.lost, "lose")):
        if events:
            remark += f"; {len(events)} would {verb} a magnitude"
    return Fact("Change in the catalogue", fitted(catalogue.mean_change, "+.2f"), remark)
