"""Runs modules from their text, apart from those that this process has imported and has put compiled kernels into."""

import ast
import builtins
import operator
from types import ModuleType

from recorder_sync.compiler.sources import is_viper

_OPERATORS = ("add", "sub", "mul", "and", "or", "xor", "lshift", "rshift", "floordiv", "mod")


class Interpreted:
    """The modules as they are written."""

    def __init__(self, texts):
        self._texts, self._modules = texts, {}
        self._builtins = vars(builtins) | {"__import__": self._import}

    def module(self, name):
        if name not in self._modules:
            module = self._modules[name] = ModuleType(name)
            module.__builtins__ = self._builtins
            exec(compile(self._tree(name), name, "exec"), vars(module))
        return self._modules[name]

    def named(self, symbol):
        module, _, name = symbol.rpartition(".")
        return getattr(self.module(module), name)

    def _tree(self, name):
        return ast.parse(self._texts[name])

    def _import(self, name, _globals=None, _locals=None, names=(), level=0):
        if name not in self._texts:
            return __import__(name, fromlist=names)
        for each in names or ():
            if f"{name}.{each}" in self._texts:
                setattr(self.module(name), each, self.module(f"{name}.{each}"))
        return self.module(name)


class Watched(Interpreted):
    """The modules with hooks in their kernels. The order of evaluation is still CPython's own.

    Each result of arithmetic goes through `fit`, each condition through `branch`, and each kernel through `decorate`.
    `conditions` has the module, line and column of all that have been loaded.
    """

    def __init__(self, texts, fit, branch=lambda place, value: value, decorate=lambda kernel: kernel):
        super().__init__(texts)
        self.conditions = []
        self._builtins |= {"_fit": fit, "_branch": branch, "_decorate": decorate, "_Operand": _operand_class(fit)}

    def _tree(self, name):
        tree = super()._tree(name)
        for kernel in filter(is_viper, tree.body):
            _Hooks(name, self.conditions).visit(kernel)
            kernel.decorator_list = [ast.Name("_decorate", ast.Load())]
        return ast.fix_missing_locations(tree)


def wrapped(value):
    return (value + 2**31) % 2**32 - 2**31


def _operand_class(fit):
    """Returns a class for the right side of `+=` and the like, which does the operation and fits its result."""

    class Operand:
        def __init__(self, value):
            self.value = value

    def reflected(operation):
        return lambda right, left: fit(operation(left, right.value))

    for name in _OPERATORS:
        setattr(Operand, f"__r{name}__", reflected(getattr(operator, f"__{name}__")))
    return Operand


class _Hooks(ast.NodeTransformer):
    def __init__(self, module, conditions):
        self._module, self._conditions = module, conditions

    def visit(self, node):
        self.generic_visit(node)
        match node:
            case ast.BinOp() | ast.UnaryOp(op=ast.USub()):
                return _call("_fit", node)
            case ast.AugAssign():
                node.value = _call("_Operand", node.value)
            case ast.If() | ast.IfExp() | ast.While():
                self._conditions.append(f"{self._module}:{node.lineno}:{node.col_offset}")
                node.test = _call("_branch", ast.Constant(self._conditions[-1]), node.test)
        return node


def _call(name, *arguments):
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])
