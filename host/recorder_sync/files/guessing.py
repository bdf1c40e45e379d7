"""Finds which of ObsPy's formats a file is in.

ObsPy takes the first format whose test passes, and some tests look at only a few bytes. Their readers then return
nonsense, or never finish. So those formats must pass a second test here.
"""

import re
import struct
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from recorder_sync.files.text import opening

Content = Literal["waveform", "inventory", "event"]  # ObsPy's names for its groups of formats

_SUDS_TAG = struct.Struct("<cxhii")  # "S", the kind of structure, its length, and that of the samples after it
_SUDS_MULTIPLEXED, _SUDS_TRACE, _DMX_TRACE_BYTES = 6, 7, 64
_DMX_TRACE = struct.Struct("<22xc5xi20xdf")  # the type and number of samples; the corrections to time and rate
_DMX_SAMPLE_BYTES = {b"s": 2, b"q": 2, b"u": 2, b"i": 2, b"r": 2, b"2": 4, b"l": 4, b"f": 4, b"d": 8}
_SUDS_NOTHING = (0, -32767)


def format_of(path: Path, content: Content) -> str | None:
    """Returns ObsPy's name for the file's format, or None if it has no format of that content."""
    from obspy.core.util.base import ENTRY_POINTS
    from obspy.core.util.misc import buffered_load_entry_point

    for name, plugin in ENTRY_POINTS[content].items():
        if name == "PICKLE":  # even its test runs whatever code the file holds
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                passes = buffered_load_entry_point(plugin.dist.name, f"obspy.plugin.{content}.{name}", "isFormat")
                if (name not in _SECOND_TESTS or _SECOND_TESTS[name](path)) and passes(str(path)):
                    return str(name)
        except OSError:
            raise
        except Exception:  # a test that trips over the file has not recognised it
            continue
    return None


def _is_win(path: Path) -> bool:
    """Each second is a block that begins with its length, and that its channels must fill exactly."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while length := int.from_bytes(file.read(4)):
            if length <= 10 or file.tell() - 4 + length > size:
                return False
            block, at = file.read(length - 4), 6
            while at + 8 <= len(block):
                width, rate_hz = divmod(int.from_bytes(block[at + 2 : at + 4]), 4096)
                if width > 4 or not rate_hz:
                    return False
                at += 8 + ((rate_hz - 1) * width if width else rate_hz // 2)
            if at != len(block):
                return False
        return file.tell() > 4


def _is_dmx(path: Path) -> bool:
    """DMX is the part of PC-SUDS that ObsPy reads rightly: separate traces, with short headers and no corrections."""
    with path.open("rb") as file:
        while tag := file.read(_SUDS_TAG.size):
            mark, kind, header_bytes, data_bytes = _SUDS_TAG.unpack(tag)
            end = file.tell() + header_bytes + data_bytes
            if mark != b"S" or header_bytes <= 0 or data_bytes < 0 or kind == _SUDS_MULTIPLEXED:
                return False
            if kind == _SUDS_TRACE:
                sample_type, count, *corrections = _DMX_TRACE.unpack(file.read(_DMX_TRACE.size))
                if (header_bytes, data_bytes) != (_DMX_TRACE_BYTES, count * _DMX_SAMPLE_BYTES[sample_type]):
                    return False
                if any(each not in _SUDS_NOTHING for each in corrections):
                    return False
            file.seek(end)
        return file.tell() == path.stat().st_size


def _is_apollo_tape(path: Path) -> bool:
    """Their only signature is a small number, so the name must be one that their archive uses."""
    return bool(re.search("pse|wtn|wth", path.name.lower()))


def _is_zmap(path: Path) -> bool:
    """ObsPy takes any ten columns of numbers for longitude, latitude, year, month, day and so on."""
    longitude, latitude, year, month, day = map(float, (opening(path) or "").split(maxsplit=5)[:5])
    return not (abs(longitude) > 360 or abs(latitude) > 90 or year < 1000 or month > 12 or day > 31)


def _begins(pattern: str) -> Callable[[Path], bool]:
    return lambda path: bool(re.match(pattern, opening(path) or ""))


_SECOND_TESTS: dict[str, Callable[[Path], bool]] = {
    "WIN": _is_win,
    "DMX": _is_dmx,
    **dict.fromkeys(("ALSEP_PSE", "ALSEP_WTN", "ALSEP_WTH"), _is_apollo_tape),
    "ZMAP": _is_zmap,
    "MCHEDR": _begins(r"\s*HY\d{8}"),
    "EVT": _begins(r"\s*Event ID *:"),
}
