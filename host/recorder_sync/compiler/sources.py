"""Finds the kernels in a set of modules, and what the global names in them stand for."""

import ast
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec, resolve_name
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError

PACKAGES = ("recorder_shared", "recorder_firmware")


class UncompilableError(RecorderSyncError):
    """The source holds something that cannot be compiled."""

    def __init__(self, module: str, line: int, cause: str) -> None:
        super().__init__(f"{module}, line {line}: cannot be compiled: {cause}")
        self.module, self.line, self.cause = module, line, cause


@dataclass(frozen=True)
class Kernel:
    """A function that is decorated with `@micropython.viper`."""

    module: str
    node: ast.FunctionDef

    @property
    def symbol(self) -> str:
        return f"{self.module}.{self.node.name}"


@dataclass(frozen=True)
class Constant:
    """A global that is assigned once, and the module in which its `value` is to be read."""

    module: str
    value: ast.expr


@dataclass(frozen=True)
class _Import:
    module: str
    name: str


Meaning = Kernel | Constant | str | None  # a module is given by its name


def package_files() -> dict[str, Path]:
    """Returns the source files of the firmware and the shared code, by their paths from the packages' parent."""
    found: dict[str, Path] = {}
    for package in PACKAGES:
        spec = find_spec(package)
        if not spec or not spec.origin:
            raise RecorderSyncError(f"the package {package} is missing; install recorder-sync again")
        root = Path(spec.origin).parent
        found |= {path.relative_to(root.parent).as_posix(): path for path in sorted(root.rglob("*.py"))}
    return found


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def is_viper(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and "micropython.viper" in map(
        ast.unparse, node.decorator_list
    )


class Sources:
    """The `texts` of modules, by their names."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self.texts = texts
        self._trees = {module: ast.parse(text) for module, text in texts.items()}
        self._globals = {module: _globals_of(module, tree) for module, tree in self._trees.items()}
        self._called: set[Kernel] = set()
        reassigned = [each for module in texts for each in self._survey(module)]
        for module, name in reassigned:
            self._globals[module][name] = None

    def kernels(self, module: str) -> list[Kernel]:
        """Returns a module's kernels in order. One that is not at the top of the module is refused."""
        tree = self._trees[module]
        found = [each for each in self._globals[module].values() if isinstance(each, Kernel)]
        for node in ast.walk(tree):
            if isinstance(node, ast.stmt) and is_viper(node) and Kernel(module, node) not in found:  # type: ignore[arg-type]
                raise UncompilableError(module, node.lineno, "a kernel must be defined once, at the top of its module")
        return found

    def is_called_by_python(self, kernel: Kernel) -> bool:
        """Returns False if only other kernels use it, so that it needs no machine code of its own."""
        return kernel in self._called

    def meaning(self, module: str, node: ast.expr) -> Meaning:
        """Returns what a global's `name`, or `module.name`, stands for. It is None for anything else."""
        if isinstance(node, ast.Name):
            return self._lookup(module, node.id)
        if isinstance(node, ast.Attribute) and isinstance(owner := self.meaning(module, node.value), str):
            return self._lookup(owner, node.attr)
        return None

    def defines(self, module: str, name: str) -> bool:
        return name in self._globals[module]

    def _lookup(self, module: str, name: str) -> Meaning:
        followed = set()
        while isinstance(found := self._globals.get(module, {}).get(name), _Import) and found not in followed:
            followed.add(found)
            module, name = found.module, found.name
        if isinstance(found, Kernel | Constant):
            return found
        return f"{module}.{name}" if f"{module}.{name}" in self._trees else None

    def _survey(self, module: str) -> Iterator[tuple[str, str]]:
        """Notes the kernels that a module's Python may use, and yields the other modules' globals that it assigns to.

        Scopes are ignored: a name that is imported anywhere in the module is taken to mean that everywhere in it.
        """
        nodes = [node for each in self._trees[module].body if not is_viper(each) for node in ast.walk(each)]
        imported: dict[str, list[Meaning]] = {}
        for statement in nodes:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                for name, meaning in self._imports(module, statement):
                    imported.setdefault(name, []).append(meaning)

        def meanings(node: ast.AST) -> list[Meaning]:
            if isinstance(node, ast.Name):
                return [self._lookup(module, node.id), *imported.get(node.id, ())]
            return [self._lookup(each, node.attr) for each in owners(node)] if isinstance(node, ast.Attribute) else []

        def owners(node: ast.Attribute) -> list[str]:
            return [each for each in meanings(node.value) if isinstance(each, str) and each in self._trees]

        for node in nodes:
            self._called.update(each for each in meanings(node) if isinstance(each, Kernel))
            if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load):
                yield from ((each, node.attr) for each in owners(node))

    def _imports(self, module: str, statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, Meaning]]:
        for each in statement.names:
            if each.name == "*":
                raise UncompilableError(module, statement.lineno, "after `import *` no name's meaning is known")
            if isinstance(statement, ast.Import):
                top = each.name.partition(".")[0]
                yield (each.asname, each.name) if each.asname else (top, top)
                continue
            for package in (module, module.rpartition(".")[0]):  # a module's name does not tell whether it is a package
                with suppress(ImportError):
                    origin = resolve_name("." * statement.level + (statement.module or ""), package)
                    yield each.asname or each.name, self._lookup(origin, each.name)


def _globals_of(module: str, tree: ast.Module) -> dict[str, Kernel | Constant | _Import | None]:
    """A name is None if it is anything else, or if it may come to mean something else."""
    found: dict[str, Kernel | Constant | _Import | None] = {}
    for statement in tree.body:
        for name, meaning in _bindings(module, statement):
            found[name] = None if name in found else meaning
    for node in ast.walk(tree):
        if isinstance(node, ast.Global):
            found |= dict.fromkeys(node.names)
    return found


def _bindings(module: str, statement: ast.AST) -> Iterator[tuple[str, Kernel | Constant | _Import | None]]:
    match statement:
        case ast.FunctionDef() if is_viper(statement):
            yield statement.name, Kernel(module, statement)
        case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) | ast.ClassDef(name=name):
            yield name, None
        case ast.Assign(targets=[ast.Name(id=name)], value=value):
            yield from _bindings(module, value)
            yield name, Constant(module, value)
        case ast.ImportFrom(module=str(origin), level=0):
            yield from ((each.asname or each.name, _Import(origin, each.name)) for each in statement.names)
        case ast.Name(id=name, ctx=ast.Store() | ast.Del()):
            yield name, None
        case ast.alias():
            yield statement.asname or statement.name.partition(".")[0], None
        case _:  # what is bound under a condition, or in a loop, is not known beforehand
            for child in ast.iter_child_nodes(statement):
                yield from ((name, None) for name, _ in _bindings(module, child))
