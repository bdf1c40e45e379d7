"""Origins that others have determined, such as an agency's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from recorder_sync.api.arguments import checked, path_of, table_options
from recorder_sync.api.common import File, Warner
from recorder_sync.base.progress import Reporter
from recorder_sync.events import origins as reading
from recorder_sync.files.seismic import named_events
from recorder_sync.network.origin import Origin

if TYPE_CHECKING:
    from obspy import Catalog
    from obspy.core.event import Event


@dataclass(frozen=True)
class Origins:
    """What `read_origins` returns, to be passed on as `origins`. Its contents are not public."""

    _origins: Sequence[Origin]


GivenOrigins: TypeAlias = "File | Origins | Catalog | Event"


@checked
def read_origins(
    file: File,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    reporter: Reporter | None = None,
) -> Origins:
    """Reads a table of origins that needs these keywords. Any other file can be given as `origins` directly."""
    options = table_options(columns, sheet, decimal, dates)
    return Origins(reading.read_origins(path_of(file), reporter or Warner(), options))


def origins_of(given: "GivenOrigins | None", reporter: Reporter) -> Sequence[Origin]:
    if given is None:
        return []
    if isinstance(given, Origins):
        return given._origins
    if isinstance(given, str | PathLike):
        return reading.read_origins(Path(given), reporter)
    return reading.origins_in(named_events(given, "origins"), "the catalog", reporter)
