"""What an emulated Pico does when a part, or its own firmware, fails."""

import math

import pytest

from recorder_sync.recorders.boards.repl import open_repl
from test_support.bench import KEY
from test_support.pico.ramp import pulled
from test_support.pico.stations import installed_pico, notes, shaking

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("emulator")]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda pico: pico.stall(8.1), "the watchdog fired"),
        (lambda pico: pico.adc.registers.update({2: 0x0510}), "the ADC has reset itself"),
        (lambda pico: setattr(pico.adc, "stops_at_s", pico.now_s), "the ADC gave"),
    ],
)
def test_after_a_crash_it_restarts_keeps_the_cause_and_the_record_so_far(cli, tmp_path, fault, cause):
    with installed_pico(tmp_path, signal=shaking(7, decay_s=9)) as pico:
        pico.at(10, lambda: fault(pico))
        record, _ = pulled(cli, pico.run(19))
        assert next(text for kind, text in notes(pico) if kind == "crash").count(cause) == 1
        assert (pico.boots, pico.health()["starts"]) == (2, 2)
    assert record["channels"][0]["peak_counts"] > 2900


def test_an_earthquake_that_begins_as_a_restart_is_being_prepared_is_recorded_whole(cli, tmp_path):
    onset_s = math.inf
    with installed_pico(tmp_path, signal=lambda times_s: shaking(onset_s, decay_s=1)(times_s)) as pico:
        program = pico.run(9).flash.program

        def program_slowly(address, data):
            nonlocal onset_s
            if onset_s == math.inf and b"a new configuration" in data:  # the reason for the restart
                onset_s = pico.now_s + 0.06  # the emulator has already fetched up to 50 ms of frames
                pico.adc.forget_signal()
                pico.stall(0.4)
            return program(address, data)

        pico.flash.program = program_slowly
        with pico.session() as session:
            session.configure(pico.setup.data + b" ", KEY)
        record, _ = pulled(cli, pico.run(20))
        assert (pico.boots, notes(pico)[-1]) == (2, ("start", "a new firmware or configuration"))
    assert record["channels"][0]["peak_counts"] > 2800
    assert not {"interrupted", "coda_truncated"} & set(record["flags"])


def test_a_firmware_that_cannot_start_lets_a_host_in(tmp_path):
    with installed_pico(tmp_path) as pico:
        pico.flash.put({f"/recorder/config/{pico.setup.config.id:08x}": b"{}"})
        assert pico.run(8).at_repl
    assert b"the configuration is damaged" in pico.flash.files()["/recorder/crash"]


def test_a_board_that_is_left_at_the_repl_records_again_after_15_minutes(tmp_path):
    with installed_pico(tmp_path) as pico:
        with pico.run(3).session() as session:
            assert session.leave_for_repl(KEY)
        left_s = pico.now_s
        assert pico.run(4).at_repl
        with open_repl(pico.port) as repl:  # as a `flash` that is then interrupted
            repl.write("/half-written", bytes(20_000))
            assert repl.can_import("gc")
            repl.value("gc.collect()")
        pico.turn_s = 0.1
        assert pico.run_until(left_s + 890).at_repl
        pico.turn_s = 0.005
        assert (pico.run(20).at_repl, pico.health()["starts"]) == (False, 2)
