"""Fetches both MicroPythons into .runtimes/bin. It needs no root, and says what it could not get.

`micropython` is conda-forge's, or else Debian's. `micropython-arm` is Debian's armhf build under QEMU.
"""

import platform
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from tools.debian import MICROPYTHON_SUITE, Archive, own_architecture, run
from tools.figures import UnavailableError

FOLDER = Path(__file__).resolve().parents[1] / ".runtimes"

_CONDA_PACKAGE = "micropython=1.29"


def _unpack_from_debian(package: str, architecture: str) -> Path:
    root = FOLDER / f"{package}-{architecture}"
    shutil.rmtree(root, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        Archive(Path(scratch), MICROPYTHON_SUITE, architecture).unpack(root, package, with_dependencies=True)
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")
    return root


def _native() -> list[str | Path]:
    if conda := shutil.which("micromamba") or shutil.which("mamba") or shutil.which("conda"):
        prefix = FOLDER / "conda"
        shutil.rmtree(prefix, ignore_errors=True)
        run(conda, "create", "--yes", "--prefix", prefix, "--override-channels", "-c", "conda-forge", _CONDA_PACKAGE)
        return [prefix / "bin/micropython"]
    if platform.machine() != "x86_64":
        raise UnavailableError("there is no micromamba or conda, and this is no x86-64 Linux")
    root = _unpack_from_debian("micropython", "amd64")
    libraries = root / "usr/lib/x86_64-linux-gnu"
    return [libraries / "ld-linux-x86-64.so.2", "--library-path", libraries, root / "usr/bin/micropython"]


def _arm() -> list[str | Path]:
    root = _unpack_from_debian("micropython", "armhf")
    every_qemu = _unpack_from_debian("qemu-user", own_architecture())
    qemu = (every_qemu / "usr/bin/qemu-arm").replace(FOLDER / "qemu-arm")  # statically linked
    shutil.rmtree(every_qemu)
    return [qemu, "-L", root, root / "usr/bin/micropython"]


def _version(launcher: Path) -> str:
    if not launcher.exists():
        raise UnavailableError("not fetched")
    return run(launcher, "-c", "import sys; print('%d.%d' % sys.implementation.version[:2])").strip()


def _ensure(name: str, fetch: Callable[[], list[str | Path]]) -> str:
    launcher = FOLDER / "bin" / name
    try:
        return _version(launcher)
    except UnavailableError:
        print(f"fetching {name}", flush=True)
    launcher.unlink(missing_ok=True)
    command = shlex.join(map(str, fetch()))
    launcher.parent.mkdir(parents=True, exist_ok=True)
    launcher.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    launcher.chmod(0o755)
    return _version(launcher)


def main() -> int:
    for name, fetch in (("micropython", _native), ("micropython-arm", _arm)):
        try:
            print(f"{name} {_ensure(name, fetch)} is in {FOLDER / 'bin'}")
        except UnavailableError as error:
            print(f"NO {name}, so the tests that need it will be skipped: {error}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
