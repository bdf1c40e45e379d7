"""Compiles the kernels of some modules for each target, and makes calls there. replaying.py says what a call is."""

import json
import subprocess
from array import array
from pathlib import Path

from recorder_sync.compiler import for_host
from recorder_sync.compiler.cache import remembered
from recorder_sync.compiler.sources import Sources
from recorder_sync.recorders.boards.build import compile_modules
from test_support.kernels import replaying

NATIVE = "recorder_shared.native"
HEADING = f"from {NATIVE} import const, micropython, ptr8, ptr32\n"


def call_of(symbol, *arguments):
    """Returns a call with the buffers as they are now. One that is given twice stays one buffer."""
    numbers, buffers = {}, []

    def plain(argument):
        if isinstance(argument, int):
            return int(argument)
        if isinstance(argument, tuple):
            return [plain(each) for each in argument]
        if id(argument) not in numbers:
            numbers[id(argument)] = str(len(buffers))
            kind = "words" if isinstance(argument, array) else "bytes" if isinstance(argument, bytes) else "bytearray"
            buffers.append([kind, bytes(argument)])
        return numbers[id(argument)]

    return [symbol, plain(arguments), buffers]


def kernels_of(texts):
    sources = Sources(texts)
    return [each for module in texts for each in sources.kernels(module)]


def with_caller(texts, symbols):
    """Adds a module in which Python uses these kernels, so that each gets machine code of its own."""
    lines = ("from {0} import {1}\n{1}\n".format(*each.rsplit(".", 1)) for each in symbols)
    return texts | {"caller": "".join(lines)}


def compiled_for_host(texts, symbols):
    """Returns the built-in functions by their symbols."""

    def make():
        sources = Sources(texts)
        kernels = {each.symbol: each for module in texts for each in sources.kernels(module)}
        return for_host.host_object(sources, [kernels[each] for each in symbols])

    data = remembered([for_host.processor(), json.dumps([texts, symbols])], make)
    return dict(zip(symbols, for_host.load(data, symbols), strict=True))


def lay_out_for_board(texts, folder):
    """Writes the modules' .mpy files, and returns the cause if their kernels were left to viper."""
    packages = {module.rpartition(".")[0] for module in texts}
    paths = {each: each.replace(".", "/") + ("/__init__.mpy" if each in packages else ".mpy") for each in texts}
    compiled = compile_modules(texts, paths, "armv6m")
    for module, data in compiled.files.items():
        (folder / paths[module]).parent.mkdir(parents=True, exist_ok=True)
        (folder / paths[module]).write_bytes(data)
    return compiled.viper_cause


def outcomes_here(function_named, calls):
    return [replaying.outcome_of(function_named(call[0]), call) for call in calls]


def outcomes_on(program, folder, calls, scratch):
    """Makes the calls in one MicroPython process, which finds its modules in `folder`."""
    sized = [[symbol, arguments, [[kind, len(data)] for kind, data in buffers]] for symbol, arguments, buffers in calls]
    (scratch / "calls").write_text(json.dumps(sized))
    (scratch / "before").write_bytes(b"".join(data for call in calls for _, data in call[2]))
    command = [program, "-X", "heapsize=64M", "-c", Path(replaying.__file__).read_text(), scratch]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300, check=False)
    lines = done.stdout.splitlines()
    assert done.returncode == 0, f"it ended near {calls[min(len(lines), len(calls) - 1)][:2]}: {done.stderr}"
    with (scratch / "after").open("rb") as after:
        buffers = [[after.read(size) for _, size in call[2]] for call in sized]
    return [[json.loads(line), each] for line, each in zip(lines, buffers, strict=True)]


def differences(calls, expected, found):
    """Returns a description of each kernel's first call whose outcomes differ, by the kernel's symbol."""
    described = {}
    for call, wanted, got in zip(calls, expected, found, strict=True):
        if wanted != got:
            buffers = [number for number, contents in enumerate(wanted[1]) if contents != got[1][number]]
            described.setdefault(call[0], f"{call[1]} gave {got[0]} for {wanted[0]}; buffers that differ: {buffers}")
    return described
