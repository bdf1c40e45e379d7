"""What the compiler does not handle is refused, with the module, the line and the cause."""

from textwrap import indent

import pytest

from recorder_sync.compiler import for_board
from recorder_sync.compiler.sources import Sources, UncompilableError
from recorder_sync.compiler.translation import translate
from test_support.kernels.targets import HEADING

HERE = "  # here"
VIPER = "@micropython.viper\n"
OTHER = f"{VIPER}def other(a: int, buffer: object) -> int:\n    return a\n"
LIBRARY = "SIZE = 4\nFRACTION = 0.5\n"
UNKNOWN = "cannot hold"

# The statements go into a kernel with the integer `a`, the object `buffer`, and `p`, which is that cast with ptr32.
STATEMENTS = [
    *((f"a = {each}{HERE}", UNKNOWN) for each in ("a / 2", "a ** 2", "a @ a", "+a", "1.0", "True", "None", "'a'")),
    *((f"a = {each}{HERE}", UNKNOWN) for each in ("a < 2", "a and 2", "not a", "(a, a)", "[a]", "(b := a)", "a.real")),
    *((f"a = {each}{HERE}", UNKNOWN) for each in ("p[1:2]", "a[0]", "unheard_of", "other", "lambda: 1", "(yield)")),
    *((f"a = {each}{HERE}", UNKNOWN) for each in ("library.FRACTION", "library.ABSENT", "library")),
    *((f"if {each}:{HERE}\n    pass", UNKNOWN) for each in ("0 < a < 2", "a is a", "a in buffer", "True")),
    *((each + HERE, UNKNOWN) for each in ("a /= 2", "b: int = 1", "del a", "assert a", "raise a", "import os", "a")),
    *((each + HERE, UNKNOWN) for each in ("global b", "buffer.size += 1", "return", "break", "def inner(): pass")),
    (f"try:{HERE}\n    pass\nfinally:\n    pass", UNKNOWN),
    (f"with buffer:{HERE}\n    pass", UNKNOWN),
    (f"while a:{HERE}\n    pass\nelse:\n    pass", UNKNOWN),
    (f"for i in range(a):{HERE}\n    pass\nelse:\n    pass", UNKNOWN),
    (f"for i in buffer:{HERE}\n    pass", UNKNOWN),
    (f"for p[0] in range(a):{HERE}\n    pass", UNKNOWN),
    (f"range = 1\nfor i in range(a):{HERE}\n    pass", UNKNOWN),
    (f"for i in range(0, a, 2):{HERE}\n    pass", "for a step use `while`"),
    (f"a = (1 +\n    a ** 2{HERE}\n)", UNKNOWN),
    *((f"a = {each}{HERE}", "only other kernels") for each in ("abs(a)", "len(buffer)", "ptr16(buffer)", "int(a, 2)")),
    (f"other(a, buffer=buffer){HERE}", "without keywords"),
    (f"other = 1\nother(a, buffer){HERE}", "only other kernels"),
    (f"other(a){HERE}", "other takes 2 arguments"),
    (f"other(a, a){HERE}", "a is not an object"),
    (f"other(a, p){HERE}", "p is not an object"),
    (f"q = ptr8(a){HERE}", "a is not an object"),
    (f"a = p + 1{HERE}", "p is not an integer"),
    (f"a = int(buffer[0]){HERE}", "buffer[0] is not an integer"),
    (f"if buffer:{HERE}\n    pass", "buffer is not an integer"),
    (f"buffer[0] = 1{HERE}", "must first be cast"),
    (f"p[0] = buffer{HERE}", "can be assigned to"),
    (f"b, c = buffer{HERE}", "can be assigned to"),
    (f"a = buffer{HERE}", "two kinds of value"),
    (f"p = ptr8(buffer){HERE}", "two kinds of value"),
    (f"b += 1{HERE}", "b may be read before"),
    (f"if a:\n    b = 1\na = b{HERE}", "b may be read before"),
    (f"if a:\n    b = 1\nelse:\n    a = b{HERE}", "b may be read before"),
    (f"while a:\n    b = 1\na = b{HERE}", "b may be read before"),
    (f"for i in range(a):\n    pass\na = i{HERE}", "i may be read before"),
    (f"while a:\n    break\n    a = 1{HERE}", "never be reached"),
    (f"a = 2147483648{HERE}", "does not fit"),
    (f"a = library.SIZE << 29{HERE}", "does not fit"),
    (f"a = 1 // 0{HERE}", "by zero"),
    (f"a = 1 << -1{HERE}", "negative shift"),
    *(
        (each + HERE, "from the end")
        for each in ("a = p[-1]", "p[-1] = a", "p[3 - library.SIZE] += 1", "b = buffer[-1]")
    ),
]

RETURNS_N = f"{VIPER}def kernel() -> int:\n    return N{HERE}\n"
SIGNATURES = ["(a) -> int", "(a: uint) -> int", "(a: int)", "() -> object", "(a: int = 1) -> int", "(*a: int) -> int"]
SIGNATURES += ["(*, a: int) -> int", "(a: int, /) -> int", "(**a: int) -> int"]
MODULES = [
    *((f"{VIPER}def kernel{each}:{HERE}\n    return 0", "plain arguments") for each in SIGNATURES),
    (f"@staticmethod\n{VIPER}def kernel() -> int:{HERE}\n    return 0", "one decorator"),
    (f"{VIPER}def kernel(a: int) -> int:{HERE}\n    if a:\n        return 0", "without a `return`"),
    (f"{VIPER}def kernel() -> int:{HERE}\n    return kernel()", "may call itself"),
    (
        f"{VIPER}def one() -> int:{HERE}\n    return two()\n{VIPER}def two() -> int:\n    return one()",
        "may call itself",
    ),
    (f"{VIPER}async def kernel() -> int:{HERE}\n    return 0", "at the top"),
    (f"class Owner:\n    {VIPER}    def kernel() -> int:{HERE}\n        return 0", "at the top"),
    (f"{VIPER}def kernel() -> int:{HERE}\n    return 0\nkernel = None", "defined once"),
    (f"def int(a): pass\n{VIPER}def kernel() -> int:\n    return int(1){HERE}", "only other kernels"),
    (f"N = 1\nfrom library import *{HERE}", "import *"),
    *(
        (f"{each}\n{RETURNS_N}", UNKNOWN)
        for each in (
            "N = 1\nN = 2",
            "N = 1\nN += 1",
            "N = 1\ndel N",
            "N = 1\nimport N.part",
            "N = 1\nM = (N := 2)",
            "N = 1\nfor N in (2, 3): pass",
            "N = 1\ndef change():\n    global N\n    N = 2",
            "if library:\n    N = 1",
            "N = True",
            "N = len('a')",
            "N = M\nM = N",
            "from elsewhere import N",
        )
    ),
    (f"def change():\n    library.SIZE = 5\n{RETURNS_N.replace('N', 'library.SIZE')}", UNKNOWN),
]


def check_refusal(text, cause, compile_kernel=lambda sources, kernel: translate(sources, [kernel])):
    def compile_all():
        sources = Sources({"pack": "", "pack.library": LIBRARY, "faulty": text})
        for kernel in sources.kernels("faulty"):
            compile_kernel(sources, kernel)

    text = f"{HEADING}from pack import library\n{OTHER}{text}\n"
    with pytest.raises(UncompilableError) as refusal:
        compile_all()
    line = text[: text.index(HERE)].count("\n") + 1
    assert str(refusal.value).startswith(f"faulty, line {line}: cannot be compiled: ")
    assert cause in refusal.value.cause


@pytest.mark.parametrize(("statements", "cause"), STATEMENTS)
def test_statements(statements, cause):
    body = indent(f"p = ptr32(buffer)\n{statements}\nreturn a", "    ")
    check_refusal(f"{VIPER}def kernel(a: int, buffer: object) -> int:\n{body}", cause)


@pytest.mark.parametrize(("text", "cause"), MODULES)
def test_definitions_and_globals(text, cause):
    check_refusal(text, cause)


def test_code_that_would_call_a_library_never_goes_to_a_board(own_cache, monkeypatch):
    monkeypatch.setattr(for_board, "translate", lambda sources, kernels, is_opaque: translate(sources, kernels))
    body = indent("total = 0\nfor i in range(a):\n    total += i * i + i\nreturn total", "    ")
    check_refusal(f"{VIPER}def kernel(a: int) -> int:{HERE}\n{body}", "would need a library", for_board.machine_code)
