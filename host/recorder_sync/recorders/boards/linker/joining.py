"""Gives every global a name of its own, and rewrites each definition to spell the globals as its part must."""

import ast
import builtins
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, count

from recorder_sync.compiler.sources import is_viper
from recorder_sync.recorders.boards.linker.constants import is_const_call, whole_number
from recorder_sync.recorders.boards.linker.program import VIPER_CASTS, Definition, External, is_docstring
from recorder_sync.recorders.boards.linker.scopes import Function, arguments

_Names = Mapping[Definition | External, str]
# MicroPython finds a builtin only after it has searched every global, so these are made globals themselves.
_BUSY_BUILTINS = ("abs", "any", "bool", "bytes", "isinstance", "len", "max", "memoryview", "min", "next")


def join(ranks: Mapping[Definition, int], parts: Sequence[str], main: Definition) -> list[list[str]]:
    """Rewrites the definitions in place, and returns the import statements that each part needs."""
    names = _choose_names(ranks, main)
    imports: list[set[str]] = [set() for _ in parts]
    for definition in ranks:
        _check_shown_names(definition, names)
    spellings: dict[ast.AST, str] = {}
    const_calls: set[ast.AST] = set()
    for definition, rank in ranks.items():
        for reference in definition.references:
            node, target = reference.node, reference.target
            if is_const_call(reference):
                const_calls.add(reference.parent)
            elif not target and rank == 0 and ast.unparse(node) in _BUSY_BUILTINS:
                imports[rank].add(f"from builtins import {ast.unparse(node)}")
            elif isinstance(target, External):
                spellings[node] = names[target]
                imports[rank].add(_import_statement(target, names[target]))
            elif target and target not in ranks:
                spellings[node] = str(whole_number(target))
            elif target and (ranks[target] > rank or (target.is_variable and ranks[target] != rank)):
                spellings[node] = f"__import__({parts[ranks[target]]!r}).{names[target]}"
            elif target:
                spellings[node] = names[target]
                if ranks[target] != rank:
                    imports[rank].add(f"from {parts[ranks[target]]} import {names[target]}")
    for definition in ranks:
        variables = {each.key[1]: names[each] for each in ranks if each.is_variable and each.path == definition.path}
        _Rewriter(spellings, const_calls, variables).visit(definition.statement)
        if isinstance(definition.statement, ast.Assign):
            definition.statement.targets = [ast.Name(names[definition], ast.Store())]
        else:
            definition.statement.name = names[definition]
    return [sorted(each) for each in imports]


def _choose_names(ranks: Mapping[Definition, int], main: Definition) -> _Names:
    """Keeps each global's name, unless another has it, or a local variable would hide it where it is used."""
    taken = {*dir(builtins), *VIPER_CASTS, "const", "micropython"}
    hidden: dict[Definition | External, set[str]] = defaultdict(set, {each: set() for each in (main, *ranks)})
    for definition in ranks:
        declared = {
            name for node in ast.walk(definition.statement) if isinstance(node, ast.Global) for name in node.names
        }
        for reference in definition.references:
            if not reference.target:
                taken.add(ast.unparse(reference.node))
            elif reference.target in ranks or (isinstance(reference.target, External) and not is_const_call(reference)):
                hidden[reference.target] |= reference.scope.local
        # A declaration whose variable is never used would otherwise catch another module's global.
        taken |= declared - {each.key[1] for each in ranks if each.is_variable and each.path == definition.path}
    names = {}
    for target, locals_ in hidden.items():
        module, name = target.key if isinstance(target, Definition) else (target.module, target.name)
        module = module.rpartition(".")[2]
        longer = f"{module}_{name}"
        choices = chain((name or module, longer), (f"{longer}{number}" for number in count(2)))
        names[target] = next(each for each in choices if each not in taken and each not in locals_)
        taken.add(names[target])
    if names[main] != main.key[1]:
        raise main.refusal(main.statement, f"{main.key[1]} must keep its name, which is also used for something else")
    return names


def _check_shown_names(user: Definition, names: _Names) -> None:
    """Refuses a `__name__` that might be that of a function or class which has been given another."""
    for node in ast.walk(user.statement):
        if isinstance(node, ast.Attribute) and node.attr == "__name__":
            is_of_class = isinstance(node.value, ast.Call) and ast.unparse(node.value.func) == "type"
            kinds = ast.ClassDef if is_of_class else ast.ClassDef | Function
            for each, name in names.items():
                if isinstance(each, Definition) and isinstance(each.statement, kinds) and name != each.key[1]:
                    raise user.refusal(node, f"__name__ would show that {each.key[1]} of {each.path} has become {name}")


def _import_statement(target: External, name: str) -> str:
    statement = f"from {target.module} import {target.name}" if target.name else f"import {target.module}"
    return statement if name == (target.name or target.module) else f"{statement} as {name}"


class _Rewriter(ast.NodeTransformer):
    """Respells a definition's globals, and removes its docstrings and the annotations that viper does not need."""

    def __init__(
        self, spellings: Mapping[ast.AST, str], const_calls: set[ast.AST], variables: Mapping[str, str]
    ) -> None:
        self._spellings, self._const_calls, self._variables = spellings, const_calls, variables

    def visit(self, node: ast.AST) -> ast.AST:
        if node in self._spellings:
            return ast.parse(self._spellings[node], mode="eval").body
        if isinstance(node, ast.Call) and node in self._const_calls:
            return self.visit(node.args[0])
        if isinstance(node, ast.JoinedStr):
            template, values = _template(node)
            return self.visit(ast.Call(ast.Attribute(ast.Constant(template), "format", ast.Load()), values, []))
        if isinstance(node, ast.Global):
            node.names = [self._variables.get(name, name) for name in node.names]
        elif isinstance(node, ast.AnnAssign):
            node.annotation = ast.Constant(0)
        elif isinstance(node, Function | ast.ClassDef):
            statements = [each for each in node.body if not is_docstring(each)]
            node.body = statements or [ast.copy_location(ast.Pass(), node.body[0])]
        if isinstance(node, Function) and not is_viper(node):
            node.returns = None
            for argument in arguments(node):
                argument.annotation = None
        return self.generic_visit(node)


def _template(text: ast.JoinedStr) -> tuple[str, list[ast.expr]]:
    """Returns the template and the values for `format` that stand for an f-string, as MicroPython itself makes them.

    From Python 3.12, `ast.unparse` may nest an f-string's quotes in a way that MicroPython cannot read.
    """
    template, values = "", []
    for piece in text.values:
        if isinstance(piece, ast.FormattedValue):
            layout, inner = _template(piece.format_spec) if isinstance(piece.format_spec, ast.JoinedStr) else ("", [])
            conversion = f"!{piece.conversion:c}" if piece.conversion > 0 else ""
            template += "{" + conversion + (layout and ":" + layout) + "}"
            values += [piece.value, *inner]
        else:
            template += ast.literal_eval(piece).replace("{", "{{").replace("}", "}}")
    return template, values
