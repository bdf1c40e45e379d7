"""A Pico on a bench of models, written from the datasheets. `rig.Pico` is the way in.

The firmware runs unmodified on MicroPython. Its `machine`, `rp2` and `time` (on_board/) hand every call to the models,
which run here in simulated time and so take nothing from its heap.
"""


class ViolationError(Exception):
    """The firmware did what the real part would not stand for."""


class PowerCut(BaseException):
    pass


def require(condition, complaint):
    if not condition:
        raise ViolationError(complaint)
