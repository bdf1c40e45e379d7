"""Compiles kernels into built-in functions of this Python, through the stable part of its C interface.

Unlike a board's, this code checks every index, divisor and shift, and raises an exception as the source would. So a
damaged record cannot make it read or write outside a buffer.
"""

import ctypes
import sys
from collections.abc import Callable, Sequence
from typing import Any

from recorder_sync.compiler.function_text import FunctionText
from recorder_sync.compiler.machine_code import LLVMLITE_ERRORS, NoCompilerError, llvm, object_file, target_machine
from recorder_sync.compiler.sources import Kernel, Sources
from recorder_sync.compiler.translation import INT, RESULT, VIEW, Error, argument_kinds, call_of, translate

_WRONG_COUNT, _TOO_LARGE, _NO_TUPLE, _WRONG_ITEMS = range(len(Error), len(Error) + 4)  # errors of the host alone
_EXCEPTIONS = {
    Error.OUTSIDE_BUFFER.value: ("IndexError", "a kernel's index is outside its buffer, or the buffer is read-only"),
    Error.DIVISION_BY_ZERO.value: ("ZeroDivisionError", "a kernel divides by zero"),
    Error.NEGATIVE_SHIFT.value: ("ValueError", "a kernel shifts by a negative count"),
    _WRONG_COUNT: ("TypeError", "a kernel is given the wrong number of arguments"),
    _TOO_LARGE: ("OverflowError", "a kernel's argument does not fit in 32 bits"),
    _NO_TUPLE: ("TypeError", "a kernel is given something else in place of a tuple"),
    _WRONG_ITEMS: ("TypeError", "a kernel is given a buffer whose items are of the wrong size"),
}
_PYTHON_FUNCTIONS = {
    "PyBuffer_Release": "void (ptr)",
    "PyErr_Occurred": "ptr ()",
    "PyErr_SetString": "void (ptr, ptr)",
    "PyLong_AsLongLong": "i64 (ptr)",
    "PyLong_FromLongLong": "ptr (i64)",
    "PyObject_GetBuffer": "i32 (ptr, ptr, i32)",
    "PyTuple_GetItem": "ptr (ptr, i64)",
    "PyTuple_Size": "i64 (ptr)",
}
_PY_BUFFER = "{ptr, ptr, i64, i64, i32, i32, ptr, ptr, ptr, ptr, ptr}"  # address, owner, bytes, item size, read-only, …
_METH_FASTCALL = 0x80
_PYBUF_ND = 0x08  # asks for a buffer in one piece, and for the size of its items

# A buffer is released at once. That is safe, because no Python runs until the kernel returns.
# `item` and `view` are said to touch no memory, so that LLVM asks only once for what does not change.
_RUNTIME = f"""
define internal ptr @item(ptr %runtime, ptr %tuple, i32 %index) alwaysinline #0 {{
  %wide = sext i32 %index to i64
  %item = call ptr @PyTuple_GetItem(ptr %tuple, i64 %wide) memory(none) nounwind willreturn
  %failed = icmp eq ptr %item, null
  br i1 %failed, label %failure, label %success
failure:
  call void @check_tuple(ptr %tuple)
  br label %success
success:
  ret ptr %item
}}
define internal void @check_tuple(ptr %object) noinline cold #0 {{  ; for which Python's own error is a SystemError
  %size = call i64 @PyTuple_Size(ptr %object)
  %is_other = icmp slt i64 %size, 0
  call i1 @fails(i1 %is_other, i32 {_NO_TUPLE})
  ret void
}}
define internal {VIEW} @view(ptr %runtime, ptr %object, i32 %item_bytes) alwaysinline #0 {{
  %wide = zext i32 %item_bytes to i64
  %view = call {VIEW} @view_of(ptr %object, i64 %wide) memory(none) nounwind willreturn
  ret {VIEW} %view
}}
define internal {VIEW} @view_of(ptr %object, i64 %wanted_bytes) noinline #0 {{
  %buffer = alloca {_PY_BUFFER}
  %status = call i32 @PyObject_GetBuffer(ptr %object, ptr %buffer, i32 {_PYBUF_ND})
  %failed = icmp ne i32 %status, 0
  br i1 %failed, label %failure, label %lent
failure:
  ret {VIEW} {{ptr null, i32 -1, i32 0}}
lent:
  %address = load ptr, ptr %buffer
  %bytes_at = getelementptr {_PY_BUFFER}, ptr %buffer, i32 0, i32 2
  %bytes = load i64, ptr %bytes_at
  %item_bytes_at = getelementptr {_PY_BUFFER}, ptr %buffer, i32 0, i32 3
  %item_bytes = load i64, ptr %item_bytes_at
  %read_only_at = getelementptr {_PY_BUFFER}, ptr %buffer, i32 0, i32 4
  %read_only = load i32, ptr %read_only_at
  call void @PyBuffer_Release(ptr %buffer)
  %differs = icmp ne i64 %item_bytes, %wanted_bytes
  %is_refused = call i1 @fails(i1 %differs, i32 {_WRONG_ITEMS})
  br i1 %is_refused, label %failure, label %success
success:
  %fits = icmp ult i64 %bytes, {2**31}
  %low = trunc i64 %bytes to i32
  %readable = select i1 %fits, i32 %low, i32 {2**31 - 1}
  %is_writable = icmp eq i32 %read_only, 0
  %writable = select i1 %is_writable, i32 %readable, i32 0
  %one = insertvalue {VIEW} zeroinitializer, ptr %address, 0
  %two = insertvalue {VIEW} %one, i32 %readable, 1
  %view = insertvalue {VIEW} %two, i32 %writable, 2
  ret {VIEW} %view
}}
define internal i32 @divide(ptr %runtime, i32 %top, i32 %bottom) alwaysinline #0 {{
  %is_negation = icmp eq i32 %bottom, -1  ; by which the least integer would trap
  br i1 %is_negation, label %negation, label %division
negation:
  %negated = sub i32 0, %top
  ret i32 %negated
division:
  %towards_zero = sdiv i32 %top, %bottom
  %rest = srem i32 %top, %bottom
  %is_inexact = icmp ne i32 %rest, 0
  %signs = xor i32 %top, %bottom
  %is_negative = icmp slt i32 %signs, 0
  %rounds_down = and i1 %is_inexact, %is_negative
  %step = zext i1 %rounds_down to i32
  %quotient = sub i32 %towards_zero, %step
  ret i32 %quotient
}}
define internal i32 @modulo(ptr %runtime, i32 %top, i32 %bottom) alwaysinline #0 {{
  %quotient = call i32 @divide(ptr %runtime, i32 %top, i32 %bottom)
  %whole = mul i32 %quotient, %bottom
  %rest = sub i32 %top, %whole
  ret i32 %rest
}}
define internal i1 @fails(i1 %condition, i32 %error) alwaysinline #0 {{
  br i1 %condition, label %failure, label %success
success:
  ret i1 false
failure:
  call void @raise(i32 %error)
  ret i1 true
}}
"""


class _MethodDef(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p))


def processor() -> str:
    """Returns LLVM's name for this kind of computer. The code uses nothing that only some of its processors have."""
    if sys.implementation.name != "cpython" or sys.maxsize < 2**32:
        raise NoCompilerError("the compiler needs the usual 64-bit CPython")
    return str(llvm().get_process_triple())


def host_object(sources: Sources, kernels: Sequence[Kernel]) -> bytes:
    """Returns an object file with these kernels, for `load`."""
    entries = "".join(map(_entry, kernels))
    return object_file(entries + translate(sources, kernels) + _RUNTIME + _raising(), _machine())


def load(data: bytes, symbols: Sequence[str]) -> list[Callable[..., int]]:
    """Returns a function for each kernel's symbol in an object file."""
    binding, python = llvm(), ctypes.pythonapi
    for name in (*_PYTHON_FUNCTIONS, *(f"PyExc_{kind}" for kind, _ in _EXCEPTIONS.values())):
        binding.add_symbol(name, ctypes.cast(getattr(python, name), ctypes.c_void_p).value)
    try:
        binding.check_jit_execution()
        engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
        engine.add_object_file(binding.ObjectFileRef.from_data(data))
        engine.finalize_object()
    except (OSError, *LLVMLITE_ERRORS) as error:
        raise NoCompilerError(f"this system does not run compiled code: {error}") from None
    pointer = ctypes.c_void_p
    new_function = ctypes.PYFUNCTYPE(ctypes.py_object, pointer, pointer, pointer)(("PyCFunction_NewEx", python))
    methods = [
        _MethodDef(each.rpartition(".")[2].encode(), engine.get_function_address(f"entry.{each}"), _METH_FASTCALL)
        for each in symbols
    ]
    python.Py_IncRef(ctypes.py_object((engine, methods)))  # the functions point into these, which must never be freed
    return [new_function(ctypes.addressof(each), None, None) for each in methods]


def _machine() -> Any:
    return target_machine(processor(), jit=True)


def _raising() -> str:
    """Returns the declarations of Python's functions, and `raise`, which sets the exception for an error's number."""
    lines = [f"declare {kind.replace(' (', f' @{name}(')}" for name, kind in _PYTHON_FUNCTIONS.items()]
    lines += sorted({f"@PyExc_{kind} = external global ptr" for kind, _ in _EXCEPTIONS.values()})
    text = FunctionText()
    for number, (kind, message) in _EXCEPTIONS.items():
        lines.append(f'@message{number} = private constant [{len(message) + 1} x i8] c"{message}\\00"')
        matches, differs = text.label(), text.label()
        text.branch(text.value(f"icmp eq i32 %error, {number}"), matches, differs)
        text.begin(matches)
        text.do(f"call void @PyErr_SetString(ptr {text.value(f'load ptr, ptr @PyExc_{kind}')}, ptr @message{number})")
        text.do("ret void")
        text.begin(differs)
    text.do("ret void")
    return "\n".join([*lines, text.define("internal void @raise(i32 %error) noinline cold")])


def _entry(kernel: Kernel) -> str:
    """Returns the function that Python calls, which checks and unboxes the arguments, and boxes the result."""
    text, kinds = FunctionText(), argument_kinds(kernel)
    failure = text.label()

    def fail_if(condition: str, error: int) -> None:
        text.leave_if(text.value(f"call i1 @fails(i1 {text.value(condition)}, i32 {error})"), failure)

    def unboxed(value: str) -> str:
        wide = text.value(f"call i64 @PyLong_AsLongLong(ptr {value})")
        fail_if(f"icmp ne ptr {text.value('call ptr @PyErr_Occurred()')}, null", Error.ALREADY_SET.value)
        narrow = text.value(f"trunc i64 {wide} to i32")
        fail_if(f"icmp ne i64 {text.value(f'sext i32 {narrow} to i64')}, {wide}", _TOO_LARGE)
        return narrow

    fail_if(f"icmp ne i64 %count, {len(kinds)}", _WRONG_COUNT)
    values = []
    for index, kind in enumerate(kinds):
        value = text.value(f"load ptr, ptr {text.value(f'getelementptr ptr, ptr %arguments, i32 {index}')}")
        values.append(unboxed(value) if kind == INT else value)
    result = text.value(call_of(kernel, values))
    text.leave_if(text.value(f"extractvalue {RESULT} {result}, 1"), failure)
    wide = text.value(f"sext i32 {text.value(f'extractvalue {RESULT} {result}, 0')} to i64")
    text.do(f"ret ptr {text.value(f'call ptr @PyLong_FromLongLong(i64 {wide})')}")
    text.begin(failure)
    text.do("ret ptr null")
    return text.define(f'ptr @"entry.{kernel.symbol}"(ptr %runtime, ptr %arguments, i64 %count)')
