import json
import os
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# Modules that only Unix has. Libraries may try them, but our own code must not.
WITHOUT_UNIX = """
import builtins
real = builtins.__import__
def guarded(name, globals=None, *rest, **named):
    ours = (globals or {}).get("__name__", "").startswith("recorder_")
    if ours and name in ("fcntl", "termios", "pty", "tty", "resource", "pwd", "grp"):
        raise ImportError(name)
    return real(name, globals, *rest, **named)
builtins.__import__ = guarded
"""


def test_the_wheel_holds_every_file_of_the_three_packages(tmp_path):
    command = sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    expected = {
        path.relative_to(ROOT / package).as_posix()
        for package in ("shared", "firmware", "host")
        for path in (ROOT / package).glob("recorder_*/**/*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(*tmp_path.glob("*.whl")) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.long
def test_the_demo_runs_from_an_installed_wheel_with_no_micropython(tmp_path):
    def run(*command, **options):
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True, **options).stdout

    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)  # by way of the sdist
    venv.create(tmp_path / "env")
    places = sysconfig.get_paths("venv", vars={"base": tmp_path / "env", "platbase": tmp_path / "env"})
    python = Path(places["scripts"], "python")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", *tmp_path.glob("*.whl"))
    # The libraries are borrowed. A path named in a .pth file brings none of its own, so the checkout stays out.
    Path(places["purelib"], "libraries.pth").write_text(sysconfig.get_path("purelib"))
    Path(places["purelib"], "sitecustomize.py").write_text(WITHOUT_UNIX)
    bare = {name: value for name, value in os.environ.items() if not name.startswith(("RECORDER", "PYTHON"))}
    bare["PATH"] = places["scripts"]
    bare["RECORDER_CACHE"] = str(tmp_path / "cache")  # and not the user's own

    assert run(python, "-c", "import recorder_firmware as f; print(f.__file__)", env=bare).startswith(str(tmp_path))
    document = json.loads(run(Path(places["scripts"], "recorder-sync"), "demo", "--json", env=bare))
    assert document["events"][1]["magnitude"] == pytest.approx(2.2, abs=0.03)
    assert (tmp_path / document["plot"]).is_file()
    run(Path(places["scripts"], "recorder-sync"), "flash", "--build-only", "built", env=bare)
    assert (tmp_path / "built/recorder/a/firmware.mpy").read_bytes()[:4] == bytes.fromhex("4d06131f")
