"""Makes calls that are given as plain data. It runs on MicroPython too, where `targets.outcomes_on` starts it.

A call is [symbol, arguments, buffers]. An argument is an integer, a list for a tuple, or a buffer's number as a string.
A buffer is [kind, its bytes]. An outcome is [the result or the exception's name, each buffer's bytes afterwards].
"""

import json
import sys
from array import array

_KINDS = {"words": lambda data: array("i", data), "bytearray": bytearray, "bytes": bytes}


def outcome_of(function, call):
    buffers = [_KINDS[kind](contents) for kind, contents in call[2]]

    def made(argument):
        if isinstance(argument, list):
            return tuple(made(each) for each in argument)
        return buffers[int(argument)] if isinstance(argument, str) else argument

    try:
        result = int(function(*made(call[1])))
    except Exception as error:
        result = type(error).__name__
    return [result, [bytes(each) for each in buffers]]


def main(folder):
    """The buffers' bytes are in files of their own, since an emulated processor is slow to read them as text."""
    with open(folder + "/calls") as file:
        calls = json.loads(file.read())
    with open(folder + "/before", "rb") as before, open(folder + "/after", "wb") as after:
        for symbol, arguments, sizes in calls:
            module, name = symbol.rsplit(".", 1)
            call = symbol, arguments, [(kind, before.read(size)) for kind, size in sizes]
            result, buffers = outcome_of(getattr(__import__(module, None, None, [name]), name), call)
            after.write(b"".join(buffers))
            print(json.dumps(result))


if __name__ == "__main__":
    main(sys.argv[-1])
