"""Reads modules into their definitions, and finds what each global name in those refers to."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.compiler.sources import is_viper, module_name
from recorder_sync.recorders.boards.linker.scopes import Function, Scope, bound_name, scoped_nodes

Key = tuple[str, str]  # a module, and a name in it

_EMITTERS = ("micropython.viper", "micropython.native")  # decorators that the compiler knows by their spelling
VIPER_CASTS = ("ptr", "ptr8", "ptr16", "ptr32", "uint")
# Importing one of these does nothing else, so it may be put off or left out. None of them calls back with keywords.
_BUILT_IN_MODULES = {
    *("array", "binascii", "cmath", "collections", "errno", "gc", "hashlib", "heapq", "io", "json", "machine", "math"),
    *("micropython", "os", "random", "re", "rp2", "select", "struct", "sys", "time", "uctypes", "vfs"),
}


class UnlinkableError(RecorderSyncError):
    """The source has something that would not do the same once it is linked."""

    def __init__(self, path: str, line: int, cause: str) -> None:
        super().__init__(f"{path}, line {line}: cannot be linked: {cause}")


@dataclass(frozen=True)
class External:
    """A module that is not linked, such as `time`, or with `name` something in it."""

    module: str
    name: str = ""


@dataclass(frozen=True)
class _Import:
    module: str
    name: str  # empty for the module itself
    line: int


@dataclass(eq=False)
class Definition:
    """A function, class or assignment at the top of a module."""

    key: Key
    path: str
    statement: Function | ast.ClassDef | ast.Assign
    position: int = 0  # in the order in which Python would run the definitions
    is_variable: bool = False  # a function declares it `global`
    references: list["Reference"] = field(default_factory=list)

    @cached_property
    def scoped_nodes(self) -> list[tuple[ast.AST, Scope]]:
        """The statement's nodes as they are in the source, each with its scope."""
        return list(scoped_nodes(self.statement, Scope()))

    def refusal(self, node: ast.AST, cause: str) -> UnlinkableError:
        return UnlinkableError(self.path, getattr(node, "lineno", self.statement.lineno), cause)


@dataclass(frozen=True)
class Reference:
    """One use of a global, as `name` or as `module.name`. Without a `target` it is a builtin, or undefined."""

    node: ast.Name | ast.Attribute
    parent: ast.AST
    scope: Scope
    target: Definition | External | None


def is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


class Program:
    """The modules that importing `main_module` would load. `definitions` are in the order in which they would run."""

    def __init__(self, sources: Mapping[str, str], main_module: str) -> None:
        self._sources = sources
        self._paths = {module_name(path): path for path in sources}
        self._globals: dict[str, dict[str, Definition | _Import]] = {}
        self.definitions: list[Definition] = []
        self._load(main_module)
        for definition in self.definitions:
            self._mark_variables(definition)
        for definition in self.definitions:
            definition.references = list(self._references(definition))

    def definition(self, key: Key) -> Definition:
        return next(each for each in self.definitions if each.key == key)

    def _load(self, module: str) -> None:
        if "." in module:
            self._load(module.rpartition(".")[0])
        if module in self._globals or module not in self._paths:
            return
        path, names = self._paths[module], self._globals.setdefault(module, {})
        try:
            tree = ast.parse(self._sources[path])
        except SyntaxError as error:
            raise UnlinkableError(path, error.lineno or 1, error.msg) from None
        for statement in tree.body:
            for name, meaning in self._bindings(module, statement):
                if name in names:
                    raise UnlinkableError(path, statement.lineno, f"{name} is defined twice")
                if isinstance(meaning, Definition):
                    meaning.position = len(self.definitions)
                    self.definitions.append(meaning)
                else:
                    if cause := self.objection_to_import(meaning.module):
                        raise UnlinkableError(path, statement.lineno, cause)
                    self._load(meaning.module)
                    self._load(f"{meaning.module}.{meaning.name}")
                names[name] = meaning

    def _bindings(self, module: str, node: ast.stmt) -> Iterator[tuple[str, Definition | _Import]]:
        path = self._paths[module]
        if isinstance(node, ast.AnnAssign) and node.value:
            node = ast.copy_location(ast.Assign([node.target], node.value), node)
        if isinstance(node, ast.Import):
            for each in node.names:
                if "." in each.name and not each.asname:
                    raise UnlinkableError(path, node.lineno, f"`import {each.name}` needs `as`, or `from`")
                yield each.asname or each.name, _Import(each.name, "", node.lineno)
        elif isinstance(node, ast.ImportFrom):
            if node.level or not node.module or node.names[0].name == "*":
                raise UnlinkableError(path, node.lineno, "an import must spell out its module and its names")
            yield from ((each.asname or each.name, _Import(node.module, each.name, node.lineno)) for each in node.names)
        elif isinstance(node, Function | ast.ClassDef):
            yield node.name, Definition((module, node.name), path, node)
        elif isinstance(node, ast.Assign) and len(node.targets) == 1 and isinstance(node.targets[0], ast.Name):
            yield node.targets[0].id, Definition((module, node.targets[0].id), path, node)
        elif not (is_docstring(node) or isinstance(node, ast.AnnAssign) or self._is_for_types(module, node)):
            raise UnlinkableError(path, node.lineno, "a module may only import, and define one name at a time")

    def _is_for_types(self, module: str, node: ast.stmt) -> bool:
        if not isinstance(node, ast.If) or ast.unparse(node.test) != "TYPE_CHECKING" or node.orelse:
            return False
        flag = self._globals[module].get("TYPE_CHECKING")
        return isinstance(flag, Definition) and ast.unparse(flag.statement) == "TYPE_CHECKING = False"

    def _mark_variables(self, user: Definition) -> None:
        for node in ast.walk(user.statement):
            for name in node.names if isinstance(node, ast.Global) else ():
                variable = self._globals[user.key[0]].get(name)
                if not (isinstance(variable, Definition) and isinstance(variable.statement, ast.Assign)):
                    raise user.refusal(node, f"the global {name} must be given its first value in this module")
                if name in map(bound_name, ast.walk(user.statement)):
                    raise user.refusal(node, f"the global {name} may only be changed by assignment")
                variable.is_variable = True

    def is_ours(self, module: str) -> bool:
        """Returns whether a module belongs to one of the packages that are being linked."""
        return any(module.partition(".")[0] == each.partition(".")[0] for each in self._paths)

    def objection_to_import(self, module: str) -> str | None:
        """Returns the cause for refusing a module whose code the linker can neither read nor vouch for."""
        if self.is_ours(module) or module in _BUILT_IN_MODULES:
            return None
        return f"{module} is not linked, and is not known to be built into MicroPython"

    def _meaning(self, module: str, name: str, user: Definition, node: ast.AST) -> Definition | External | str:
        """Follows imports to what a module's global stands for. One of our modules is returned as its name."""
        followed: set[Key] = set()
        while isinstance(found := self._globals.get(module, {}).get(name), _Import) and (module, name) not in followed:
            followed.add((module, name))
            if not self.is_ours(found.module):
                return External(found.module, found.name)
            if not found.name and found.module in self._globals:
                return found.module
            module, name = found.module, found.name
        if isinstance(found, Definition):
            if found.is_variable and followed:
                raise user.refusal(node, f"{name} changes, but importing it takes a copy; use it through its module")
            return found
        if f"{module}.{name}" in self._globals:
            return f"{module}.{name}"
        raise user.refusal(node, f"{module} has no {name}" if module in self._globals else f"{module} is not linked")

    def _references(self, user: Definition) -> Iterator[Reference]:
        module = user.key[0]
        parents = {child: node for node in ast.walk(user.statement) for child in ast.iter_child_nodes(node)}
        unresolved = _left_to_compiler(user.statement)
        for node, scope in user.scoped_nodes:
            if not isinstance(node, ast.Name) or node.id in scope.local or node in unresolved:
                continue
            if not (binding := self._globals[module].get(node.id)):
                yield Reference(node, parents[node], scope, None)
                continue
            line = binding.line if isinstance(binding, _Import) else binding.statement.lineno
            if scope.runs_at_import and line > user.statement.lineno:
                raise user.refusal(node, f"{node.id} is used before this module defines it")
            whole: ast.Name | ast.Attribute = node
            target = self._meaning(module, node.id, user, node)
            while isinstance(target, str):
                if not (isinstance(outer := parents[whole], ast.Attribute) and isinstance(outer.ctx, ast.Load)):
                    raise user.refusal(node, f"the module {target} will not exist, so its names can only be read")
                whole, target = outer, self._meaning(target, outer.attr, user, node)
            if scope.runs_at_import and isinstance(target, Definition) and target.position >= user.position:
                raise user.refusal(node, f"{target.key[1]} is used before it is defined")
            yield Reference(whole, parents[whole], scope, target)


def _left_to_compiler(statement: ast.stmt) -> set[ast.AST]:
    """Returns the names that are not looked up: those that MicroPython knows, and those that are being defined."""
    found: set[ast.AST] = set(statement.targets) if isinstance(statement, ast.Assign) else set()
    for node in ast.walk(statement):
        if isinstance(node, Function):
            emitters = (each for each in node.decorator_list if ast.unparse(each) in _EMITTERS)
            found.update(name for each in emitters for name in ast.walk(each))
        if is_viper(node):
            found.update(each for each in ast.walk(node) if isinstance(each, ast.Name) and each.id in VIPER_CASTS)
        if isinstance(node, ast.ClassDef):
            names = (name for each in node.body if not isinstance(each, Function) for name in ast.walk(each))
            found.update(name for name in names if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store))
    return found
