"""Runs LLVM, through llvmlite."""

import os
from functools import cache
from typing import Any

SWITCH = "RECORDER_COMPILER"
LLVMLITE_ERRORS = RuntimeError, AttributeError, TypeError  # of a release whose language or interface differs

# The code can call no library, and so may have no table of jumps either.
_PREAMBLE = """
attributes #0 = { nounwind "no-builtins" "no-jump-tables"="true" "frame-pointer"="none" }
declare i1 @llvm.expect.i1(i1, i1)
"""
_SPEED_LEVEL = 2


class NoCompilerError(Exception):
    """The kernels cannot be compiled here, and have to run from their source. The message is the cause."""


def llvm() -> Any:
    """Returns llvmlite's binding, or raises NoCompilerError."""
    if os.environ.get(SWITCH, "").lower() == "off":
        raise NoCompilerError(f"{SWITCH} is off")
    return _loaded()


@cache
def _loaded() -> Any:
    try:
        from llvmlite import binding

        binding.initialize_all_targets()
        binding.initialize_all_asmprinters()
    except ModuleNotFoundError:
        raise NoCompilerError("llvmlite is not installed") from None
    except Exception as error:  # a broken installation may raise anything
        raise NoCompilerError(f"llvmlite does not load: {error}") from None
    return binding


def target_machine(triple: str, **options: object) -> Any:
    try:
        return llvm().Target.from_triple(triple).create_target_machine(opt=_SPEED_LEVEL, **options)
    except LLVMLITE_ERRORS:
        raise NoCompilerError(f"this llvmlite cannot compile for {triple}") from None


def object_file(text: str, machine: Any) -> bytes:
    """Optimises a module that is given in LLVM's language, and returns its object file."""
    binding = llvm()
    try:
        module = binding.parse_assembly(text + _PREAMBLE)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        tuning = binding.create_pipeline_tuning_options(speed_level=_SPEED_LEVEL)
        # These would take a board's heap, and gain little on loops in which each sample depends on the last.
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
        passes = binding.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(module, passes)
        return bytes(machine.emit_object(module))
    except LLVMLITE_ERRORS as error:
        raise NoCompilerError(f"llvmlite fails: {' '.join(str(error).split())}") from None
