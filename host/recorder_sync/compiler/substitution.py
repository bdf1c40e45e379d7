"""Makes this process call compiled kernels in place of their Python source."""

import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module

from recorder_sync.compiler import for_host
from recorder_sync.compiler.cache import remembered
from recorder_sync.compiler.machine_code import NoCompilerError
from recorder_sync.compiler.sources import PACKAGES, Sources, module_name, package_files

_lock = threading.Lock()  # several recorders are pulled at once


def use_compiled_kernels() -> str | None:
    """Call this before work on many samples. It returns None, or else the cause for which the source must run."""
    with _lock:
        return _substitute_once()


def start_compiling() -> None:
    """Has the kernels compiled on another core, if they are not in the cache, while the caller goes on."""

    def compile_quietly() -> None:
        with _lock, suppress(NoCompilerError):  # use_compiled_kernels() reports it
            _machine_code()

    threading.Thread(target=compile_quietly).start()


def substitute(replacements: Mapping[Callable[..., int], Callable[..., int]]) -> None:
    """Replaces functions in every module of the firmware and the shared code that has them, by whatever name."""
    by_id = {id(old): new for old, new in replacements.items()}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in PACKAGES:
            vars(module).update({key: by_id[id(value)] for key, value in vars(module).items() if id(value) in by_id})


def function_named(symbol: str) -> Callable[..., int]:
    module, _, name = symbol.rpartition(".")
    function: Callable[..., int] = getattr(import_module(module), name)
    return function


def package_texts() -> dict[str, str]:
    """Returns the source of the firmware and the shared code, by the names of their modules."""
    return {module_name(name): path.read_text("utf-8") for name, path in package_files().items()}


@cache
def _machine_code() -> bytes:
    """Returns a line of the kernels' symbols, and then their object file."""
    texts = package_texts()

    def make() -> bytes:
        sources = Sources(texts)
        kernels = [each for module in texts for each in sources.kernels(module)]
        called = [each for each in kernels if sources.is_called_by_python(each)]
        return " ".join(each.symbol for each in called).encode() + b"\n" + for_host.host_object(sources, called)

    return remembered([for_host.processor(), *texts, *texts.values()], make)


@cache
def _substitute_once() -> str | None:
    try:
        heading, _, data = _machine_code().partition(b"\n")
        symbols = heading.decode().split()
        compiled = for_host.load(data, symbols)
    except NoCompilerError as error:
        return str(error)
    substitute(dict(zip(map(function_named, symbols), compiled, strict=True)))
    return None
