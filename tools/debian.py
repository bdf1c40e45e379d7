"""Fetches Debian's packages without root, with an apt state of its own so that the system's is untouched."""

import os
import shutil
import subprocess
from pathlib import Path

from tools.figures import UnavailableError

MICROPYTHON_SUITE = "trixie"  # MicroPython 1.25, the first in Debian to load today's .mpy files

_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")


def run(*command: str | Path, folder: Path | None = None, environment: dict[str, str] | None = None) -> str:
    """What the command prints. Raises UnavailableError, with the end of its complaint, if it fails."""
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL, check=False
        )
    except FileNotFoundError:
        raise UnavailableError(f"this machine has no {name}") from None
    if done.returncode:
        said = (done.stderr.strip() or done.stdout.strip() or "no message").splitlines()[-6:]
        raise UnavailableError(f"{name} failed: " + "\n".join(said))
    return done.stdout


def own_architecture() -> str:
    return run("dpkg", "--print-architecture").strip()


def _mirror() -> str:
    if mirror := os.environ.get("RECORDER_DEBIAN_MIRROR"):
        return mirror
    for address in run("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)").split():
        if Path(address).stem == "debian":
            return address
    raise UnavailableError("apt uses no Debian mirror; name one in RECORDER_DEBIAN_MIRROR")


class Archive:
    """One suite of Debian, for one architecture. Its lists and downloads go in `scratch`."""

    def __init__(self, scratch: Path, suite: str, architecture: str, with_sources: bool = False) -> None:
        if not _KEYRING.exists():
            raise UnavailableError("the package debian-archive-keyring is not installed")
        self._downloads = scratch / "archives"
        for part in ("lists/partial", "archives/partial", "none"):
            (scratch / part).mkdir(parents=True)
        (scratch / "status").touch()
        kinds = ("deb", "deb-src") if with_sources else ("deb",)
        lines = [f"{kind} [signed-by={_KEYRING}] {_mirror()} {suite} main\n" for kind in kinds]
        (scratch / "sources.list").write_text("".join(lines))
        settings = {
            "APT::Architecture": architecture,
            "APT::Architectures": architecture,
            "APT::Install-Recommends": "false",
            "Acquire::Languages": "none",
            "Acquire::Retries": "3",
            "Dir::Cache": scratch,
            "Dir::Etc::SourceList": scratch / "sources.list",
            "Dir::Etc::SourceParts": scratch / "none",
            "Dir::State::Lists": scratch / "lists",
            "Dir::State::Status": scratch / "status",
        }
        self._options = [f"-o{name}={value}" for name, value in settings.items()]
        self._apt("update")

    def unpack(self, root: Path, *packages: str, with_dependencies: bool = False) -> None:
        self._apt(*(("--yes", "--download-only", "install") if with_dependencies else ("download",)), *packages)
        root.mkdir(parents=True, exist_ok=True)
        for package in self._downloads.glob("*.deb"):
            run("dpkg-deb", "--extract", package, root)
            package.unlink()

    def unpack_source(self, folder: Path, package: str) -> None:
        """The source as its makers released it, without Debian's patches."""
        self._apt("--download-only", "source", package)
        (original,) = self._downloads.glob(f"{package}_*.orig.tar.*z")
        shutil.unpack_archive(original, self._downloads / package)
        (top,) = (self._downloads / package).iterdir()
        shutil.move(top, folder)

    def _apt(self, *words: str) -> None:
        run("apt-get", *self._options, *words, folder=self._downloads)
