"""A fit or a review as text for a terminal."""

from recorder_sync.magnitude.fit.results import FitResult
from recorder_sync.magnitude.fit.review_results import ScaleReview
from recorder_sync.output.text.fit_facts import facts
from recorder_sync.output.text.fit_tables import Table, tables
from recorder_sync.output.text.table import table

_MOST_ROWS = 60


def text_lines(result: FitResult | ScaleReview) -> list[str]:
    """Returns the scale's formula, the tables, the headline facts, what is not settled, and the files written."""
    if isinstance(result, ScaleReview):
        lines = [f"{each.scale.name}: {each.scale.text}" for each in result.reviews]
        files = [result.report]
    else:
        lines = [f"{result.scale.name}: {result.scale.text}"]
        if result.scale.valid:
            lines.append(f"  holds for {', '.join(result.scale.valid)}")
        files = [result.scale_file, result.report]
    for each in tables(result):
        if not each.report_only:
            lines += ["", *_table_lines(each)]
    lines.append("")
    lines += [f"{fact.name}: {fact.value}" + (f" ({fact.remark})" if fact.remark else "") for fact in facts(result)]
    lines += [f"Not settled: {each.what}: {each.why}" for each in result.unsettled]
    if written := [str(path) for path in files if path]:
        lines += ["", "Written: " + " and ".join(written)]
    return lines


def _table_lines(whole: Table) -> list[str]:
    lines = [whole.title, *table(*(column._replace(cells=column.cells[:_MOST_ROWS]) for column in whole.columns))]
    if (more := len(whole.rows) - _MOST_ROWS) > 0:
        lines.append(f"  and {more} more, in the report and --json")
    return lines
