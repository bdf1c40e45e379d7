"""A Pico on a bench, with a converter, a card, a GPS receiver and a flash that are written from their datasheets.

`emulated.EmulatedPico` is the reference, and `model.pico.ModelPico` is its quick stand-in.
"""


class ViolationError(Exception):
    """The firmware did what the real part would not stand for."""


class PowerCut(BaseException):
    pass


class Reset(BaseException):
    """machine.reset(), or the watchdog."""


def require(condition, complaint):
    if not condition:
        raise ViolationError(complaint)
