"""Translates kernels into LLVM's language, and refuses every construct that is not handled here.

Integers have 32 bits and wrap, so the result is Python's as long as every value fits in them. No index may be
negative. The translation is the same for every processor. What differs is left to these functions, which `for_board`
and `for_host` each define:

    item(runtime, object, index)          an element of a tuple, or null after an error
    view(runtime, object, item's bytes)   a buffer's address, and how many bytes may be read and written
    divide, modulo(runtime, int, int)     as Python's // and %
    fails(condition, error)               whether to give up, with that error set

A kernel becomes a function of the runtime and its arguments, which returns its result and whether it failed.
"""

import ast
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from recorder_sync.compiler.constants import OPERATORS, whole_number
from recorder_sync.compiler.function_text import FunctionText
from recorder_sync.compiler.sources import Constant, Kernel, Sources, UncompilableError

INT, OBJECT, VIEW, RESULT = "i32", "ptr", "{ptr, i32, i32}", "{i32, i1}"
_ADDRESS, _READABLE_BYTES, _WRITABLE_BYTES = range(3)  # the fields of a VIEW
_ITEM_BITS = {"ptr8": 8, "ptr32": 32}

_INSTRUCTIONS: dict[type[ast.AST], str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.FloorDiv: "divide",
    ast.Mod: "modulo",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
    ast.LShift: "shl",
    ast.RShift: "ashr",
}
_COMPARISONS = {ast.Lt: "slt", ast.LtE: "sle", ast.Gt: "sgt", ast.GtE: "sge", ast.Eq: "eq", ast.NotEq: "ne"}

_Int = int | str  # a constant, or the name of a value


class Error(IntEnum):
    """Why a kernel may fail."""

    ALREADY_SET = 0
    OUTSIDE_BUFFER = 1
    DIVISION_BY_ZERO = 2
    NEGATIVE_SHIFT = 3


@dataclass(frozen=True)
class _Variable:
    kind: str  # INT, OBJECT or a key of _ITEM_BITS
    slot: str


def argument_kinds(kernel: Kernel) -> list[str]:
    """Returns INT or OBJECT for each argument. Refuses any other signature."""
    node, arguments = kernel.node, kernel.node.args
    names = [each.annotation and ast.unparse(each.annotation) for each in arguments.args]
    others = arguments.posonlyargs or arguments.kwonlyargs or arguments.vararg or arguments.kwarg or arguments.defaults
    returns_int = node.returns and ast.unparse(node.returns) == "int"
    if others or len(node.decorator_list) > 1 or not returns_int or set(names) - {"int", "object"}:
        cause = "a kernel has one decorator, takes plain arguments that are `int` or `object`, and returns `int`"
        raise UncompilableError(kernel.module, node.lineno, cause)
    return [INT if name == "int" else OBJECT for name in names]


def call_of(kernel: Kernel, arguments: Iterable[_Int]) -> str:
    """Returns the instruction that calls a translated kernel."""
    typed = (f", {kind} {value}" for kind, value in zip(argument_kinds(kernel), arguments, strict=True))
    return f'call {RESULT} @"{kernel.symbol}"(ptr %runtime{"".join(typed)})'


def translate(sources: Sources, kernels: Iterable[Kernel], *, is_opaque: bool = False) -> str:
    """Returns the functions for these kernels, and for all those that they call.

    If `is_opaque`, LLVM cannot see what is assigned to a variable, and so cannot replace a loop by a formula.
    """
    texts: dict[Kernel, str] = {}

    def add(kernel: Kernel, callers: Sequence[Kernel]) -> None:
        if kernel in callers:
            raise UncompilableError(kernel.module, kernel.node.lineno, f"{kernel.node.name} may call itself")
        if kernel not in texts:
            function = _Function(sources, kernel, is_opaque)
            texts[kernel] = function.translate()
            for callee in function.callees:
                add(callee, [*callers, kernel])

    for kernel in kernels:
        add(kernel, [])
    return "\n".join(texts.values())


class _Function:
    """The translation of one kernel."""

    def __init__(self, sources: Sources, kernel: Kernel, is_opaque: bool) -> None:
        self._sources, self._kernel, self._text = sources, kernel, FunctionText()
        self._is_opaque = is_opaque
        self.callees: list[Kernel] = []
        names = (node for node in ast.walk(kernel.node) if isinstance(node, ast.Name))
        self._locals = {each.arg for each in kernel.node.args.args} | {
            node.id for node in names if not isinstance(node.ctx, ast.Load)
        }
        self._variables: dict[str, _Variable] = {}
        self._assigned: set[str] = set()  # on every way to the present statement
        self._loops: list[tuple[str, str]] = []  # where `continue` and `break` go
        self._failure = self._text.label()

    def translate(self) -> str:
        node, text, kinds = self._kernel.node, self._text, argument_kinds(self._kernel)
        for index, (argument, kind) in enumerate(zip(node.args.args, kinds, strict=True)):
            self._set_variable(argument, argument.arg, kind, f"%a{index}")
        if self._block(node.body):
            raise self._refusal(node, f"{node.name} may end without a `return`")
        text.begin(self._failure)
        text.do(f"ret {RESULT} {{i32 0, i1 true}}")
        parameters = "".join(f", {kind} %a{index}" for index, kind in enumerate(kinds))
        return text.define(f'internal {RESULT} @"{self._kernel.symbol}"(ptr %runtime{parameters}) alwaysinline')

    def _refusal(self, node: ast.AST, cause: str) -> UncompilableError:
        return UncompilableError(self._kernel.module, getattr(node, "lineno", self._kernel.node.lineno), cause)

    def _unknown(self, node: ast.AST) -> UncompilableError:
        return self._refusal(node, f"a kernel cannot hold `{ast.unparse(node).splitlines()[0]}` here")

    def _fail_if(self, condition: str, error: Error) -> None:
        self._text.leave_if(self._text.value(f"call i1 @fails(i1 {condition}, i32 {error.value})"), self._failure)

    # Statements. Each of these returns whether the next statement can be reached.

    def _block(self, statements: Sequence[ast.stmt]) -> bool:
        for index, statement in enumerate(statements, 1):
            if not self._statement(statement):
                if index < len(statements):
                    raise self._refusal(statements[index], "this statement can never be reached")
                return False
        return True

    def _statement(self, node: ast.stmt) -> bool:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant(value=str())):
                pass
            case ast.Expr(value=ast.Call() as call):
                self._call(call)
            case ast.Assign():
                kind, value = self._any(node.value)
                for target in node.targets:
                    self._assign(target, kind, value)
            case ast.AugAssign(target=ast.Name() as name):
                self._assign(name, INT, self._operate(node, node.op, self._int(name), self._int(node.value)))
            case ast.AugAssign(target=ast.Subscript() as element):
                address, bits = self._element(element, _WRITABLE_BYTES)
                old = self._load(address, bits)
                self._store(address, bits, self._operate(node, node.op, old, self._int(node.value)))
            case ast.If():
                return self._if(node)
            case ast.While(orelse=[]):
                self._loop(node, lambda body, end: self._condition(node.test, body, end))
            case ast.For(orelse=[], target=ast.Name(), iter=ast.Call() as call) if self._is_builtin(call, "range"):
                self._for(node, call)
            case ast.Continue() | ast.Break() if self._loops:
                self._text.jump(self._loops[-1][isinstance(node, ast.Break)])
                return False
            case ast.Return(value=ast.expr() as result):
                pair = self._text.value(f"insertvalue {RESULT} zeroinitializer, i32 {self._int(result)}, 0")
                self._text.do(f"ret {RESULT} {pair}")
                return False
            case _:
                raise self._unknown(node)
        return True

    def _if(self, node: ast.If) -> bool:
        text, before, outcomes = self._text, self._assigned, []
        if_true, if_false, end = text.label(), text.label(), text.label()
        self._condition(node.test, if_true, if_false)
        for label, statements in ((if_true, node.body), (if_false, node.orelse)):
            text.begin(label)
            self._assigned = set(before)
            if self._block(statements):
                text.jump(end)
                outcomes.append(self._assigned)
        if outcomes:
            text.begin(end)
            self._assigned = set.intersection(*outcomes)
        return bool(outcomes)

    def _loop(self, node: ast.While | ast.For, test: Callable[[str, str], None]) -> None:
        text, before = self._text, set(self._assigned)
        top, body, end = text.label(), text.label(), text.label()
        text.jump(top)
        text.begin(top)
        test(body, end)
        text.begin(body)
        self._loops.append((top, end))
        if self._block(node.body):
            text.jump(top)
        self._loops.pop()
        text.begin(end)
        self._assigned = before

    def _for(self, node: ast.For, call: ast.Call) -> None:
        if len(call.args) not in (1, 2):
            raise self._refusal(node, "`range` takes an end, or a start and an end; for a step use `while`")
        text, counter = self._text, self._text.slot(INT)
        start, stop = [0, *map(self._int, call.args)][-2:]
        text.do(f"store i32 {start}, ptr {counter}")

        def next_turn(body: str, end: str) -> None:
            turn, index = text.label(), text.value(f"load i32, ptr {counter}")
            text.branch(text.value(f"icmp slt i32 {index}, {stop}"), turn, end)
            text.begin(turn)
            text.do(f"store i32 {text.value(f'add nsw i32 {index}, 1')}, ptr {counter}")
            self._assign(node.target, INT, index)
            text.jump(body)

        self._loop(node, next_turn)

    def _condition(self, node: ast.expr, if_true: str, if_false: str) -> None:
        text = self._text
        match node:
            case ast.UnaryOp(op=ast.Not()):
                self._condition(node.operand, if_false, if_true)
            case ast.BoolOp():
                for each in node.values[:-1]:
                    more = text.label()
                    self._condition(each, *((more, if_false) if isinstance(node.op, ast.And) else (if_true, more)))
                    text.begin(more)
                self._condition(node.values[-1], if_true, if_false)
            case ast.Compare():
                text.branch(self._comparison(node), if_true, if_false)
            case _:
                text.branch(text.value(f"icmp ne i32 {self._int(node)}, 0"), if_true, if_false)

    # Variables and buffers

    def _assign(self, target: ast.expr, kind: str, value: _Int) -> None:
        if isinstance(target, ast.Name):
            self._set_variable(target, target.id, kind, value)
        elif isinstance(target, ast.Subscript) and kind == INT:
            self._store(*self._element(target, _WRITABLE_BYTES), value)
        else:
            raise self._refusal(target, "only a variable, or with an integer a buffer's element, can be assigned to")

    def _set_variable(self, node: ast.AST, name: str, kind: str, value: _Int) -> None:
        if name not in self._variables:
            self._variables[name] = _Variable(kind, self._text.slot(_type_of(kind)))
        if self._variables[name].kind != kind:
            raise self._refusal(node, f"{name} would hold two kinds of value")
        if self._is_opaque and kind == INT:
            value = self._text.value(f'call i32 asm "", "=r,0"(i32 {value}) memory(none) willreturn')
        self._text.do(f"store {_type_of(kind)} {value}, ptr {self._variables[name].slot}")
        self._assigned.add(name)

    def _element(self, node: ast.Subscript, limit: int) -> tuple[str, int]:
        """Returns the address of a buffer's element, and its bits. `limit` is the field of the view that bounds it."""
        kind, view = self._any(node.value)
        if kind not in _ITEM_BITS:
            raise self._refusal(node, f"{ast.unparse(node.value)} must first be cast with ptr8 or ptr32")
        return self._address(str(view), _ITEM_BITS[kind], self._index(node), limit), _ITEM_BITS[kind]

    def _index(self, node: ast.Subscript) -> _Int:
        if isinstance(index := self._int(node.slice), int) and index < 0:
            raise self._refusal(node, f"{ast.unparse(node)} counts from the end, which a kernel does not know")
        return index

    def _address(self, view: str, bits: int, index: _Int, limit: int) -> str:
        text = self._text
        count = text.value(f"udiv i32 {text.value(f'extractvalue {VIEW} {view}, {limit}')}, {bits // 8}")
        self._fail_if(text.value(f"icmp uge i32 {index}, {count}"), Error.OUTSIDE_BUFFER)
        first = text.value(f"extractvalue {VIEW} {view}, {_ADDRESS}")
        return text.value(f"getelementptr inbounds i{bits}, ptr {first}, i32 {index}")

    def _load(self, address: str, bits: int) -> str:
        if bits == 32:
            return self._text.value(f"load i32, ptr {address}, align 4")
        # DMA may be writing the bytes, so each is read exactly when the source reads it.
        return self._text.value(f"zext i8 {self._text.value(f'load volatile i8, ptr {address}')} to i32")

    def _store(self, address: str, bits: int, value: _Int) -> None:
        if bits == 8:
            value = self._text.value(f"trunc i32 {value} to i8")
        self._text.do(f"store i{bits} {value}, ptr {address}, align {bits // 8}")

    # Expressions

    def _int(self, node: ast.expr) -> _Int:
        return self._of_kind(INT, node)

    def _of_kind(self, wanted: str, node: ast.expr) -> _Int:
        kind, value = self._any(node)
        if kind != wanted:
            raise self._refusal(node, f"{ast.unparse(node)} is not {'an integer' if wanted == INT else 'an object'}")
        return value

    def _any(self, node: ast.expr) -> tuple[str, _Int]:
        """Returns an expression's kind and its value."""
        text = self._text
        match node:
            case ast.Name(id=name) if name in self._locals:
                if name not in self._assigned:
                    raise self._refusal(node, f"{name} may be read before it is assigned")
                variable = self._variables[name]
                return variable.kind, text.value(f"load {_type_of(variable.kind)}, ptr {variable.slot}")
            case ast.Subscript():
                return self._subscript(node)
            case ast.Call(func=ast.Name(id=cast), args=[buffer], keywords=[]) if self._is_cast(cast):
                owner = self._of_kind(OBJECT, buffer)
                view = text.value(f"call {VIEW} @view(ptr %runtime, ptr {owner}, i32 {_ITEM_BITS[cast] // 8})")
                size = text.value(f"extractvalue {VIEW} {view}, {_READABLE_BYTES}")
                self._fail_if(text.value(f"icmp slt i32 {size}, 0"), Error.ALREADY_SET)
                return cast, view
            case ast.Call(args=[ast.Compare() as comparison]) if self._is_builtin(node, "int"):
                return INT, text.value(f"zext i1 {self._comparison(comparison)} to i32")
            case ast.Call(args=[number]) if self._is_builtin(node, "int"):
                return INT, self._int(number)
            case ast.Call():
                return INT, self._call(node)
            case ast.IfExp():
                return INT, self._choice(node)
            case ast.UnaryOp(op=ast.USub() | ast.Invert()):  # ~x is -1 - x
                return INT, self._operate(node, ast.Sub(), -isinstance(node.op, ast.Invert), self._int(node.operand))
            case ast.BinOp():
                return INT, self._operate(node, node.op, self._int(node.left), self._int(node.right))
        return INT, self._fitting(node, self._constant(node))

    def _subscript(self, node: ast.Subscript) -> tuple[str, _Int]:
        text, (kind, container), index = self._text, self._any(node.value), self._index(node)
        if kind in _ITEM_BITS:
            bits = _ITEM_BITS[kind]
            return INT, self._load(self._address(str(container), bits, index, _READABLE_BYTES), bits)
        if kind != OBJECT:
            raise self._unknown(node)
        item = text.value(f"call ptr @item(ptr %runtime, ptr {container}, i32 {index})")
        self._fail_if(text.value(f"icmp eq ptr {item}, null"), Error.ALREADY_SET)
        return OBJECT, item

    def _call(self, node: ast.Call) -> str:
        callee = self._global(node.func)
        if not isinstance(callee, Kernel) or node.keywords:
            raise self._refusal(node, f"a kernel can call only other kernels, without keywords: {ast.unparse(node)}")
        kinds = argument_kinds(callee)
        if len(kinds) != len(node.args):
            raise self._refusal(node, f"{callee.node.name} takes {len(kinds)} arguments")
        self.callees.append(callee)
        result = self._text.value(call_of(callee, list(map(self._of_kind, kinds, node.args))))
        self._text.leave_if(self._text.value(f"extractvalue {RESULT} {result}, 1"), self._failure)
        return self._text.value(f"extractvalue {RESULT} {result}, 0")

    def _choice(self, node: ast.IfExp) -> str:
        text, chosen = self._text, self._text.slot(INT)
        if_true, if_false, end = text.label(), text.label(), text.label()
        self._condition(node.test, if_true, if_false)
        for label, value in ((if_true, node.body), (if_false, node.orelse)):
            text.begin(label)
            text.do(f"store i32 {self._int(value)}, ptr {chosen}")
            text.jump(end)
        text.begin(end)
        return text.value(f"load i32, ptr {chosen}")

    def _comparison(self, node: ast.Compare) -> str:
        if len(node.ops) > 1 or type(node.ops[0]) not in _COMPARISONS:
            raise self._unknown(node)
        left, right = self._int(node.left), self._int(node.comparators[0])
        return self._text.value(f"icmp {_COMPARISONS[type(node.ops[0])]} i32 {left}, {right}")

    def _operate(self, node: ast.AST, sign: ast.AST, left: _Int, right: _Int) -> _Int:
        if type(sign) not in _INSTRUCTIONS:
            raise self._unknown(node)
        if isinstance(left, int) and isinstance(right, int):
            try:
                return self._fitting(node, OPERATORS[type(sign)](left, right))
            except (ArithmeticError, ValueError) as error:
                raise self._refusal(node, str(error)) from None
        text, name = self._text, _INSTRUCTIONS[type(sign)]
        if isinstance(sign, ast.FloorDiv | ast.Mod):
            self._fail_if(text.value(f"icmp eq i32 {right}, 0"), Error.DIVISION_BY_ZERO)
            return text.value(f"call i32 @{name}(ptr %runtime, i32 {left}, i32 {right})")
        if isinstance(sign, ast.LShift | ast.RShift):
            # LLVM leaves a shift by 32 or more undefined. In Python it shifts every bit out.
            self._fail_if(text.value(f"icmp slt i32 {right}, 0"), Error.NEGATIVE_SHIFT)
            is_short = text.value(f"icmp ult i32 {right}, 32")
            beyond = text.value(f"ashr i32 {left}, 31") if isinstance(sign, ast.RShift) else 0
            return text.value(f"select i1 {is_short}, i32 {text.value(f'{name} i32 {left}, {right}')}, i32 {beyond}")
        return text.value(f"{name} i32 {left}, {right}")

    # Constants and other globals

    def _constant(self, node: ast.expr) -> int:
        if isinstance(node, ast.Constant) and type(node.value) is int:
            return node.value
        if (
            isinstance(found := self._global(node), Constant)
            and (value := whole_number(self._sources, found)) is not None
        ):
            return value
        raise self._unknown(node)

    def _fitting(self, node: ast.AST, value: int) -> int:
        if not -(2**31) <= value < 2**31:
            raise self._refusal(node, f"{ast.unparse(node)} does not fit in 32 bits")
        return value

    def _global(self, node: ast.expr) -> object:
        hides = any(isinstance(each, ast.Name) and each.id in self._locals for each in ast.walk(node))
        return None if hides else self._sources.meaning(self._kernel.module, node)

    def _is_cast(self, name: str) -> bool:
        """Viper knows its casts by their spelling, whatever the module imports under those names."""
        return name in _ITEM_BITS and name not in self._locals

    def _is_builtin(self, call: ast.Call, name: str) -> bool:
        is_hidden = name in self._locals or self._sources.defines(self._kernel.module, name)
        return ast.unparse(call.func) == name and not (call.keywords or is_hidden)


def _type_of(kind: str) -> str:
    return VIEW if kind in _ITEM_BITS else kind
