"""The Python interface, which can do whatever the command line can. `public.py` lists its names.

They are loaded at the first use of one, since each command imports just its own part of this package and must start
quickly. For the same reason these modules import SciPy and Matplotlib only in the functions that need them.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from recorder_sync.api.public import *  # noqa: F403
else:

    def __getattr__(name):
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        if name == "__all__" or not name.startswith("_"):
            public = import_module(f"{__name__}.public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

    def __dir__():
        return __getattr__("__all__")
