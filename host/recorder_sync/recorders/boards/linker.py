"""Joins the firmware's modules into a few, since MicroPython keeps every module, name and constant on its heap.

Definitions that `main` cannot reach are left out, whole-number constants are written in place, and private attributes
and arguments share a few short names. Functions and classes keep theirs, for tracebacks.
"""

import ast
import builtins
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

Key = tuple[str, str]  # a module, and a name in it

_COMPILER_NAMES = {"const", "micropython", "ptr8", "ptr32"}  # which MicroPython knows by their spelling
_Function = ast.FunctionDef | ast.Lambda


@dataclass
class _Module:
    definitions: dict[str, ast.stmt] = field(default_factory=dict)
    imports: dict[str, Key] = field(default_factory=dict)  # from the firmware's own modules


def link(sources: Mapping[str, str], main: Key, parts: Sequence[str], part_of: Callable[[Key], str]) -> dict[str, str]:
    """Returns the source of each part, with only the definitions that `main` can reach.

    `part_of` says which part a definition goes into. A part imports those before it in `parts` as it is loaded, and
    those after it only at the moment of use.
    """
    trees = {name: ast.parse(text) for name, text in sources.items()}
    for tree in trees.values():
        _drop_types(tree)
    linker = _Linker(trees, parts, part_of)
    linker.name_of(main, parts[0])
    modules = {part: linker.module(part) for part in parts}
    _shorten_names(list(modules.values()))
    return {part: ast.unparse(ast.fix_missing_locations(module)) for part, module in modules.items()}


def _is_viper(function: _Function) -> bool:
    return isinstance(function, ast.FunctionDef) and "micropython.viper" in map(ast.unparse, function.decorator_list)


def _drop_types(tree: ast.Module) -> None:
    """Removes annotations, except those of viper functions, where they tell the compiler the types."""
    tree.body = [
        each for each in tree.body if not (isinstance(each, ast.If) and "TYPE_CHECKING" in ast.dump(each.test))
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.AnnAssign):
            node.annotation = ast.Constant(0)
        elif isinstance(node, ast.FunctionDef) and not _is_viper(node):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None


def _local_names(function: ast.AST) -> set[str]:
    """Returns the names that are local to a function or to any function inside it.

    A global that an inner function's local hides is therefore left undefined, which a test finds.
    """
    names = {node.id for node in ast.walk(function) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    for node in ast.walk(function):
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif (
            isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler) and node.name and node is not function
        ):
            names.add(node.name)
    return names


class _Linker:
    def __init__(self, trees: Mapping[str, ast.Module], parts: Sequence[str], part_of: Callable[[Key], str]) -> None:
        self._parts, self._part_of = parts, part_of
        self.modules = {name: self._read(tree, trees) for name, tree in trees.items()}
        functions = [node for tree in trees.values() for node in ast.walk(tree) if isinstance(node, _Function)]
        self._taken = set(dir(builtins)).union(*map(_local_names, functions))
        self._names: dict[Key, str] = {}
        self._bodies: dict[str, list[ast.stmt]] = defaultdict(list)
        self._borrowed: dict[str, set[Key]] = defaultdict(set)  # by part: from which part, and what

    @staticmethod
    def _read(tree: ast.Module, ours: Mapping[str, object]) -> _Module:
        module = _Module()
        for node in tree.body:
            if isinstance(node, ast.Import):
                module.definitions |= {each.name: ast.Import([each]) for each in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module in ours:
                module.imports |= {each.asname or each.name: (str(node.module), each.name) for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                module.definitions |= {each.name: ast.ImportFrom(node.module, [each], 0) for each in node.names}
            elif isinstance(node, ast.FunctionDef | ast.ClassDef):
                module.definitions[node.name] = node
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
                if isinstance(target, ast.Name) and node.value:
                    module.definitions[target.id] = ast.Assign([ast.Name(target.id, ast.Store())], node.value)
            elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
                raise ValueError(f"cannot link line {node.lineno}: a module may only define names")
        return module

    def origin(self, key: Key) -> Key:
        """Follows imports to the module that defines a name."""
        module, name = key
        return self.origin(self.modules[module].imports[name]) if name in self.modules[module].imports else key

    def expression(self, key: Key, user: str) -> ast.expr:
        """Returns the expression that stands for a global in the part `user`: its value if it is a whole number."""
        if (value := self._constant(key)) is not None:
            return ast.parse(f"({value})", mode="eval").body
        return ast.parse(self.name_of(key, user), mode="eval").body

    def _constant(self, key: Key) -> int | None:
        definition = self.modules[key[0]].definitions[key[1]]
        if not isinstance(definition, ast.Assign):
            return None
        value = definition.value
        if isinstance(value, ast.Call) and ast.unparse(value.func) == "const":
            value = value.args[0]
        number = ast.unparse(value)
        return int(number) if number.lstrip("-").isdigit() else None

    def name_of(self, key: Key, user: str) -> str:
        """Returns how the part `user` refers to a global, after adding the definition or import that it needs."""
        definition = self.modules[key[0]].definitions[key[1]]
        if isinstance(definition, ast.Import | ast.ImportFrom):
            if ast.dump(definition) not in map(ast.dump, self._bodies[user]):
                self._bodies[user].insert(0, definition)
            return key[1]
        part = self._part_of(key)
        if key not in self._names:
            self._add(key, definition, part)
        if self._parts.index(part) > self._parts.index(user):
            return f"__import__('{part}').{self._names[key]}"
        if part != user:
            self._borrowed[user].add((part, self._names[key]))
        return self._names[key]

    def _add(self, key: Key, definition: ast.stmt, part: str) -> None:
        """Adds a definition to its part, after the definitions that it uses."""
        name = key[1] if key[1] not in self._taken else f"{key[0].rpartition('.')[2]}_{key[1]}"
        if name in self._taken:
            raise ValueError(f"cannot link {key}: {name} is in use")
        self._taken.add(name)
        self._names[key] = name
        _Resolver(self, key[0], part).visit(definition)
        if isinstance(definition, ast.Assign):
            definition.targets = [ast.Name(name, ast.Store())]
        elif isinstance(definition, ast.FunctionDef | ast.ClassDef):
            definition.name = name
        self._bodies[part].append(definition)

    def module(self, part: str) -> ast.Module:
        imports = [ast.ImportFrom(other, [ast.alias(name)], 0) for other, name in sorted(self._borrowed[part])]
        return ast.Module([*imports, *self._bodies[part]], [])


class _Resolver(ast.NodeTransformer):
    """Rewrites one definition, so that each global in it is spelt as its part must spell it."""

    def __init__(self, linker: _Linker, module: str, part: str) -> None:
        self._linker, self._module, self._part = linker, module, part
        self._locals: set[str] = set()

    def _global(self, node: ast.AST) -> Key | None:
        """Returns the definition that a name or a module's attribute refers to, if it is one of the firmware's."""
        modules = self._linker.modules
        if isinstance(node, ast.Attribute):
            owner = self._global(node.value)
            return self._linker.origin((".".join(owner), node.attr)) if owner and ".".join(owner) in modules else None
        module = modules[self._module]
        if isinstance(node, ast.Name) and node.id not in self._locals | _COMPILER_NAMES:
            is_known = node.id in module.definitions or node.id in module.imports
            return self._linker.origin((self._module, node.id)) if is_known else None
        return None

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "const":
            return self.visit(node.args[0])
        if (
            isinstance(node, ast.Name | ast.Attribute)
            and isinstance(node.ctx, ast.Load)
            and (key := self._global(node))
        ):
            return self._linker.expression(key, self._part)
        if isinstance(node, ast.JoinedStr):
            return self.visit(_as_format_call(node))
        outer = self._locals
        if isinstance(node, _Function):
            self._locals = outer | _local_names(node)
        self.generic_visit(node)
        self._locals = outer
        return node


def _as_format_call(text: ast.JoinedStr) -> ast.Call:
    """Turns an f-string into a call of `format`, as MicroPython itself would.

    From Python 3.12, `ast.unparse` may nest an f-string's quotes in a way that MicroPython cannot read.
    """
    template, values = "", []
    for piece in text.values:
        if isinstance(piece, ast.FormattedValue):
            layout = ":" + ast.unparse(piece.format_spec)[2:-1] if piece.format_spec else ""
            template += "{" + (f"!{piece.conversion:c}" if piece.conversion > 0 else "") + layout + "}"
            values.append(piece.value)
        else:
            template += ast.literal_eval(piece).replace("{", "{{").replace("}", "}}")
    return ast.Call(ast.Attribute(ast.Constant(template), "format", ast.Load()), values, [])


def _short_names() -> Iterator[str]:
    letters = "abcdefghijklmnopqrstuvwxyz"
    return (f"{first}{second}" for first in "_ABCDEFGH" for second in letters + letters.upper())


def _shorten_names(modules: Sequence[ast.Module]) -> None:
    nodes = [node for module in modules for node in ast.walk(module)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)} | {"self"}
    for top in (node for module in modules for node in module.body):
        if isinstance(top, ast.ClassDef):
            _shorten_attributes(top)
        for function in top.body if isinstance(top, ast.ClassDef) else [top]:
            if isinstance(function, ast.FunctionDef):
                _shorten_arguments(function, keywords)


def _shorten_attributes(owner: ast.ClassDef) -> None:
    """Shortens a class's private attributes. A class with a base might share one with it, so is left alone."""
    own = [
        node
        for node in ast.walk(owner)
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and ast.unparse(node.value) == "self"
    ]
    stored = dict.fromkeys(node.attr for node in own if isinstance(node.ctx, ast.Store) and not owner.bases)
    short = dict(zip(stored, _short_names(), strict=False))
    for node in own:
        node.attr = short.get(node.attr, node.attr)


def _shorten_arguments(function: ast.FunctionDef, keywords: set[str | None]) -> None:
    """Shortens the names of a function's arguments, except any name that some call uses as a keyword."""
    arguments = [node for node in ast.walk(function) if isinstance(node, ast.arg)]
    short = dict(
        zip(dict.fromkeys(each.arg for each in arguments if each.arg not in keywords), _short_names(), strict=False)
    )
    for node in ast.walk(function):
        if isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
