"""What the clock says of its own quality. hil_tests/pico/test_time.py checks the times themselves."""

import pytest

from recorder_firmware.clock import Clock
from recorder_shared import timing


@pytest.mark.parametrize(
    ("own_s", "source", "error_us"),
    [(100, timing.GPS, 250), (109, timing.GPS, 1150), (110, timing.HOLDOVER, 1250), (70, timing.GPS, 3250)],
)
def test_holdover_begins_after_the_last_pulse_and_not_in_the_pre_event_time(own_s, source, error_us):
    """The bound is 250 microseconds, and 100 more for each second from the pulse."""
    clock = Clock(0)
    for second in (98, 99, 100):
        clock.pulse(second * 10**9, 1_798_000_000 + second, 0)
    found = clock.timing(own_s * 10**9)
    assert (found.source, found.error_us) == (source, error_us)
