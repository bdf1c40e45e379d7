"""Prepares a module for a board on which the kernels have to be left to MicroPython.

Viper's code is three times the size of the compiler's, and all of it together would take too much of a Pico's heap.
So the kernels that only pass work on to others, once a hop, are left as ordinary Python, which they also are.
"""

import ast
import re

from recorder_sync.compiler.sources import Kernel, Sources

_CAST = re.compile(r"\bptr(?:8|32)(?=\()")


def with_less_viper(sources: Sources, module: str) -> str:
    """Returns the module's text, with every line where it was."""
    lines = sources.texts[module].split("\n")
    for kernel in sources.kernels(module):
        if _passes_work_on(sources, kernel):
            first, end = kernel.node.lineno - 1, kernel.node.end_lineno
            lines[kernel.node.decorator_list[0].lineno - 1] = ""
            lines[first:end] = [_CAST.sub("", line) for line in lines[first:end]]
    return "\n".join(lines)


def _passes_work_on(sources: Sources, kernel: Kernel) -> bool:
    """Whether it takes a tuple apart, or else calls other kernels and has no loop of its own."""
    nodes = list(ast.walk(kernel.node))
    arguments = {each.arg for each in kernel.node.args.args}
    if any(isinstance(node, ast.Subscript) and ast.unparse(node.value) in arguments for node in nodes):
        return True
    callees = (sources.meaning(kernel.module, node.func) for node in nodes if isinstance(node, ast.Call))
    has_loop = any(isinstance(node, ast.For | ast.While) for node in nodes)
    return not has_loop and any(isinstance(each, Kernel) for each in callees)
