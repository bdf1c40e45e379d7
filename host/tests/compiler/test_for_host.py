"""On the host a kernel that is wrongly called raises an exception, and touches nothing outside its buffers."""

import sys
from array import array
from types import BuiltinFunctionType, SimpleNamespace

import numpy as np
import pytest

from recorder_shared import levels
from recorder_shared.kernels import average, crc
from recorder_sync.compiler.cache import FOLDER_VARIABLE
from test_support.kernels.targets import HEADING, compiled_for_host

BODIES = {
    "load(buffer: object, i: int)": "return ptr32(buffer)[i]",
    "load_byte(buffer: object, i: int)": "return ptr8(buffer)[i]",
    "store(buffer: object, i: int)": "ptr32(buffer)[i] = 7; return 0",
    "store_byte(buffer: object, i: int)": "ptr8(buffer)[i] = 7; return 0",
    "add_to_byte(buffer: object, i: int)": "ptr8(buffer)[i] += 7; return 0",
    "part(parts: object, i: int)": "return int(load(parts[i], 0))",
    "unused(parts: object, i: int)": "words = ptr32(parts[i]); return 0",
    "divide(a: int, b: int)": "return a // b",
    "modulo(a: int, b: int)": "return a % b",
    "left(a: int, b: int)": "return a << b",
    "right(a: int, b: int)": "return a >> b",
}
WORDS = array("i", [5, 6])


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    text = HEADING + "".join(f"@micropython.viper\ndef {head} -> int: {body}\n" for head, body in BODIES.items())
    names = [head.partition("(")[0] for head in BODIES]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(FOLDER_VARIABLE, str(tmp_path_factory.mktemp("cache")))
        compiled = compiled_for_host({"calls": text}, [f"calls.{name}" for name in names])
    return SimpleNamespace(**dict(zip(names, compiled.values(), strict=True)))


@pytest.mark.parametrize(
    ("name", "arguments", "error"),
    [
        *(("load", (WORDS, index), IndexError) for index in (2, -1, 2**30, 2**31 - 1, -(2**31))),
        ("load", (array("i"), 0), IndexError),
        ("load_byte", (b"ab", 2), IndexError),
        ("part", ((WORDS,), 1), IndexError),
        ("part", ((WORDS,), -1), IndexError),
        ("part", ((array("i"),), 0), IndexError),
        ("unused", ((), 0), IndexError),
        ("unused", ((None,), 0), TypeError),
        *(("part", (each, 0), TypeError) for each in (None, 5, [WORDS], WORDS, (5,))),
        *(("load", (each, 0), TypeError) for each in (None, 5, "text", [5], (5,))),
        *(("load", (each, 0), TypeError) for each in (bytes(8), array("h", [5, 6]), np.zeros(2, np.int64))),
        ("load_byte", (WORDS, 0), TypeError),
        ("load", (memoryview(array("i", range(4)))[::2], 0), BufferError),
        *(("load", (WORDS, each), TypeError) for each in (None, 1.0, "1", WORDS)),
        *(("divide", (each, 1), OverflowError) for each in (2**31, -(2**31) - 1, 2**32, 2**63, -(2**100))),
        ("divide", (1, 0), ZeroDivisionError),
        ("modulo", (1, 0), ZeroDivisionError),
        ("left", (1, -1), ValueError),
        ("right", (1, -(2**31)), ValueError),
    ],
)
def test_a_wrong_call_raises(kernels, name, arguments, error):
    with pytest.raises(error):
        getattr(kernels, name)(*arguments)
    assert kernels.part((WORDS,), 0) == 5


def test_keywords_are_refused(kernels):
    with pytest.raises(TypeError):
        kernels.divide(1, b=1)


def test_a_read_only_buffer_is_read_and_never_written(kernels):
    data, words = bytes([1, 2]), memoryview(array("i", [3])).toreadonly()
    for kernel, buffer in ((kernels.store_byte, data), (kernels.add_to_byte, data), (kernels.store, words)):
        with pytest.raises(IndexError, match="read-only"):
            kernel(buffer, 0)
    assert (kernels.load_byte(data, 0), kernels.load(words, 0)) == (1, 3)


def test_a_store_stays_inside_a_slice(kernels):
    whole = np.zeros(4, np.int32)
    for index in (-1, 2):
        with pytest.raises(IndexError):
            kernels.store(whole[1:3], index)
    kernels.store(whole[1:3], np.int64(1))
    assert list(whole) == [0, 0, 7, 0]


def test_a_call_keeps_no_hold_on_its_arguments(kernels):
    data = bytearray(4)
    before = sys.getrefcount(data)
    kernels.store_byte(data, 0)
    for kernel in (kernels.load_byte, kernels.load, kernels.part):
        with pytest.raises((IndexError, TypeError)):
            kernel(data, 4)
    data.append(0)  # which fails while a buffer is lent
    assert sys.getrefcount(data) == before


def test_this_process_has_compiled_kernels_under_every_name():
    assert isinstance(crc.crc16, BuiltinFunctionType)
    assert isinstance(average.add_to_average, BuiltinFunctionType)
    assert levels.add_to_average is average.add_to_average
