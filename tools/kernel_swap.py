"""Runs the firmware for a while with other forms of the kernels that Python calls. Each is known by its symbol."""

import ast
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from recorder_sync.compiler.for_board import machine_code
from recorder_sync.compiler.sources import Kernel, Sources
from recorder_sync.compiler.substitution import function_named, package_texts, substitute
from tools.board_kernel import BoardKernel

Function = Callable[..., int]


@cache
def _sources() -> Sources:
    return Sources(package_texts())


@cache
def top_level_kernels() -> dict[str, Kernel]:
    sources = _sources()
    kernels = [each for module in sources.texts for each in sources.kernels(module)]
    return {each.symbol: each for each in kernels if sources.is_called_by_python(each)}


def from_source() -> dict[str, Function]:
    """Returns the Python functions. They are defined anew, since compiled ones may have taken their place."""
    functions = {}
    for symbol, kernel in top_level_kernels().items():
        module = import_module(kernel.module)
        defined: dict[str, Any] = {}
        exec(compile(ast.Module([kernel.node], []), str(module.__file__), "exec"), vars(module), defined)
        functions[symbol] = defined[kernel.node.name]
    return functions


def on_cortex_m0() -> dict[str, BoardKernel]:
    """Returns a board's machine code, each on a processor of its own."""
    return {symbol: BoardKernel(machine_code(_sources(), kernel)) for symbol, kernel in top_level_kernels().items()}


@contextmanager
def swapped(functions: Mapping[str, Function]) -> Iterator[None]:
    """Puts these in place in every module of the firmware and the shared code."""
    replacements = {function_named(symbol): function for symbol, function in functions.items()}
    substitute(replacements)
    try:
        yield
    finally:
        substitute({new: old for old, new in replacements.items()})
