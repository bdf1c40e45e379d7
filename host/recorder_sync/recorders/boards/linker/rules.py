"""Chooses the definitions that are kept, and refuses those that linking would change."""

import ast
import re
from collections.abc import Iterable, Mapping
from typing import TypeGuard

from recorder_sync.recorders.boards.linker.constants import is_const_call, whole_number
from recorder_sync.recorders.boards.linker.program import Definition, External, Key, Program, Reference, is_docstring
from recorder_sync.recorders.boards.linker.scopes import Function

# These show the names that linking changes, or the modules that it removes.
_PRYING_NAMES = {"globals", "locals", "vars", "dir", "eval", "exec", "execfile", "__name__", "__file__", "__doc__"}
_PRYING_ATTRIBUTES = {"__dict__", "__globals__", "__module__", "__qualname__", "__doc__", "__code__"}

# Calling one of these changes nothing else, so it does not matter when, or whether, the call is made.
_HARMLESS_BUILTINS = {
    *("abs", "bool", "bytearray", "bytes", "chr", "dict", "divmod", "enumerate", "float", "frozenset", "int", "len"),
    *("list", "max", "min", "object", "ord", "range", "round", "set", "sorted", "str", "sum", "tuple", "zip"),
    *("classmethod", "property", "staticmethod"),
}
_HARMLESS_IMPORTS = ("array.array", "collections.namedtuple", "math.", "rp2.asm_pio", "struct.calcsize", "struct.pack")
_ALTERING_METHODS = {
    *("add", "append", "clear", "discard", "extend", "insert", "pop", "popitem", "remove", "reverse", "setdefault"),
    *("sort", "update"),
}
_MUTABLE_VALUES = (ast.List, ast.Dict, ast.Set, ast.ListComp, ast.DictComp, ast.SetComp, ast.GeneratorExp, ast.Call)


def needed_definitions(program: Program, main: Key) -> list[Definition]:
    """Returns, in order, the definitions that `main` can reach, and those that may do something as they are loaded."""
    roots = [program.definition(main), *(each for each in program.definitions if _effect(each))]
    needed = sorted(_reach(roots), key=lambda each: each.position)
    for definition in needed:
        _check_constructs(definition, program)
    return needed


def _reach(roots: Iterable[Definition]) -> set[Definition]:
    found, waiting = set(), list(roots)
    while waiting:
        if (definition := waiting.pop()) not in found:
            found.add(definition)
            targets = (each.target for each in definition.references if not is_const_call(each))
            waiting += (each for each in targets if isinstance(each, Definition) and whole_number(each) is None)
    return found


def _effect(definition: Definition) -> ast.expr | None:
    """Returns a call or decorator that runs as the definition is loaded, and that might change something else."""
    for node, scope in definition.scoped_nodes:
        callees = [node.func] if isinstance(node, ast.Call) else getattr(node, "decorator_list", [])
        for callee in callees if scope.runs_at_import else ():
            if not (isinstance(callee, ast.Call) or _is_harmless(callee, definition)):
                return callee
    return None


def _is_harmless(callee: ast.expr, user: Definition) -> bool:
    owner, attribute = (callee.value, callee.attr) if isinstance(callee, ast.Attribute) else (None, "")
    for reference in user.references:
        if isinstance(target := reference.target, External) and reference.node in (callee, owner):
            name = ".".join(filter(None, (target.module, target.name, attribute if reference.node is owner else "")))
            return is_const_call(reference) or name.startswith(_HARMLESS_IMPORTS)
        if reference.node is callee:
            return is_const_call(reference) or (not target and ast.unparse(callee) in _HARMLESS_BUILTINS)
    return isinstance(owner, ast.Constant) or attribute in ("setter", "viper", "native")


def _check_constructs(definition: Definition, program: Program) -> None:
    for reference in definition.references:
        if not reference.target and (name := ast.unparse(reference.node)) in _PRYING_NAMES:
            raise definition.refusal(reference.node, f"{name} would show what the linker has changed")
    nodes = list(ast.walk(definition.statement))
    in_pio = {inner for node in nodes if _is_pio_program(node) for each in node.body for inner in ast.walk(each)}
    for reference in definition.references:
        if reference.node in in_pio and reference.target and not _is_compiled_in(reference, definition):
            raise definition.refusal(reference.node, "a PIO program sees no global, except its own module's `const`")
    emptied = [node.value for node in nodes if isinstance(node, ast.Attribute) and _unloads_a_module(node)]
    for node in nodes:
        if node not in emptied and (cause := _objection(node, program)):
            raise definition.refusal(node, cause)
    for node, scope in definition.scoped_nodes:
        if isinstance(node, ast.NamedExpr) and scope.runs_at_import:
            raise definition.refusal(node, "`:=` may only be used in a function")


def _is_pio_program(node: ast.AST) -> TypeGuard[Function]:
    return isinstance(node, Function) and any("asm_pio" in ast.unparse(each) for each in node.decorator_list)


def _is_compiled_in(reference: Reference, user: Definition) -> bool:
    """Returns whether MicroPython itself would write this global's value in place."""
    target = reference.target
    return isinstance(target, Definition) and target.path == user.path and any(map(is_const_call, target.references))


def _unloads_a_module(node: ast.Attribute) -> bool:
    """Emptying a module that has been unloaded shows none of its names."""
    return node.attr == "clear" and bool(re.fullmatch(r"sys\.modules\.pop\(\w+\)\.__dict__", ast.unparse(node.value)))


def _objection(node: ast.AST, program: Program) -> str | None:
    if isinstance(node, ast.Attribute) and node.attr in _PRYING_ATTRIBUTES:
        return f"{node.attr} would show what the linker has changed"
    if isinstance(node, ast.Match):
        return "MicroPython has no `match`"
    if any(map(program.is_ours, _imported(node))) or (isinstance(node, ast.ImportFrom) and node.level):
        return "a module that is linked can only be imported at the top of another"
    if isinstance(node, ast.Import | ast.ImportFrom):
        return next(filter(None, map(program.objection_to_import, _imported(node))), None)
    if isinstance(node, ast.Attribute) and node.attr.startswith("asm_") and ast.unparse(node.value) == "micropython":
        return "inline assembler knows its registers and labels by names that linking changes"
    if isinstance(node, ast.ClassDef) and not all(map(_is_plain_member, node.body)):
        return "a class may only hold methods, classes and assignments to names"
    return None


def _imported(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "__import__":
        return [str(each.value) for each in node.args[:1] if isinstance(each, ast.Constant)]
    if isinstance(node, ast.Import):
        return [each.name for each in node.names]
    return [node.module or ""] if isinstance(node, ast.ImportFrom) else []


def _is_plain_member(node: ast.stmt) -> bool:
    if isinstance(node, ast.Assign | ast.AnnAssign):
        return not any(
            isinstance(each, ast.Attribute | ast.Subscript) and isinstance(each.ctx, ast.Store)
            for each in ast.walk(node)
        )
    return isinstance(node, Function | ast.ClassDef | ast.Pass) or is_docstring(node)


def check(ranks: Mapping[Definition, int]) -> None:
    """Refuses what would depend on when a part is loaded. `ranks` has the number of each definition's part."""
    for definition, rank in ranks.items():
        if rank and definition.is_variable:
            raise definition.refusal(definition.statement, "a global that changes must be in the first part")
        if (effect := _effect(definition)) and any(ranks[each] for each in _reach([definition])):
            cause = f"{ast.unparse(effect)} is called at import, so all that this uses must be in the first part"
            raise definition.refusal(effect, cause)
        altered = _altered_objects(definition)
        for reference in definition.references:
            if isinstance(target := reference.target, Definition) and target in ranks:
                if ranks[target] and reference.node in altered:
                    cause = f"{target.key[1]} is changed here, so it must be in the first part, which is never unloaded"
                    raise definition.refusal(reference.node, cause)
                if ranks[target] != rank:
                    _check_across_parts(definition, reference, target, is_later=ranks[target] > rank)


def _altered_objects(definition: Definition) -> set[ast.AST]:
    """Returns the `x` of each `x[0] = 1`, `x.y.z = 1`, `x.append(1)` and the like."""
    found: set[ast.AST] = set()
    for node, _ in definition.scoped_nodes:
        if isinstance(node, ast.Attribute | ast.Subscript) and (
            not isinstance(node.ctx, ast.Load) or getattr(node, "attr", "") in _ALTERING_METHODS
        ):
            while isinstance(node, ast.Attribute | ast.Subscript):
                found.add(node := node.value)
    return found


def _check_across_parts(user: Definition, reference: Reference, target: Definition, is_later: bool) -> None:
    name = target.key[1]
    if not isinstance(reference.node.ctx, ast.Load):
        raise user.refusal(reference.node, f"the global {name} can only be changed from the first part")
    if reference.scope.runs_at_import and not is_const_call(reference):
        if is_later:
            raise user.refusal(reference.node, f"{name} is needed at import, but is in a part that is loaded later")
        if _may_change(target):
            raise user.refusal(reference.node, f"{name} may have changed by the time that this part is loaded")


def _may_change(definition: Definition) -> bool:
    if not isinstance(definition.statement, ast.Assign):
        return False
    value = definition.statement.value
    aliased = (each.target for each in definition.references if each.node is value)
    is_alias = any(isinstance(each, Definition) and _may_change(each) for each in aliased)
    return definition.is_variable or is_alias or isinstance(value, _MUTABLE_VALUES)
