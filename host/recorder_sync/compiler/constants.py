"""Works out the whole numbers that are known before a program runs."""

import ast
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from recorder_sync.compiler.sources import Constant, Sources

OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
_LONGEST_CHAIN = 20  # of constants that name one another, which may be a circle


def whole_number(sources: Sources, constant: Constant, depth: int = 0) -> int | None:
    """Returns the value of a global, if it is a whole number that is spelt out or worked out from such."""

    def value_of(node: ast.expr) -> int | None:
        value: object = None
        if isinstance(node, ast.Constant):
            value = node.value
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "const" and len(node.args) == 1:
            value = value_of(node.args[0])
        elif isinstance(node, ast.UnaryOp | ast.BinOp) and type(node.op) in OPERATORS:
            operands = [value_of(each) for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
            with suppress(ArithmeticError, ValueError):
                value = None if None in operands else OPERATORS[type(node.op)](*operands)
        elif isinstance(found := sources.meaning(constant.module, node), Constant) and depth < _LONGEST_CHAIN:
            value = whole_number(sources, found, depth + 1)
        return value if type(value) is int else None

    return value_of(constant.value)
