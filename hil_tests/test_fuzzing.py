"""No input may crash a parser, hang it, or make it take memory without bound."""

import os
import signal
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, settings

from hil_tests.fuzzing import SEPARATOR
from hil_tests.fuzzing.board import COMMANDS, with_checksums
from hil_tests.fuzzing.spoiling import spoilt
from hil_tests.fuzzing.targets import TARGETS
from recorder_shared import protocol
from recorder_sync.base.errors import LinkError
from test_support.bench import KEY
from test_support.pico.gps import Gps
from test_support.pico.stations import installed_pico

resource = pytest.importorskip("resource")
_MORE = int(os.environ.get("RECORDER_FUZZ_TIMES", "1"))


@contextmanager
def bounded():
    """10 s of the processor is a hang, and half a gigabyte more memory is a MemoryError."""

    def hang(*_):
        pytest.fail("it hangs")

    limits, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGVTALRM, hang)
    if (pages := Path("/proc/self/statm")).exists():
        in_use = int(pages.read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**29, limits[1]))
    signal.setitimer(signal.ITIMER_VIRTUAL, 10)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


def fuzz(name, examples, run):
    @settings(max_examples=examples * _MORE, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
    @given(spoilt(TARGETS[name].seeds()))
    def check(data):
        run(data)

    check()


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.long
def test_spoilt_input_is_read_or_refused(name):
    def run(data):
        with bounded():
            TARGETS[name].run(data)

    TARGETS[name].run(TARGETS[name].seeds()[0])  # loading a library takes address space too
    fuzz(name, TARGETS[name].quick_examples, run)


@pytest.mark.long
def test_a_pico_outlives_spoilt_requests_configurations_and_sentences(tmp_path, emulator):
    gps, lines = Gps(1_800_000_000), []
    fuzz("nmea", 15, lambda data: lines.append(b"".join(with_checksums(data)[:4])[:400]))
    gps.edit = lambda second, _: lines[second % len(lines)]
    with installed_pico(tmp_path, gps=gps) as pico, pico.run(3).session() as session:

        def ask(data):
            for piece in filter(None, data.split(SEPARATOR)[-3:]):
                if piece[0] in COMMANDS and piece[0] != protocol.REPL:
                    with suppress(LinkError):
                        session.command(piece[0], piece[1:100], KEY)
                else:
                    session._transport.send(piece[0], piece[1:])

        fuzz("requests", 8, ask)
        with pytest.raises(LinkError, match="over 128 lists and tables"):
            session.configure(b"[" * 500 + b"]" * 500, KEY)
        assert session.hello().config_id == pico.setup.config.id
    assert pico.boots == 1
