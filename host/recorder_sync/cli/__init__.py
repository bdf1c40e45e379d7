"""The `recorder-sync` command."""

import atexit
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from recorder_sync.base.errors import RecorderSyncError, plain_errors
from recorder_sync.cli.console import Console
from recorder_sync.cli.grammar import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    console = Console(as_json=getattr(arguments, "json", False), output=getattr(arguments, "output", None))
    # Our matrices are small, so more threads only spin; on a busy machine they make a fit several times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Results are many small objects without cycles. Looking for cycles among them, as they are made and again at exit,
    # would take a fifth of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Being told to stop must end virtual recorders and remove their folders, just as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # ObsPy and SciPy take a second to load, which only the commands that use them should wait for.
        module = importlib.import_module(f"{__name__}.commands.{arguments.module}")
        with plain_errors():
            return int(getattr(module, arguments.function)(arguments, console))
    except RecorderSyncError as error:
        console.error(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
    except KeyboardInterrupt:
        console.error("interrupted; what was stored is safe")
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 1
