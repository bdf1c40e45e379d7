"""Fetches Debian's GCC for Arm microcontrollers, without root."""

import platform
import shutil
import tempfile
from pathlib import Path

from tools import runtimes
from tools.debian import MICROPYTHON_SUITE, Archive, own_architecture
from tools.figures import UnavailableError

_FOLDER = runtimes.FOLDER / "arm-gcc"
_PROGRAMS = "usr/bin"
_GCC = "arm-none-eabi-gcc"
_PACKAGES = (
    "gcc-arm-none-eabi",
    "binutils-arm-none-eabi",
    "libnewlib-arm-none-eabi",
    "libnewlib-dev",
    "libstdc++-arm-none-eabi-dev",
)


def find_gcc() -> Path:
    """Returns the compiler on the PATH, or else one that is kept in .runtimes. Raises UnavailableError."""
    if found := shutil.which(_GCC):
        return Path(found)
    if not _FOLDER.exists():
        try:
            _FOLDER.parent.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=_FOLDER.parent) as scratch:
                unpack_toolchain(Path(scratch)).parents[1].rename(_FOLDER)  # so that it is there whole or not at all
        except (OSError, UnavailableError) as error:
            raise UnavailableError(f"there is no {_GCC} on the PATH, and Debian's cannot be had: {error}") from None
    return _FOLDER / _PROGRAMS / _GCC


def unpack_toolchain(scratch: Path) -> Path:
    """The folder of its programs. They come from this machine's own suite, whose C library they need."""
    suite = platform.freedesktop_os_release().get("VERSION_CODENAME", MICROPYTHON_SUITE)
    root = scratch / "toolchain"
    Archive(scratch / "own-apt", suite, own_architecture()).unpack(root, *_PACKAGES)
    target = root / "usr/lib/arm-none-eabi"
    for name, real in (("lib", "newlib"), ("include", "../../include/newlib")):  # what installing would link
        (target / name).unlink(missing_ok=True)
        (target / name).symlink_to(real)
    # The linker asks for the C++ library, which is 300 MB, and takes nothing from it.
    (target / "lib/thumb/v6-m/nofp/libstdc++.a").write_text("!<arch>\n")
    return root / _PROGRAMS
