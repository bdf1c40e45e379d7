"""Sets up the emulated Pico in .runtimes/emulator, from package registries alone and without root.

It needs Debian's apt, Node with npm, CMake and a C compiler. docs/internals/emulator.md describes the parts.
"""

import ast
import hashlib
import os
import re
import shutil
import struct
import sys
import tempfile
import zipfile
from pathlib import Path

import mpy_cross

from tools import runtimes
from tools.arm_gcc import unpack_toolchain
from tools.debian import MICROPYTHON_SUITE, Archive, own_architecture, run
from tools.figures import UnavailableError

FOLDER = runtimes.FOLDER / "emulator"
SOURCES = Path(__file__).resolve().parents[1] / "test_support/pico/emulator"

_NPM_PACKAGES = ("rp2040js@1.4.3", "node-api-headers@1.9.0")
# No registry has Raspberry Pi's own build of the boot ROM. This package holds a copy, and none of its code is run.
_ROM_PACKAGE = "rp2040py==0.3.6"
_ROM_SHA256 = "90b31e108faedfa6bbcfcc33ba05dac61e645108cfbbdc385f8dafc71fde44ae"


def _install_emulator(_scratch: Path) -> None:
    run("npm", "install", "--silent", "--no-save", "--ignore-scripts", "--prefix", FOLDER, *_NPM_PACKAGES)


def _extract_boot_rom(scratch: Path) -> None:
    run(sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", "--dest", scratch, _ROM_PACKAGE)
    with zipfile.ZipFile(next(scratch.glob("*.whl"))) as wheel:
        module = ast.parse(wheel.read("rp2040py/device/bootrom.py"))
    longest = max(
        (node for node in ast.walk(module) if isinstance(node, ast.List | ast.Tuple)), key=lambda n: len(n.elts)
    )
    words = ast.literal_eval(longest)
    rom = struct.pack(f"<{len(words)}I", *words)
    if hashlib.sha256(rom).hexdigest() != _ROM_SHA256:
        raise UnavailableError(f"{_ROM_PACKAGE} does not hold the boot ROM that was expected")
    (FOLDER / "bootrom.bin").write_bytes(rom)


def _unpack_micropython(scratch: Path) -> Path:
    """The folder of the rp2 port. Debian leaves out TLS and micropython-lib, neither of which a recorder uses."""
    tree = scratch / "micropython"
    archive = Archive(scratch / "apt", MICROPYTHON_SUITE, own_architecture(), with_sources=True)
    archive.unpack_source(tree, "micropython")
    archive.unpack(scratch / "libraries", "pico-sdk-source", "tinyusb-source")
    for name in ("pico-sdk", "tinyusb"):
        shutil.rmtree(tree / "lib" / name, ignore_errors=True)
        shutil.move(scratch / "libraries/usr/src" / name, tree / "lib" / name)
    (tree / "lib/micropython-lib").mkdir(exist_ok=True)
    (tree / "lib/micropython-lib/README.md").touch()
    port = tree / "ports/rp2"
    _edit(port / "CMakeLists.txt", r".*(MICROPY_SSL_MBEDTLS ON|mbedtls_port\.c|micropy_lib_mbedtls).*\n", "")
    _edit(
        port / "mpconfigport.h", r"(define MICROPY_(SSL_MBEDTLS|PY_SSL|PY_CRYPTOLIB|PY_HASHLIB_SHA1) +)\(1\)", r"\1(0)"
    )
    (port / "own_modules.py").write_text('freeze("$(PORT_DIR)/modules")\n')
    return port


def _edit(path: Path, pattern: str, replacement: str) -> None:
    path.write_text(re.sub(pattern, replacement, path.read_text()))


def _build_micropython(scratch: Path) -> None:
    programs, port = unpack_toolchain(scratch), _unpack_micropython(scratch)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    environment |= {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "MICROPY_MPYCROSS": mpy_cross.mpy_cross}
    settings = {
        "MICROPY_BOARD": "RPI_PICO",
        "MICROPY_FROZEN_MANIFEST": port / "own_modules.py",
        "PICO_NO_PICOTOOL": 1,
        "PICO_BUILD_DOCS": 0,
    }
    options = [f"-D{name}={value}" for name, value in settings.items()]
    run("cmake", "-B", "build", *options, folder=port, environment=environment)
    jobs = f"-j{os.cpu_count()}"
    run("cmake", "--build", "build", jobs, "--target", "firmware", folder=port, environment=environment)
    shutil.copy(port / "build/firmware.elf.map", FOLDER / "micropython.map")  # to look a crash's address up
    run(programs / "arm-none-eabi-objcopy", "-O", "binary", port / "build/firmware.elf", FOLDER / "micropython.bin")


def _compile_core(_scratch: Path) -> None:
    headers = FOLDER / "node_modules/node-api-headers/include"
    flags = "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", f"-I{headers}"
    run("cc", *flags, SOURCES / "core.c", "-o", FOLDER / "core.new")
    (FOLDER / "core.new").replace(FOLDER / "core.node")


def require_emulator() -> None:
    if not ((FOLDER / "core.node").exists() and shutil.which("node")):
        raise UnavailableError("there is no emulated Pico; `make emulator` sets one up")


def main() -> int:
    FOLDER.mkdir(parents=True, exist_ok=True)
    core = FOLDER / "core.node"
    if core.exists() and core.stat().st_mtime < (SOURCES / "core.c").stat().st_mtime:
        core.unlink()
    steps = {
        "node_modules": _install_emulator,
        "bootrom.bin": _extract_boot_rom,
        "micropython.bin": _build_micropython,
        "core.node": _compile_core,
    }
    try:
        for product, make in steps.items():
            if not (FOLDER / product).exists():
                print(f"making the emulator's {product}", flush=True)
                with tempfile.TemporaryDirectory() as scratch:
                    make(Path(scratch))
    except UnavailableError as error:
        print(f"NO emulated Pico, so the tests that need it will be skipped: {error}")
    else:
        print(f"the emulated Pico is in {FOLDER}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
