"""Links the firmware, and compiles it with mpy-cross for one kind of processor."""

import hashlib
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import mpy_cross

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.durable import scratch_folder
from recorder_sync.recorders.boards.linker import Key, Part, UnlinkableError, link

# By the number in sys.implementation._mpy. A Pico is armv6m and a Pico 2 armv7emsp; x64 is the Unix port.
ARCHITECTURES = {2: "x64", 4: "armv6m", 7: "armv7emsp"}
MICROPYTHONS = "1.25 to 1.29"

_PACKAGES = ("recorder_shared", "recorder_firmware")
_TYPES_ONLY = "recorder_firmware/board.py"
_LOADER = "recorder_firmware/loader.py"
_NOT_LINKED = (_LOADER, "recorder_firmware/boards/virtual.py")


@dataclass(frozen=True)
class Build:
    """The compiled firmware. `loader` is the board's main.py, and `mpy_version` the format that the files are in."""

    files: dict[str, bytes]  # of a slot
    loader: bytes
    id: str
    mpy_version: tuple[int, int]


def sources() -> dict[str, Path]:
    """Returns the source files of the firmware and the shared code, by their paths from the packages' parent."""
    found: dict[str, Path] = {}
    for package in _PACKAGES:
        spec = find_spec(package)
        if not spec or not spec.origin:
            raise RecorderSyncError(f"the package {package} is missing; install recorder-sync again")
        root = Path(spec.origin).parent
        found |= {path.relative_to(root.parent).as_posix(): path for path in sorted(root.rglob("*.py"))}
    del found[_TYPES_ONLY]
    return found


@cache
def compile_source(text: str, name: str, architecture: str, *options: str) -> bytes:
    """Returns the .mpy file for one module's text. `name` is what its tracebacks call it."""
    with scratch_folder() as scratch:
        (scratch / "in.py").write_text(text, "utf-8")
        files = "-s", name, "-o", str(scratch / "out.mpy"), str(scratch / "in.py")
        compiler = mpy_cross.run(f"-march={architecture}", *options, *files, stderr=subprocess.PIPE, text=True)
        complaint = compiler.communicate()[1]
        if compiler.returncode:
            raise RecorderSyncError(f"mpy-cross cannot compile {name}: {complaint}")
        return (scratch / "out.mpy").read_bytes()


def _part_of(key: Key) -> str:
    """Returns the part, of those that `linked_parts` names, that a definition goes into."""
    module, name = key[0].rpartition(".")[2], key[1]
    if module in ("hardware", "selftest") or (module == "config" and name not in ("Config", "ConfigError")):
        return "checks"
    if module == "testing":
        return module
    return "setup" if module.endswith("_setup") or module == "card_header" else "firmware"


@cache
def linked_parts() -> dict[str, Part]:
    """Returns the four modules that a Pico runs, by name.

    `firmware` stays on the heap. `setup` is loaded only at boot, `checks` at boot and for a new configuration, and
    `testing` only in test mode.
    """
    texts = {name: source.read_text("utf-8") for name, source in sources().items() if name not in _NOT_LINKED}
    return link(texts, ("recorder_firmware.boards.pico", "main"), ("firmware", "checks", "setup", "testing"), _part_of)


def linked_sources() -> dict[str, str]:
    """Returns the text of each of `linked_parts`."""
    return {name: part.text for name, part in linked_parts().items()}


def compile_parts(parts: Mapping[str, Part], architecture: str) -> dict[str, bytes]:
    """Returns each part's .mpy file, and the file `lines`, with which a board traces a crash to the source.

    A part's tracebacks call it by its name and a hash, so that no crash is ever looked up in another build's lines.
    The layout of `lines` is in docs/reference/formats.md.
    """
    paths = {run.path for part in parts.values() for run in part.runs}
    files, sections = {}, []
    for name, part in parts.items():
        label = f"{name}-{hashlib.sha256(repr(part).encode()).hexdigest()[:6]}"
        files[f"{name}.mpy"] = _compile_part(part, label, architecture)
        rows = [(run.first_line, _short_path(run.path, paths), run.source_line, *run.renamed) for run in part.runs]
        sections.append("".join(" ".join(map(str, row)) + "\n" for row in [(label,), *rows]))
    return files | {"lines": "\n".join(sections).encode()}


def _compile_part(part: Part, label: str, architecture: str) -> bytes:
    try:
        return compile_source(part.text, label, architecture)
    except RecorderSyncError as error:
        line = re.search(r", line (\d+)", str(error))
        if line and (place := part.source_of(int(line[1]))):
            raise UnlinkableError(*place, str(error).strip().splitlines()[-1]) from None
        raise


def _short_path(path: str, paths: set[str]) -> str:
    """Returns a file's name, with its folder if the name alone would not tell which file it is."""
    name = path.rpartition("/")[2]
    is_clear = name != "__init__.py" and sum(each.rpartition("/")[2] == name for each in paths) == 1
    return name if is_clear else "/".join(path.split("/")[-2:])


def build_firmware(architecture: str) -> Build:
    """Compiles the firmware for one of `ARCHITECTURES`. Its id is a hash of the compiled files."""
    files = compile_parts(linked_parts(), architecture)
    build_id = hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
    header = files["firmware.mpy"]
    loader = sources()[_LOADER].read_text("utf-8").encode()
    return Build(files | {"build": build_id.encode()}, loader, build_id, (header[1], header[2] & 3))
