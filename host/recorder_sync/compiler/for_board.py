"""Puts compiled kernels in place of viper's code in a .mpy file for an Arm board.

The code is called as viper's is, and uses the same few functions of MicroPython. It is for the Cortex-M0+, whose
instructions a Pico 2 also runs. Like viper's, it checks no index and no divisor.
"""

from collections.abc import Callable

from recorder_sync.compiler import mpy_file
from recorder_sync.compiler.cache import remembered
from recorder_sync.compiler.function_text import FunctionText
from recorder_sync.compiler.machine_code import NoCompilerError, llvm, object_file, target_machine
from recorder_sync.compiler.sources import Kernel, Sources, UncompilableError
from recorder_sync.compiler.translation import INT, RESULT, VIEW, argument_kinds, call_of, translate

# Places in MicroPython's table of helpers (py/nativeglue.h), which is the `runtime` of a board's kernels.
UNBOX, BOX, SUBSCRIPT, CHECK_ARGUMENTS, FLOOR_DIVIDE, MODULO = 3, 4, 15, 44, 46, 47
AS_INT, AS_POINTER = 2, 7  # what to unbox to, or box from
_TO_LOAD = 4  # the value with which SUBSCRIPT loads instead of storing
_CONTEXT_WORD, _CONSTANTS_WORD = 1, 3  # in a function object, and in its module's context

# The helpers are said to touch no memory, so that LLVM asks only once for what does not change.
_RUNTIME = f"""
define internal ptr @helper(ptr %runtime, i32 %index) alwaysinline #0 {{
  %at = getelementptr ptr, ptr %runtime, i32 %index
  %function = load ptr, ptr %at, !invariant.load !{{}}
  ret ptr %function
}}
define internal ptr @item(ptr %runtime, ptr %tuple, i32 %index) alwaysinline #0 {{
  %twice = shl i32 %index, 1
  %small_integer = or i32 %twice, 1
  %function = call ptr @helper(ptr %runtime, i32 {SUBSCRIPT})
  %item = call ptr %function(ptr %tuple, i32 %small_integer, i32 {_TO_LOAD}) memory(none) willreturn
  ret ptr %item
}}
define internal {VIEW} @view(ptr %runtime, ptr %object, i32 %item_bytes) alwaysinline #0 {{
  %function = call ptr @helper(ptr %runtime, i32 {UNBOX})
  %address = call ptr %function(ptr %object, i32 {AS_POINTER}) memory(none) willreturn
  %view = insertvalue {VIEW} zeroinitializer, ptr %address, 0
  ret {VIEW} %view
}}
define internal i1 @fails(i1 %condition, i32 %error) alwaysinline #0 {{
  ret i1 false
}}
; MicroPython's helper may overflow if the signs differ. The quotient is then ~((|top| - 1) // |bottom|).
define internal i32 @divide(ptr %runtime, i32 %top, i32 %bottom) alwaysinline #0 {{
  %is_by_negative = icmp slt i32 %bottom, 0
  %is_positive = icmp sgt i32 %top, 0
  %is_negative = icmp slt i32 %top, 0
  %signs_differ = select i1 %is_by_negative, i1 %is_positive, i1 %is_negative
  %flip = sext i1 %signs_differ to i32
  %flipped = xor i32 %top, %flip
  %is_short = and i1 %is_by_negative, %is_positive  ; for then 1 - top is wanted, which is ~top + 2
  %correction = select i1 %is_short, i32 2, i32 0
  %same_sign = add i32 %flipped, %correction
  %function = call ptr @helper(ptr %runtime, i32 {FLOOR_DIVIDE})
  %result = call i32 %function(i32 %same_sign, i32 %bottom) memory(none) willreturn
  %quotient = xor i32 %result, %flip
  ret i32 %quotient
}}
define internal i32 @modulo(ptr %runtime, i32 %top, i32 %bottom) alwaysinline #0 {{
  %function = call ptr @helper(ptr %runtime, i32 {MODULO})
  %rest = call i32 %function(i32 %top, i32 %bottom) memory(none) willreturn
  ret i32 %rest
}}
"""


def compiled_module(sources: Sources, module: str, mpy_cross: Callable[[str], bytes]) -> bytes:
    """Returns a module's .mpy file, with its kernels compiled. `mpy_cross` makes such a file from a module's text.

    Raises NoCompilerError if that cannot be done here, and UncompilableError if a kernel is at fault.
    """
    llvm()
    kernels = sources.kernels(module)
    called = [each for each in kernels if sources.is_called_by_python(each)]
    data = mpy_cross(_without(sources.texts[module], [each for each in kernels if each not in called]))
    if not called:
        return data
    if (version := mpy_file.version_of(data)) != mpy_file.VERSION:
        raise NoCompilerError("the compiler does not know version {}.{} of the .mpy format".format(*version))
    file = mpy_file.MpyFile(data)
    assert file.helper_table_index is not None
    return file.with_viper_code([machine_code(sources, each, file.helper_table_index) for each in called])


def machine_code(sources: Sources, kernel: Kernel, helper_table_index: int = 0) -> bytes:
    """Returns a kernel's Thumb code, which holds all the kernels that it calls and runs at any address."""

    def text(is_opaque: bool) -> str:
        return _entry(kernel, helper_table_index) + translate(sources, [kernel], is_opaque=is_opaque) + _RUNTIME

    def make() -> bytes:
        machine = target_machine("thumbv6m-none-eabi", cpu="cortex-m0plus", reloc="static", codemodel="small")
        # LLVM turns some loops into a 64-bit product or a count of zeros, for which a Cortex-M0+ needs a library.
        for is_opaque in (False, True):
            file = llvm().ObjectFileRef.from_data(object_file(text(is_opaque), machine))
            sections = {each.name(): each.data() for each in file.sections()}
            if b".rel.text" not in sections:
                return bytes(sections[b".text"])
        raise UncompilableError(kernel.module, kernel.node.lineno, "its code would need a library or a table")

    return remembered([text(False)], make)


def _without(text: str, kernels: list[Kernel]) -> str:
    """Leaves only the names of these kernels, which others may import. Every other line stays where it was."""
    lines = text.split("\n")
    for kernel in kernels:
        first, end = kernel.node.decorator_list[0].lineno - 1, kernel.node.end_lineno or 0
        lines[first:end] = [f"{kernel.node.name} = None"] + [""] * (end - first - 1)
    return "\n".join(lines)


def _entry(kernel: Kernel, helper_table_index: int) -> str:
    """Returns the function that MicroPython calls, which checks and unboxes the arguments, and boxes the result."""
    text, kinds = FunctionText(), argument_kinds(kernel)

    def word(base: str, index: int) -> str:
        return text.value(f"load ptr, ptr {text.value(f'getelementptr ptr, ptr {base}, i32 {index}')}")

    def helper(index: int) -> str:
        return text.value(f"call ptr @helper(ptr %runtime, i32 {index})")

    constants = word(word("%function", _CONTEXT_WORD), _CONSTANTS_WORD)
    text.do(f"%runtime = getelementptr i8, ptr {word(constants, helper_table_index)}, i32 0")
    least_and_most = len(kinds) << 17 | len(kinds) << 1
    text.do(f"call void {helper(CHECK_ARGUMENTS)}(i32 %count, i32 %keywords, i32 {least_and_most})")
    values = []
    for index, kind in enumerate(kinds):
        value = word("%arguments", index)
        values.append(text.value(f"call i32 {helper(UNBOX)}(ptr {value}, i32 {AS_INT})") if kind == INT else value)
    result = text.value(f"extractvalue {RESULT} {text.value(call_of(kernel, values))}, 0")
    text.do(f"ret ptr {text.value(f'call ptr {helper(BOX)}(i32 {result}, i32 {AS_INT})')}")
    return text.define("ptr @entry(ptr %function, i32 %count, i32 %keywords, ptr %arguments)")
