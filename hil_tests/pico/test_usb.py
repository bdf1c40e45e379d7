"""Whatever a computer does with the USB port, the emulated Pico records on."""

import struct

import pytest
import serial

from recorder_shared import frames, protocol
from test_support.pico.ramp import all_pulled, is_unbroken, pulled, with_ramp
from test_support.pico.stations import installed_pico, shaking

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("emulator")]


def test_twenty_opens_of_usb_with_every_byte_change_nothing(cli, tmp_path):
    with installed_pico(tmp_path, signal=with_ramp(shaking(9, decay_s=0.5))) as pico:
        pico.run(10)
        for _ in range(20):
            with serial.Serial(pico.port) as port:
                port.write(bytes(range(256)))
                pico.run(0.1)
        record, stream = pulled(cli, pico.run(9))
    assert (pico.boots, is_unbroken(stream), "interrupted" in record["flags"]) == (1, True, False)


@pytest.mark.parametrize("host", ["asleep", "deaf", "closed"])
def test_a_host_that_goes_in_mid_answer_costs_no_sample_and_may_come_back(cli, tmp_path, host):
    """To the board, a cable that is pulled is a host that is asleep."""
    with installed_pico(tmp_path, signal=with_ramp(shaking(9, 3e6))) as pico:
        with pico.run(30).session() as session:
            (entry,) = session.entries()
        pico.speed, pico.adc.signal = 0, with_ramp(shaking(pico.now_s + 2))
        request = struct.pack(protocol.READ_LAYOUT, protocol.WAVEFORM, entry.number, entry.check, 0, 20_000, 500)
        with serial.Serial(pico.port, timeout=0) as port:
            port.write(frames.encode(protocol.VERSION, protocol.READ, 1, request))
            heard = b""
            while len(heard) < 1000:
                pico.run(0.01)
                heard += port.read(4096)
            assert len(heard) < entry.waveform_bytes / 2
            costs, pico.usb_host = pico.measure(), host
            pico.run(14)
        pico.speed, pico.usb_host = 8, None
        pico.run(0.1)
        assert (pico.boots, costs.absence_less_erase_s < 0.2) == (1, True)
        assert costs.processor_share < 0.4
        assert [is_unbroken(stream) for _, stream in all_pulled(cli, pico)] == [True, True]
