"""Fetches both MicroPythons into .runtimes/bin. It needs no root, and says what it could not get.

`micropython` is conda-forge's, or else Debian's. `micropython-arm` is Debian's armhf build under QEMU.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / ".runtimes"

_SUITE = "trixie"  # MicroPython 1.25, the first in Debian to load today's .mpy files
_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
_CONDA_PACKAGE = "micropython=1.29"


class UnavailableError(Exception):
    pass


def _run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False)
    if done.returncode:
        said = (done.stderr.strip() or done.stdout.strip() or "no message").splitlines()[-1]
        raise UnavailableError(f"{Path(command[0]).name} failed: {said}")
    return done.stdout


def _debian_mirror() -> str:
    if mirror := os.environ.get("RECORDER_DEBIAN_MIRROR"):
        return mirror
    for address in _run("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)").split():
        if Path(address).stem == "debian":
            return address
    raise UnavailableError("apt uses no Debian mirror; name one in RECORDER_DEBIAN_MIRROR")


def _unpack_from_debian(package: str, architecture: str) -> Path:
    """Unpacks a package and its dependencies, with an apt state of its own so that the system's is untouched."""
    if not shutil.which("apt-get"):
        raise UnavailableError("this machine has no apt")
    if not _KEYRING.exists():
        raise UnavailableError("the package debian-archive-keyring is not installed")
    root, apt = FOLDER / f"{package}-{architecture}", FOLDER / "apt"
    for folder in (root, apt):
        shutil.rmtree(folder, ignore_errors=True)
    for part in ("lists/partial", "archives/partial", "none"):
        (apt / part).mkdir(parents=True)
    (apt / "status").touch()
    (apt / "sources.list").write_text(f"deb [signed-by={_KEYRING}] {_debian_mirror()} {_SUITE} main\n")
    settings = {
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "APT::Install-Recommends": "false",
        "Acquire::Retries": "3",
        "Dir::Cache": apt,
        "Dir::Etc::SourceList": apt / "sources.list",
        "Dir::Etc::SourceParts": apt / "none",
        "Dir::State::Lists": apt / "lists",
        "Dir::State::Status": apt / "status",
    }
    options = [f"-o{name}={value}" for name, value in settings.items()]
    _run("apt-get", *options, "update")
    _run("apt-get", *options, "--yes", "--download-only", "install", package)
    for archive in (apt / "archives").glob("*.deb"):
        _run("dpkg-deb", "--extract", archive, root)
    shutil.rmtree(apt)
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")
    return root


def _native() -> list[str | Path]:
    if conda := shutil.which("micromamba") or shutil.which("mamba") or shutil.which("conda"):
        prefix = FOLDER / "conda"
        shutil.rmtree(prefix, ignore_errors=True)
        _run(
            conda,
            "create",
            "--yes",
            "--prefix",
            prefix,
            "--override-channels",
            "-c",
            "conda-forge",
            _CONDA_PACKAGE,
        )
        return [prefix / "bin/micropython"]
    if platform.machine() != "x86_64":
        raise UnavailableError("there is no micromamba or conda, and this is no x86-64 Linux")
    root = _unpack_from_debian("micropython", "amd64")
    libraries = root / "usr/lib/x86_64-linux-gnu"
    return [libraries / "ld-linux-x86-64.so.2", "--library-path", libraries, root / "usr/bin/micropython"]


def _arm() -> list[str | Path]:
    root = _unpack_from_debian("micropython", "armhf")
    every_qemu = _unpack_from_debian("qemu-user", _run("dpkg", "--print-architecture").strip())
    qemu = (every_qemu / "usr/bin/qemu-arm").replace(FOLDER / "qemu-arm")  # statically linked
    shutil.rmtree(every_qemu)
    return [qemu, "-L", root, root / "usr/bin/micropython"]


def _version(launcher: Path) -> str:
    if not launcher.exists():
        raise UnavailableError("not fetched")
    return _run(launcher, "-c", "import sys; print('%d.%d' % sys.implementation.version[:2])").strip()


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
