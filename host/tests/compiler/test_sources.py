"""A kernel that only kernels call is left out of a board's module, so no use by Python may be overlooked."""

import pytest

from recorder_sync.compiler.sources import Sources

KERNEL = "@micropython.viper\ndef kernel() -> int:\n    return 0\n"


def is_called(user):
    texts = {
        "pack": "",
        "pack.home": KERNEL,
        "pack.relay": "from pack.home import kernel as relayed",
        "pack.user": user,
    }
    sources = Sources(texts)
    return sources.is_called_by_python(*sources.kernels("pack.home"))


@pytest.mark.parametrize(
    "user",
    [
        "from pack.home import kernel\nkernel()",
        "from pack.home import kernel as other\ntable = [other]",
        "from pack import home\ndef run():\n    home.kernel()",
        "from pack.relay import relayed\nrelayed()",
        "import pack.home\npack.home.kernel()",
        "import pack.home as there\nthere.kernel()",
        "from .home import kernel\nkernel()",
        "from . import home\nhome.kernel()",
        "def run():\n    from pack.home import kernel as other\n    other()",
        "def run():\n    from pack import home\n    home.kernel()",
        "def run():\n    from pack.relay import relayed\n    relayed()",
        "try:\n    from pack.home import kernel\nexcept ImportError:\n    kernel = None\nkernel()",
        "from pack.home import kernel\nkernel = staticmethod(kernel)",
    ],
)
def test_python_s_use_is_seen_however_it_is_imported(user):
    assert is_called(user)


@pytest.mark.parametrize(
    "user",
    [
        "from pack.home import kernel\n@micropython.viper\ndef outer() -> int:\n    return kernel()",
        "def run(kernel):\n    kernel()",
        "def run(self):\n    self.kernel()",
    ],
)
def test_a_call_by_a_kernel_or_of_a_namesake_is_no_such_use(user):
    assert not is_called(user)
