"""The models refuse what the real parts would, so that passing against them means something."""

import pytest

from recorder_sync.recorders.boards.build import compile_source, linked_sources
from test_support.pico import ViolationError
from test_support.pico.ads131m04 import Ads131m04
from test_support.pico.flash import blank_card
from test_support.pico.gps import Gps, sentence
from test_support.pico.rig import quiet_ground
from test_support.pico.sd_card import SdCard, crc7
from test_support.pico.stations import installed_pico


def test_the_models_give_the_published_check_values():
    assert [crc7(bytes.fromhex(each)) for each in ("4000000000", "5100000000", "48000001aa")] == [0x4A, 0x2A, 0x43]
    assert sentence("GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W").endswith(b"*6A\r\n")
    adc = Ads131m04(lambda times_s: 0 * quiet_ground(times_s))
    adc.select(1)
    assert adc.exchange(bytes(18))[:2] == b"\xff\x24"
    adc._answer = 0x8100
    assert adc.frame(0).hex() == "81" + "00" * 14 + "b42d00"


@pytest.mark.parametrize(
    ("part", "right", "wrong", "complaint"),
    [
        ("setup", "phase=1", "phase=0", "SPI mode 1"),
        ("setup", "bytearray(18)", "bytearray(15)", "cut at 120 bits"),
        ("setup", "set(x, 1)", "set(x, 0)", "a conversion old"),
        ("setup", "machine.put(135)", "machine.put(134)", "cut at 143 bits"),
        ("setup", "jmp(pin, 'seen').side(0)[11]", "jmp(pin, 'seen').side(0)[16]", "delay is over 15"),
        ("firmware", ">> 2) + 4 +", ">> 2) + 0 +", "asks by DREQ 4"),
        ("firmware", "registers[11:]", "registers[1:]", "AL2_WRITE_ADDR_TRIG"),
        ("setup", "250000, sck", "1000000, sck", "clocked at 1000000 Hz"),
        ("setup", "b'\\xff' * 10", "b'\\xff' * 2", "74 clocks"),
        ("firmware", "return crc | 1", "return crc ^ 3", "wrong CRC"),
    ],
)
def test_a_driver_with_a_mistake_is_caught(tmp_path, runtime, part, right, wrong, complaint):
    runtime("micropython")
    source = linked_sources()[part]
    assert right in source
    card = SdCard(blank_card(tmp_path / "card.img"))
    with installed_pico(tmp_path, runtime="micropython", card=card, gps=Gps(1_798_000_000)) as pico:
        pico.flash.put({f"/recorder/a/{part}.mpy": compile_source(source.replace(right, wrong), part, "x64")})
        with pytest.raises(ViolationError, match=complaint):
            pico.run(4)
