"""Finds the globals that are whole numbers, which can be written in place."""

import ast

from recorder_sync.compiler.constants import OPERATORS
from recorder_sync.recorders.boards.linker.program import Definition, External, Reference, is_docstring


def is_const_call(reference: Reference) -> bool:
    """Returns whether this is the `const` of `const(...)`: MicroPython's, or a stand-in that returns its argument."""
    call, target = reference.parent, reference.target
    if not (isinstance(call, ast.Call) and call.func is reference.node and len(call.args) == 1 and not call.keywords):
        return False
    if isinstance(target, Definition) and isinstance(function := target.statement, ast.FunctionDef):
        body = [ast.unparse(each) for each in function.body if not is_docstring(each)]
        return target.key[1] == "const" and body == [f"return {each.arg}" for each in function.args.args]
    return target == External("micropython", "const")


def whole_number(definition: Definition) -> int | None:
    """Returns the value of a global that never changes, if it is a whole number or `const` of a sum of such."""
    if definition.is_variable or not isinstance(definition.statement, ast.Assign):
        return None
    value = definition.statement.value
    if isinstance(value, ast.Call) and any(
        each.parent is value for each in filter(is_const_call, definition.references)
    ):
        return _evaluate(value.args[0], definition)
    return _evaluate(value, definition) if isinstance(value, ast.Constant | ast.UnaryOp) else None


def _evaluate(node: ast.expr, user: Definition) -> int | None:
    value: object = None
    if isinstance(node, ast.Constant):
        value = node.value
    elif isinstance(node, ast.UnaryOp | ast.BinOp) and type(node.op) in OPERATORS:
        operands = [_evaluate(each, user) for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
        try:
            value = None if None in operands else OPERATORS[type(node.op)](*operands)
        except (ArithmeticError, ValueError) as error:
            raise user.refusal(node, str(error)) from None
    elif isinstance(target := next((each.target for each in user.references if each.node is node), None), Definition):
        value = whole_number(target)
    return value if type(value) is int else None
