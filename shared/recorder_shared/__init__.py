"""What board and host must agree on: kernels, formulas and formats. Runs on MicroPython and CPython."""

VERSION = "0.2.0"
