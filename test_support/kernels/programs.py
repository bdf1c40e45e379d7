"""Writes random kernels from the whole grammar that the compiler accepts. Each one ends, whatever it is given."""

import random
from array import array

from test_support.kernels.targets import HEADING, call_of

EDGES = [0, 1, -1, 2, -2, 3, -7, 31, 32, 255, 256, 2**15, 2**30, -(2**30), 2**31 - 1, 2**31 - 2, -(2**31), 1 - 2**31]

_ELEMENTS = 8
_PARAMETERS = "a: int, b: int, first: object, second: object, data: object, parts: object"
_LIBRARY = f"""{HEADING}
SMALL = const(5)
NEGATIVE = -SMALL * 9 // 2
WIDE = const((1 << 40) >> 10 | 0x55)


@micropython.viper
def bump(buffer: object, by: int) -> int:
    words = ptr32(buffer)
    words[by & 7] += by | 1
    words[0] ^= 5
    return words[1]
"""
_IMPORTS = "from drawn import library\nfrom drawn.library import NEGATIVE as BORROWED, bump\nOWN = library.SMALL % -3\n"
_CONSTANTS = {"library.SMALL": 5, "library.WIDE": 2**30 | 0x55, "BORROWED": -23, "OWN": -1}
_OPERATORS = ["+", "-", "*", "&", "|", "^", "<<", ">>", "//", "%"]


class Programs:
    """`texts` has the modules, and `calls` some calls of each of `symbols`.

    If `is_careless`, an index may be too large, a divisor zero and a shift negative.
    """

    def __init__(self, seeds, is_careless=False):
        self.symbols = [f"drawn.programs.run{seed}" for seed in seeds]
        self.sources = {f"drawn.programs.run{seed}": _program(seed, is_careless) for seed in seeds}
        programs = HEADING + _IMPORTS + "".join(self.sources.values())
        self.texts = {"drawn": "", "drawn.library": _LIBRARY, "drawn.programs": programs}
        self.calls = [call for symbol in self.symbols for call in _calls(symbol)]


def _calls(symbol):
    rng = random.Random(symbol)

    def number():
        return rng.choice([rng.choice(EDGES), rng.randint(-40, 40), rng.randint(-(2**31), 2**31 - 1)])

    for _ in range(12):
        pool = [array("i", [number() for _ in range(_ELEMENTS)]) for _ in range(3)]
        first, second, *others = rng.choices(pool, k=6)
        parts = tuple(others[:2]), tuple(others[2:])
        yield call_of(symbol, number(), number(), first, second, bytearray(rng.randbytes(_ELEMENTS)), parts)


def _program(seed, is_careless):
    """mpy-cross still reads a kernel that Python calls, and accepts less. So that one only hands its arguments on."""
    rng = random.Random(seed)
    inner = _Writer(rng, None, is_careless).kernel(f"inner{seed}", 2)
    outer = _Writer(rng, f"inner{seed}", is_careless).kernel(f"outer{seed}", 5)
    return inner + outer + _kernel(f"run{seed}", [f"return int(outer{seed}(a, b, first, second, data, parts))"])


def _kernel(name, lines):
    return "\n".join([f"\n\n@micropython.viper\ndef {name}({_PARAMETERS}) -> int:", *_indented(lines), ""])


def _indented(lines):
    return ["    " + line for line in lines]


class _Writer:
    def __init__(self, rng, callee, is_careless):
        self._rng, self._callee, self._is_careless = rng, callee, is_careless
        self._variables, self._counters = ["a", "b", "c"], 0

    def kernel(self, name, statements):
        lines = ["p = ptr32(first)", "q = ptr32(second)", "r = ptr8(data)", "held = first", "c = a ^ 9"]
        lines += [line for _ in range(statements) for line in self._statement(2, False)]
        return _kernel(name, [*lines, f"return {self._number(2)} ^ a + 3 * b + 5 * c"])

    def _one_of(self, *choices):
        """A choice is a text, or a function that makes one."""
        chosen = self._rng.choice(choices)
        return chosen() if callable(chosen) else chosen

    def _slips(self):
        return self._is_careless and self._rng.random() < 0.05

    def _block(self, depth, in_loop):
        lines = [line for _ in range(self._rng.randint(1, 2)) for line in self._statement(depth, in_loop)]
        if self._rng.random() < 0.4:
            leave = self._one_of(*["break", "continue"] * 2 * in_loop, lambda: f"return {self._number(1)}")
            place = self._rng.choice([0, len(lines)])
            lines[place:place] = [f"if {self._condition(1)}:", f"    {leave}"]
        return _indented(lines)

    def _statement(self, depth, in_loop):
        if depth and self._rng.random() < 0.45:
            return self._one_of(
                lambda: self._if(depth - 1, in_loop), lambda: self._for(depth - 1), lambda: self._while(depth - 1)
            )
        return [
            self._one_of(
                lambda: f"{self._target()} = {self._number(3)}",
                lambda: f"{self._target()} = {self._target()} = {self._target()} = {self._number(2)}",
                self._augmented,
                self._augmented,
                lambda: f"r[{self._index(1)}] {self._one_of('=', '^=', '|=', '&=')} {self._number(2)} & 255",
                lambda: self._call(1),
                lambda: self._one_of(f"held = {self._object(1)}", f"p = ptr32({self._object(1)})", "p = q", "pass"),
            )
        ]

    def _augmented(self):
        sign = self._one_of(*_OPERATORS)
        return f"{self._target()} {sign}= {self._right(sign, 2)}"

    def _if(self, depth, in_loop):
        lines = [f"if {self._condition(2)}:", *self._block(depth, in_loop)]
        for heading in (f"elif {self._condition(1)}:", "else:"):
            if self._rng.random() < 0.4:
                lines += [heading, *self._block(depth, in_loop)]
        return lines

    def _for(self, depth):
        start, end = f"({self._number(1)} & 3) - 2", f"({self._number(1)} & 7) - 1"
        limits = self._one_of(end, f"{start}, {end}", "3", "2147483645, 2147483647")
        name, before = self._one_of("a", "c", "i", "j"), self._variables
        self._variables = [*before, name, name]
        lines = [f"for {name} in range({limits}):", *self._block(depth, True)]
        self._variables = before
        return lines

    def _while(self, depth):
        self._counters += 1
        name = f"n{self._counters}"
        test = self._one_of(f"{name} < 4", f"{name} < 5 and {self._condition(1)}")
        return [f"{name} = 0", f"while {test}:", f"    {name} += 1", *self._block(depth, True)]

    def _target(self):
        return self._one_of(*self._variables, *[lambda: self._word(1)] * 3)

    def _word(self, depth):
        return f"{self._one_of('p', 'q', lambda: f'ptr32({self._object(depth)})')}[{self._index(depth)}]"

    def _index(self, depth):
        if self._slips():
            return f"{self._number(depth)} & 15"
        return self._one_of(self._one_of("0", "1", "7"), lambda: f"{self._number(depth)} & {_ELEMENTS - 1}")

    def _object(self, depth):
        def place():
            return self._one_of("0", "1", lambda: f"{self._number(depth - 1)} & {3 if self._slips() else 1}")

        return self._one_of("first", "second", "held", lambda: f"parts[{place()}][{place()}]")

    def _call(self, depth):
        if self._callee and self._rng.random() < 0.3:
            numbers = f"{self._number(depth)}, {self._number(depth)}"
            return f"{self._callee}({numbers}, {self._object(0)}, {self._object(0)}, data, parts)"
        return f"{self._one_of('bump', 'library.bump')}({self._object(depth)}, {self._number(depth)})"

    def _condition(self, depth):
        if depth <= 0:
            return self._one_of(lambda: self._comparison(0), lambda: self._number(0))
        return self._one_of(
            lambda: self._comparison(depth),
            lambda: self._number(depth),
            lambda: f"(not {self._condition(depth - 1)})",
            lambda: f"({self._one_of(' and ', ' or ').join(self._conditions(depth - 1))})",
        )

    def _conditions(self, depth):
        return [self._one_of(self._condition(depth), f"{self._call(0)} & 1") for _ in range(self._rng.randint(2, 3))]

    def _comparison(self, depth):
        return f"{self._number(depth)} {self._one_of('<', '<=', '>', '>=', '==', '!=')} {self._number(depth - 1)}"

    def _constant(self):
        value = self._one_of(self._rng.choice(EDGES), self._rng.randint(-40, 40))
        return self._one_of(f"({value})" if value > -(2**31) else "(~2147483647)", self._one_of(*_CONSTANTS))

    def _number(self, depth):
        if depth <= 0:
            return self._one_of(*self._variables, self._constant, f"{self._one_of(*'pqr')}[{self._rng.randrange(3)}]")
        text = self._one_of(
            *[lambda: self._operation(depth - 1)] * 6,
            lambda: self._number(0),
            lambda: self._word(depth - 1),
            lambda: f"r[{self._index(depth - 1)}]",
            lambda: f"({self._one_of('-', '~')}{self._number(depth - 1)})",
            lambda: f"({self._number(depth - 1)} if {self._condition(depth - 1)} else {self._number(depth - 1)})",
            lambda: f"int({self._one_of(self._comparison(depth - 1), self._number(depth - 1))})",
            lambda: self._call(depth - 1),
        )
        return text if _may_fit(text) else "a"

    def _operation(self, depth):
        sign = self._one_of(*_OPERATORS)
        return f"({self._number(depth)} {sign} {self._right(sign, depth)})"

    def _right(self, sign, depth):
        number = self._number(depth)
        if self._slips():
            return f"(({self._one_of(*self._variables)} & 3) - 1)"
        if sign in ("<<", ">>"):
            return self._one_of(str(self._rng.randint(0, 40)), f"({number} % 41)")
        if sign in ("//", "%"):
            return self._one_of(f"({number} | 1)", f"({self._one_of(2, 3, 8, -1, -4, -5, 1000)})", "(b if b else 6)")
        return number


def _may_fit(text):
    """The compiler refuses a constant that does not fit."""
    for name, value in _CONSTANTS.items():
        text = text.replace(name, f"({value})")
    try:
        return -(2**31) <= eval(text, {}) < 2**31
    except NameError:
        return True
