"""Gives private attributes and arguments a few short names, wherever nothing can depend on the long ones."""

import ast
import re
from collections.abc import Sequence
from itertools import product
from string import ascii_letters

from recorder_sync.recorders.boards.linker.program import Definition, External, Reference, is_docstring
from recorder_sync.recorders.boards.linker.scopes import Function, arguments, bound_name, bound_names, global_names

_BY_TEXT = ("getattr", "hasattr", "setattr", "delattr")


def shorten_names(definitions: Sequence[Definition]) -> None:
    nodes = [node for each in definitions for node, _ in each.scoped_nodes]
    imported = {use.target for each in definitions for use in each.references if isinstance(use.target, External)}
    texts = [
        *(ast.unparse(each.statement) for each in definitions),
        *(f"{each.module} {each.name}" for each in imported),
    ]
    in_use = set(re.findall(r"\w+", " ".join(texts)))
    spare = [name for name in map("".join, product("_ABCDEFGH", ascii_letters)) if name not in in_use]
    if not any(map(_reaches_any_attribute, definitions)):
        _shorten_attributes(definitions, nodes, spare)
    if not any(map(_passes_any_keyword, definitions)):
        keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg} | {"self"}
        for top in (each.statement for each in definitions):
            for function in top.body if isinstance(top, ast.ClassDef) else [top]:
                if isinstance(function, Function):
                    _shorten_arguments(function, keywords, spare)


def _reaches_any_attribute(definition: Definition) -> bool:
    """Returns whether it computes an attribute's name or a class, so that nobody can tell which one is meant."""
    nodes = list(ast.walk(definition.statement))
    # `__getattr__` only hands on a name that is spelt out where it is used.
    handed_on = {
        node
        for method in nodes
        if isinstance(method, Function) and method.name == "__getattr__"
        for node in ast.walk(method)
        if isinstance(node, ast.Name)
        and node.id == arguments(method)[-1].arg
        and node.id not in bound_names(method.body)
    }
    for reference in definition.references:
        call, builtin = reference.parent, None if reference.target else ast.unparse(reference.node)
        given = call.args if isinstance(call, ast.Call) and call.func is reference.node else []
        if builtin in _BY_TEXT and not any(isinstance(each, ast.Constant) or each in handed_on for each in given[1:2]):
            return True
    named = {node.value for node in nodes if isinstance(node, ast.Attribute) and node.attr == "__name__"}
    compared = {each for node in nodes if isinstance(node, ast.Compare) for each in ast.iter_child_nodes(node)}
    return any(_is_class_of_object(node) for node in nodes if node not in named and node not in compared)


def _is_class_of_object(node: ast.AST) -> bool:
    is_call = isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "type"
    return is_call or (isinstance(node, ast.Attribute) and node.attr == "__class__")


def _passes_any_keyword(definition: Definition) -> bool:
    """Returns whether it calls anything with `**`. Whatever is called may hand the keywords on."""
    return any(isinstance(node, ast.keyword) and node.arg is None for node in ast.walk(definition.statement))


def _shorten_attributes(definitions: Sequence[Definition], nodes: Sequence[ast.AST], spare: Sequence[str]) -> None:
    """Shortens the private attributes that are only ever reached as `self._name`, by the class that sets them."""
    shared = {
        each.target for user in definitions for each in user.references if each.target and _may_share_methods(each)
    }
    owned = [
        _own_attributes(each.statement)
        for each in definitions
        if isinstance(each.statement, ast.ClassDef) and each not in shared
    ]
    accounted = {node for attributes in owned for node in attributes}
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr) and is_docstring(node)}
    fixed: set[str] = set()
    for node in nodes:
        if isinstance(node, ast.Attribute) and node not in accounted:
            fixed.add(node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            fixed.update(re.findall(r"\w+", node.value))
    for attributes in owned:
        short = dict(
            zip(dict.fromkeys(each.attr for each in attributes if each.attr not in fixed), spare, strict=False)
        )
        for node in attributes:
            node.attr = short.get(node.attr, node.attr)


def _may_share_methods(reference: Reference) -> bool:
    """Returns whether this use of a class might make it a base, or apply its methods to another class's object."""
    parent = reference.parent
    if isinstance(parent, ast.Call):
        return parent.func is not reference.node and ast.unparse(parent.func) != "isinstance"
    if isinstance(parent, ast.Attribute) and isinstance(reference.target, Definition):
        members = getattr(reference.target.statement, "body", [])
        return any(isinstance(each, Function) and each.name == parent.attr and _self_of(each) for each in members)
    return True


def _self_of(method: Function) -> str | None:
    """Returns the name by which a method knows its object, if that name means nothing else anywhere in it."""
    if not method.args.args or any(ast.unparse(each) != "property" for each in method.decorator_list):
        return None
    first = arguments(method)[0]
    for node in ast.walk(method):
        is_stored = isinstance(node, ast.Name) and node.id == first.arg and not isinstance(node.ctx, ast.Load)
        is_argument = isinstance(node, ast.arg) and node.arg == first.arg and node is not first
        if is_stored or is_argument or bound_name(node) == first.arg:
            return None
    return first.arg


def _own_attributes(owner: ast.ClassDef) -> list[ast.Attribute]:
    """Returns the uses of the private attributes that a class without relatives sets on its own objects."""
    members = bound_names(owner.body)
    is_altered = owner.decorator_list or members & {"__getattr__", "__setattr__", "__delattr__", "__new__"}
    has_class_method = any(
        "classmethod" in map(ast.unparse, getattr(each, "decorator_list", [])) for each in owner.body
    )
    if owner.bases or owner.keywords or is_altered or has_class_method:
        return []
    uses = [
        node
        for method in owner.body
        if isinstance(method, Function) and (own := _self_of(method))
        for node in ast.walk(method)
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == own
    ]
    stored = {node.attr for node in uses if isinstance(node.ctx, ast.Store) and re.match("_[^_]", node.attr)}
    return [node for node in uses if node.attr in stored - members]


def _shorten_arguments(function: Function, keywords: set[str], spare: Sequence[str]) -> None:
    """Shortens the names of a function's arguments, except those that are a call's keyword or mean something else."""
    nodes = list(ast.walk(function))
    if any(isinstance(node, ast.ClassDef | ast.Global) for node in nodes):
        return
    fixed = keywords | global_names(function) | {bound_name(node) for node in nodes if node is not function}
    long = dict.fromkeys(node.arg for node in nodes if isinstance(node, ast.arg) and node.arg not in fixed)
    short = dict(zip(long, spare, strict=False))
    for node in nodes:
        if isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
        elif isinstance(node, ast.Nonlocal):
            node.names = [short.get(name, name) for name in node.names]
