"""The HTML report on a fit or a review."""

from pathlib import Path

from recorder_sync.magnitude.fit.outcome import Json
from recorder_sync.output.pages import write_page
from recorder_sync.output.plots.fit import Plots
from recorder_sync.output.text.fit import facts, tables


def write_report(path: Path, title: str, document: Json, plots: Plots, record: Json, warnings: list[str]) -> None:
    write_page(
        path,
        "fit.html",
        title=title,
        scales=[each["scale"] for each in document.get("reviews", [document])],
        facts=list(facts(document)),
        unsettled=document["unsettled"],
        warnings=[text for text in warnings if not text.startswith(record["data"])],
        warnings_on_data=[text for text in warnings if text.startswith(record["data"])],
        plots=plots.drawn,
        tables=tables(document),
        reviews=document.get("reviews", []),
        record=record,
    )
