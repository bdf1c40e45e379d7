"""Finds the names in a statement that refer to its module's globals, by Python's rules of scope."""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

Function = ast.FunctionDef | ast.AsyncFunctionDef
_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


@dataclass(frozen=True)
class Scope:
    """What surrounds a piece of code."""

    local: frozenset[str] = frozenset()  # the names that are not globals here
    inherited: frozenset[str] = frozenset()  # those of them that an inner function sees too, unlike a class's
    runs_at_import: bool = True

    def inside(self, names: Iterable[str], declared_global: Iterable[str] = ()) -> "Scope":
        """Returns the scope of a function or comprehension within this one."""
        local = self.inherited.union(names).difference(declared_global)
        return replace(self, local=local, inherited=local)


def scoped_nodes(node: ast.AST, scope: Scope) -> Iterator[tuple[ast.AST, Scope]]:
    """Yields a node and all that is in it, except annotations, each with the scope in which it is evaluated."""
    yield node, scope
    for child, inner in _children(node, scope):
        yield from scoped_nodes(child, inner)


def global_names(statement: ast.stmt) -> set[str]:
    """Returns the names that a statement takes from outside itself."""
    nodes = scoped_nodes(statement, Scope())
    return {node.id for node, scope in nodes if isinstance(node, ast.Name) and node.id not in scope.local}


def bound_name(node: ast.AST) -> str | None:
    """Returns the name that a `def`, `class`, `import` or `except` binds. Those hold it as text, not as an ast.Name."""
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    return node.name if isinstance(node, Function | ast.ClassDef | ast.ExceptHandler) else None


def bound_names(statements: Iterable[ast.AST]) -> set[str]:
    """Returns the names that these statements bind in their own scope."""
    names = set()
    for node in _same_scope(statements):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif name := bound_name(node):
            names.add(name)
    return names


def _same_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    for node in nodes:
        yield node
        if isinstance(node, Function | ast.Lambda | ast.ClassDef):
            yield from _same_scope(_heading(node))
        elif isinstance(node, ast.comprehension):  # its target is its own, but `:=` in it binds outside
            yield from _same_scope([node.iter, *node.ifs])
        else:
            yield from _same_scope(ast.iter_child_nodes(node))


def _heading(node: Function | ast.Lambda | ast.ClassDef) -> list[ast.AST]:
    """Returns what is evaluated where a function or class is defined, and not inside it."""
    if isinstance(node, ast.ClassDef):
        return [*node.decorator_list, *node.bases, *node.keywords]
    decorators = [] if isinstance(node, ast.Lambda) else node.decorator_list
    return [*decorators, *node.args.defaults, *filter(None, node.args.kw_defaults)]


def arguments(function: Function | ast.Lambda) -> list[ast.arg]:
    given = function.args
    return [*given.posonlyargs, *given.args, *filter(None, (given.vararg, *given.kwonlyargs, given.kwarg))]


def _children(node: ast.AST, scope: Scope) -> Iterator[tuple[ast.AST, Scope]]:
    if isinstance(node, Function | ast.Lambda):
        yield from ((each, scope) for each in _heading(node))
        body: list[ast.AST] = [node.body] if isinstance(node, ast.Lambda) else [*node.body]
        declared = [name for each in _same_scope(body) if isinstance(each, ast.Global) for name in each.names]
        inner = scope.inside(bound_names(body) | {each.arg for each in arguments(node)}, declared)
        yield from ((each, replace(inner, runs_at_import=False)) for each in body)
    elif isinstance(node, ast.ClassDef):
        yield from ((each, scope) for each in _heading(node))
        # Until the class has bound one of its names, that name means the global.
        local = scope.inherited - bound_names(node.body)
        for statement in node.body:
            yield statement, replace(scope, local=local)
            local |= bound_names([statement])
    elif isinstance(node, _Comprehension):
        first = node.generators[0]
        yield first.iter, scope
        inner = scope.inside(bound_names(each.target for each in node.generators))
        yield from ((each, inner) for each in (first.target, *first.ifs))
        yield from ((each, inner) for each in ast.iter_child_nodes(node) if each is not first)
    elif isinstance(node, ast.AnnAssign):
        yield from ((each, scope) for each in (node.target, node.value) if each)
    else:
        yield from ((each, scope) for each in ast.iter_child_nodes(node))
