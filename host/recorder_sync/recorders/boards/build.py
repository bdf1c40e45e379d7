"""Links the firmware, and compiles it with mpy-cross for one kind of processor."""

import hashlib
import re
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mpy_cross

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.compiler import mpy_file
from recorder_sync.compiler.for_board import compiled_module
from recorder_sync.compiler.for_viper import with_less_viper
from recorder_sync.compiler.machine_code import NoCompilerError
from recorder_sync.compiler.sources import Sources, UncompilableError, package_files
from recorder_sync.files.durable import scratch_folder
from recorder_sync.recorders.boards.linker import Key, Part, UnlinkableError, link

# By the number in sys.implementation._mpy. A Pico is armv6m and a Pico 2 armv7emsp; x64 is the Unix port.
ARCHITECTURES = {2: "x64", 4: "armv6m", 7: "armv7emsp"}
MICROPYTHONS = "1.25 to 1.29"

_PARTS = "firmware", "checks", "setup", "alarm", "testing"
_TYPES_ONLY = "recorder_firmware/board.py"
_LOADER = "recorder_firmware/loader.py"
_NOT_LINKED = (_LOADER, "recorder_firmware/boards/virtual.py")


@dataclass(frozen=True)
class Compiled:
    """Compiled files by their names. `viper_cause` says why their kernels had to be left to viper, if they had to."""

    files: dict[str, bytes]
    viper_cause: str | None = None


@dataclass(frozen=True)
class Build:
    """The compiled firmware. `loader` is the board's main.py, and `mpy_version` the format that the files are in."""

    files: dict[str, bytes]  # of a slot
    loader: bytes
    id: str
    mpy_version: tuple[int, int]
    viper_cause: str | None = None


def sources() -> dict[str, Path]:
    """Returns the source files of the firmware and the shared code, by their paths from the packages' parent."""
    found = package_files()
    del found[_TYPES_ONLY]
    return found


@cache
def compile_source(text: str, name: str, architecture: str, *options: str) -> bytes:
    """Returns the .mpy file for one module's text, as mpy-cross makes it. `name` is what its tracebacks call it."""
    with scratch_folder() as scratch:
        (scratch / "in.py").write_text(text, "utf-8")
        files = "-s", name, "-o", str(scratch / "out.mpy"), str(scratch / "in.py")
        compiler = mpy_cross.run(f"-march={architecture}", *options, *files, stderr=subprocess.PIPE, text=True)
        complaint = compiler.communicate()[1]
        if compiler.returncode and (line := re.search(r", line (\d+)", complaint)):
            raise UncompilableError(name, int(line[1]), complaint.strip().splitlines()[-1])
        if compiler.returncode:
            raise RecorderSyncError(f"mpy-cross cannot compile {name}: {complaint}")
        return (scratch / "out.mpy").read_bytes()


def _part_of(key: Key) -> str:
    """Returns the part, of those that `linked_parts` names, that a definition goes into."""
    module, name = key[0].rpartition(".")[2], key[1]
    if module == "hardware" or (module == "config" and name not in ("Config", "ConfigError")):
        return "checks"
    if module == "testing":
        return module
    if module in ("alarm", "ground_motion"):
        return "alarm"
    if module == "rice" and name in ("decode", "_decode"):
        return "setup"  # a board only ever decodes in its self-test
    return "setup" if module.endswith("_setup") or module in ("card_header", "selftest") else "firmware"


@cache
def linked_parts() -> dict[str, Part]:
    """Returns the five modules that a Pico runs, by name.

    `firmware` stays on the heap. `setup` is loaded only at boot, `checks` at boot and for a new configuration,
    `alarm` only if the configuration has levels, and `testing` only in test mode.
    """
    texts = {name: source.read_text("utf-8") for name, source in sources().items() if name not in _NOT_LINKED}
    return link(texts, ("recorder_firmware.boards.pico", "main"), _PARTS, _part_of)


def linked_sources() -> dict[str, str]:
    """Returns the text of each of `linked_parts`."""
    return {name: part.text for name, part in linked_parts().items()}


def compile_modules(texts: Mapping[str, str], names: Mapping[str, str], architecture: str) -> Compiled:
    """Returns the .mpy file for each module's text. `names` has what each one's tracebacks call it.

    For an Arm processor the kernels are compiled with LLVM, or else left to viper.
    """

    def mpy_cross_for(module: str) -> Callable[[str], bytes]:
        return lambda text: compile_source(text, names[module], architecture)

    if architecture == "x64":
        return Compiled({module: mpy_cross_for(module)(text) for module, text in texts.items()})
    kernels = Sources(texts)
    try:
        return Compiled({module: compiled_module(kernels, module, mpy_cross_for(module)) for module in texts})
    except NoCompilerError as error:
        files = {module: mpy_cross_for(module)(with_less_viper(kernels, module)) for module in texts}
        return Compiled(files, str(error))


def compile_parts(parts: Mapping[str, Part], architecture: str) -> Compiled:
    """Returns each part's .mpy file, and the file `lines`, with which a board traces a crash to the source.

    A part's tracebacks call it by its name and a hash, so that no crash is ever looked up in another build's lines.
    The layout of `lines` is in docs/reference/formats.md.
    """
    labels = {name: f"{name}-{hashlib.sha256(repr(part).encode()).hexdigest()[:6]}" for name, part in parts.items()}
    try:
        compiled = compile_modules({name: part.text for name, part in parts.items()}, labels, architecture)
    except UncompilableError as error:
        part = next(parts[name] for name in parts if error.module in (name, labels[name]))
        if place := part.source_of(error.line):
            raise UnlinkableError(*place, error.cause) from None
        raise
    paths, sections = {run.path for part in parts.values() for run in part.runs}, []
    for name, part in parts.items():
        rows = [(run.first_line, _short_path(run.path, paths), run.source_line, *run.renamed) for run in part.runs]
        sections.append("".join(" ".join(map(str, row)) + "\n" for row in [(labels[name],), *rows]))
    files = {f"{name}.mpy": data for name, data in compiled.files.items()}
    return Compiled(files | {"lines": "\n".join(sections).encode()}, compiled.viper_cause)


def _short_path(path: str, paths: set[str]) -> str:
    """Returns a file's name, with its folder if the name alone would not tell which file it is."""
    name = path.rpartition("/")[2]
    is_clear = name != "__init__.py" and sum(each.rpartition("/")[2] == name for each in paths) == 1
    return name if is_clear else "/".join(path.split("/")[-2:])


def build_firmware(architecture: str) -> Build:
    """Compiles the firmware for one of `ARCHITECTURES`. Its id is a hash of the compiled files."""
    compiled = compile_parts(linked_parts(), architecture)
    files = compiled.files
    build_id = hashlib.sha256(b"".join(files.values())).hexdigest()[:12]
    version = mpy_file.version_of(files["firmware.mpy"])
    loader = sources()[_LOADER].read_text("utf-8").encode()
    marks = {"build": build_id.encode()} | ({"viper": b"1"} if compiled.viper_cause else {})
    return Build(files | marks, loader, build_id, version, compiled.viper_cause)
