"""Compiles the viper kernels with LLVM, for a board's Cortex-M and for this computer.

`sources` finds the kernels and what their names mean, and `translation` turns each into LLVM's language or refuses it.
`for_board` and `for_host` add what MicroPython and CPython need to call the result, and `machine_code` runs LLVM.
docs/internals/kernels.md describes what a kernel may contain.
"""
