"""Waveforms, inventories and bulletins, through ObsPy."""

import glob
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from recorder_sync.errors import RecorderSyncError
from recorder_sync.files.text import require_file
from recorder_sync.reporter import Reporter


def read_with_obspy(read: Callable[[str], Any], path: Path, what: str, reporter: Reporter) -> Any:
    require_file(path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            # ObsPy would take the name for a pattern, or a URL.
            content = read(glob.escape(str(path.resolve())))
        except OSError as error:
            raise RecorderSyncError(f"{path}: {error.strerror or error}") from None
        except Exception as error:  # its readers raise whatever their parsers do
            cause = "ObsPy does not know its format" if "Unknown format" in str(error) else error
            raise RecorderSyncError(f"{path}: cannot be read as {what}: {cause}") from None
    said = list(dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, UserWarning)))
    if said:
        more = f" (and {len(said) - 1} more)" if len(said) > 1 else ""
        reporter.warn(f"{path}: ObsPy warns: {' '.join(said[0].split())}{more}")
    return content
