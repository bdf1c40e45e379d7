"""What the compiler accepts gives CPython's result, with arithmetic that wraps at 32 bits."""

from array import array
from itertools import product
from pathlib import Path

import pytest

from recorder_shared import native
from test_support.kernels import targets
from test_support.kernels.interpreting import Watched, wrapped
from test_support.kernels.programs import EDGES, Programs
from test_support.kernels.targets import HEADING, call_of

NATIVE = {"recorder_shared": "", targets.NATIVE: Path(native.__file__).read_text()}
pytestmark = pytest.mark.usefixtures("own_cache")


def batches(quick, deep):
    return [pytest.param(range(quick), id="quick"), pytest.param(range(quick, deep), id="deep", marks=pytest.mark.long)]


@pytest.fixture
def on_host():
    return lambda texts, symbols, calls: targets.outcomes_here(targets.compiled_for_host(texts, symbols).get, calls)


@pytest.fixture
def on_board(runtime, tmp_path):
    program = runtime("micropython-arm").command[0]

    def run(texts, symbols, calls):
        assert targets.lay_out_for_board(targets.with_caller(NATIVE | texts, symbols), tmp_path) is None
        return targets.outcomes_on(program, tmp_path, calls, tmp_path)

    return run


@pytest.fixture(params=["on_host", "on_board"])
def compiled(request):
    return request.getfixturevalue(request.param)


def interpreted(texts, calls):
    return targets.outcomes_here(Watched(texts, wrapped).named, calls)


def check(programs, compiled):
    """Returns the results."""
    expected = interpreted(programs.texts, programs.calls)
    found = targets.differences(programs.calls, expected, compiled(programs.texts, programs.symbols, programs.calls))
    assert not found, "\n".join(f"{found[symbol]}{programs.sources[symbol]}" for symbol in list(found)[:2])
    return [result for result, _ in expected]


@pytest.mark.parametrize("seeds", batches(25, 200))
def test_random_programs(compiled, seeds):
    results = check(Programs(seeds), compiled)
    assert {type(each) for each in results} == {int}
    assert len(set(results)) > len(results) / 2


@pytest.mark.parametrize("seeds", batches(15, 100))
def test_on_the_host_a_careless_program_raises_what_python_does_and_at_the_same_point(on_host, seeds):
    results = check(Programs(seeds, is_careless=True), on_host)
    assert {each for each in results if isinstance(each, str)} == {"IndexError", "ValueError", "ZeroDivisionError"}


def test_every_operator_on_every_pair_of_edges(compiled):
    forms = [f"a {sign} b" for sign in ("+", "-", "*", "&", "|", "^", "//", "%", "<<", ">>")]
    forms += [f"int(a {sign} b)" for sign in ("<", "<=", ">", ">=", "==", "!=")]
    forms += ["0 - a", "a // 3", "a // -3", "a % 8", "a % -5"]
    text, calls = HEADING, []
    for number, form in enumerate(forms):
        text += f"@micropython.viper\ndef k{number}(a: int, b: int) -> int:\n    return {form}\n"
        rights = range(41) if "<<" in form or ">>" in form else EDGES if "b" in form else [0]
        pairs = [(a, b) for a, b in product(EDGES, rights) if b or form not in ("a // b", "a % b")]
        calls += [call_of(f"edges.k{number}", *pair) for pair in pairs]
    found = compiled({"edges": text}, [f"edges.k{number}" for number in range(len(forms))], calls)
    assert targets.differences(calls, interpreted({"edges": text}, calls), found) == {}


CASES = f"""{HEADING}
@micropython.viper
def step(buffer: object) -> int:
    words = ptr32(buffer)
    words[0] += 1
    return words[0]

@micropython.viper
def chained(buffer: object, i: int) -> int:
    words = ptr32(buffer)
    words[i] = i = words[i] = 3
    return i

@micropython.viper
def augmented(buffer: object, i: int) -> int:
    words = ptr32(buffer)
    words[0] += 10 * int(step(buffer))
    words[int(step(buffer)) - 10] = int(step(buffer))
    return i

@micropython.viper
def loop_variable(buffer: object, i: int) -> int:
    end = 4
    for i in range(i, end):
        end = 0
        step(buffer)
        i += 10
    return i

@micropython.viper
def strides(buffer: object, end: int) -> int:
    at = turns = 0
    while at < end:
        at += 7
        turns += 1
    return turns

@micropython.viper
def sum_of_squares(buffer: object, count: int) -> int:
    total = 0
    for i in range(count):
        total += i * i + i
    return total

@micropython.viper
def bits(buffer: object, value: int) -> int:
    count = 0
    value &= 0xFFFFFF
    while value:
        value >>= 1
        count += 1
    return count

@micropython.viper
def clear(buffer: object, count: int) -> int:
    words = ptr32(buffer)
    for i in range(count):
        words[i] = 0
    return count

@micropython.viper
def table(buffer: object, i: int) -> int:
    return 7 if i == 0 else 91 if i == 1 else 13 if i == 2 else 55 if i == 3 else 4 if i == 4 else 30 if i == 5 else 2
"""


def test_order_of_evaluation_and_loops_that_llvm_would_hand_to_a_library(compiled):
    known = {
        ("chained", 1): (3, [0, 3, 0, 3]),
        ("augmented", 0): (0, [12, 0, 11, 0]),
        ("loop_variable", 1): (13, [3, 0, 0, 0]),
        ("loop_variable", 9): (9, [0] * 4),
        ("strides", 50): (8, [0] * 4),
        ("sum_of_squares", 1000): (333_333_000, [0] * 4),
        ("bits", 1000): (10, [0] * 4),
        ("clear", 4): (4, [0] * 4),
        ("table", 3): (55, [0] * 4),
    }
    calls = [call_of(f"cases.{name}", array("i", [0] * 4), number) for name, number in known]
    expected = [[result, [bytes(array("i", words))]] for result, words in known.values()]
    assert interpreted({"cases": CASES}, calls) == expected
    assert compiled({"cases": CASES}, sorted({call[0] for call in calls}), calls) == expected


def test_a_wrong_count_of_arguments_raises_type_error(compiled):
    calls = [call_of("cases.table", *[bytearray(1), 3, 0][:count]) for count in range(4)]
    found = compiled({"cases": CASES}, ["cases.table"], calls)
    assert [result for result, _ in found] == ["TypeError", "TypeError", 55, "TypeError"]
