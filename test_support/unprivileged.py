"""Runs commands in a process that file permissions hold back, even if it is root's.

Root gives up its capabilities and keeps its uid, since the interpreter may lie where no other user can read it.
"""

import ctypes
import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout

from recorder_sync.cli import main

_CAPABILITY_VERSION = 0x20080522


def run_commands(commands):
    """Returns each command's status, output and errors. They run in turn, in one child process."""
    words = json.dumps([[str(word) for word in command] for command in commands])
    done = subprocess.run([sys.executable, "-P", __file__], input=words, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _drop_capabilities():
    header, nothing = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION, 0), (ctypes.c_uint32 * 6)()
    if ctypes.CDLL(None, use_errno=True).capset(header, nothing):
        raise OSError(ctypes.get_errno(), "root's capabilities could not be given up")


def _run(command):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(command)
    return status, out.getvalue(), err.getvalue()


if __name__ == "__main__":
    if os.geteuid() == 0:
        _drop_capabilities()
    json.dump([_run(command) for command in json.load(sys.stdin)], sys.stdout)
