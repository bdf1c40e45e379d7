"""The HTML report on a fit or a review."""

from collections.abc import Sequence
from pathlib import Path

from recorder_sync.magnitude.fit.record import Record
from recorder_sync.magnitude.fit.results import FitResult
from recorder_sync.magnitude.fit.review import ReviewWorkings
from recorder_sync.magnitude.fit.review_results import ScaleReview
from recorder_sync.magnitude.fit.study import Workings
from recorder_sync.output.pages import write_page
from recorder_sync.output.plots.fit import fit_plots
from recorder_sync.output.plots.fit_parts import Plots
from recorder_sync.output.plots.scale_review import review_plots
from recorder_sync.output.text.fit_facts import facts
from recorder_sync.output.text.fit_tables import tables


def write_fit_report(
    path: Path, result: FitResult, workings: Workings, record: Record, warnings: Sequence[str], remarks: Sequence[str]
) -> None:
    """Writes the report on a fit. `remarks` are those of the warnings that concern the data, and go at its foot."""
    title = f"{result.scale.name}: a fitted scale"
    _write(path, title, result, fit_plots(result, workings), record, warnings, remarks)


def write_review_report(
    path: Path, review: ScaleReview, workings: ReviewWorkings, record: Record, warnings: Sequence[str]
) -> None:
    """Writes the report on a review."""
    title = "Review of " + " and ".join(each.scale.name for each in review.reviews)
    _write(path, title, review, review_plots(review, workings), record, warnings, workings.remarks)


def _write(
    path: Path,
    title: str,
    result: FitResult | ScaleReview,
    plots: Plots,
    record: Record,
    warnings: Sequence[str],
    remarks: Sequence[str],
) -> None:
    write_page(
        path,
        "fit.html",
        title=title,
        new_scale=result.scale if isinstance(result, FitResult) else None,
        reviews=result.reviews if isinstance(result, ScaleReview) else (),
        facts=facts(result),
        unsettled=result.unsettled,
        warnings=[text for text in warnings if text not in remarks],
        remarks=remarks,
        plots=plots.drawn,
        tables=tables(result),
        record=record,
    )
