"""The emulator and the parts round it refuse what real ones would, so that passing on them means something."""

import json

import pytest
import serial

from recorder_sync.recorders.boards.build import compile_modules, linked_sources
from test_support.pico import ViolationError
from test_support.pico.ads131m04 import Ads131m04
from test_support.pico.emulated import EmulatedPico, run_node
from test_support.pico.gps import sentence
from test_support.pico.rig import quiet_ground
from test_support.pico.sd_card import crc7
from test_support.pico.stations import installed_pico, new_card


def test_the_parts_give_the_published_check_values():
    assert [crc7(bytes.fromhex(each)) for each in ("4000000000", "5100000000", "48000001aa")] == [0x4A, 0x2A, 0x43]
    assert sentence("GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W").endswith(b"*6A\r\n")
    adc = Ads131m04(lambda times_s: 0 * quiet_ground(times_s))
    assert adc.frames(0, 1)[:2] == b"\xff\x24"
    adc._answer = 0x8100
    assert adc.frames(0, 1).hex() == "81" + "00" * 14 + "b42d00"


@pytest.mark.long
def test_the_quick_core_agrees_with_the_emulator_s_own_on_every_instruction(emulator):
    with run_node("check_core.js") as node:
        found = json.load(node.stdout)
    assert found["differences"] == []
    assert found["instructions"] > 55_000


def blank_pico(folder, program, **options):
    pico = EmulatedPico(folder, **options)
    pico.flash.put({"/main.py": program.encode()})
    return pico


def test_a_loop_takes_the_cycles_of_arm_s_table(tmp_path, emulator):
    """SUBS takes one cycle, and a branch that is taken two: so 5 million turns take 0.12 s at 125 MHz."""
    program = """
import machine, time
@micropython.asm_thumb
def spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)
interrupts = machine.disable_irq()  # USB raises one in each frame
began = time.ticks_us()
spin(5_000_000)
took = time.ticks_diff(time.ticks_us(), began)
machine.enable_irq(interrupts)
with open("took", "w") as file:
    file.write(str(took))
"""
    with blank_pico(tmp_path, program) as pico:
        pico.run(1)
    assert int(pico.flash.files()["/took"]) == pytest.approx(120_000, rel=0.005)


@pytest.mark.parametrize(("clock_hz", "peripheral_hz"), [(125e6, 48e6), (64e6, 48e6), (24e6, 24e6)])
def test_the_clock_slows_a_loop_but_not_what_is_set_up_after_it(tmp_path, emulator, clock_hz, peripheral_hz):
    """The loop has 3 million cycles. The others have 0.1 s of work each, to which the processor adds a little."""
    program = f"""
import json, machine, rp2, time
machine.freq({clock_hz:.0f}, {peripheral_hz:.0f})
@micropython.asm_thumb
def spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)
@rp2.asm_pio()
def count():
    pull()
    mov(x, osr)
    label("again")
    jmp(x_dec, "again")
    push()
counter = rp2.StateMachine(0, count, freq=100_000)
counter.active(1)
uart = machine.UART(0, 9600)
spi = machine.SPI(1, 100_000)
def took(*steps):
    began = time.ticks_us()
    for step in steps:
        step()
    return time.ticks_diff(time.ticks_us(), began) / 1e6
interrupts = machine.disable_irq()
times = [took(lambda: spin(1_000_000))]
machine.enable_irq(interrupts)
times.append(took(lambda: counter.put(10_000), counter.get))
times.append(took(lambda: uart.write(bytes(96)), uart.flush))
times.append(took(lambda: spi.write(bytes(1250))))
with open("took", "w") as file:
    json.dump(times, file)
"""
    with blank_pico(tmp_path, program) as pico:
        assert pico.run(1.2).clock_hz == clock_hz
    loop_s, *others_s = json.loads(pico.flash.files()["/took"])
    assert loop_s == pytest.approx(3e6 / clock_hz, rel=0.005)
    assert others_s == pytest.approx([0.1] * 3, rel=0.02)


@pytest.mark.parametrize(
    ("program", "usb_host", "complaint"),
    [
        ("freq(44_000_000); SPI(1).write(b'x')", None, "the SPI had clk_peri at 48000000"),
        ("freq(28_000_000); UART(0).write(b'x')", None, "the UART had clk_peri at 48000000"),
        ("freq(52_000_000)", "reading", "USB was open with the system clock at 52000000"),
        ("s = SPI(1, 250_000); freq(125_000_000, 125_000_000); s.write(b'x')", None, "card was clocked at 651041"),
    ],
)
def test_a_clock_that_does_not_suit_a_part_is_caught(tmp_path, emulator, program, usb_host, complaint):
    pico = blank_pico(tmp_path, f"from machine import *\n{program}", usb_host=usb_host, card=new_card(tmp_path))
    with pico, pytest.raises(ViolationError, match=complaint):
        pico.run(1)


def test_usb_sends_what_is_written_late_in_a_frame(tmp_path, emulator):
    """TinyUSB keeps a packet for the next frame if it comes 800 to 998 us after the last start of one that it saw.

    Until it has seen any, it counts from the wrap of the timer's lower word, which ticks_us shares.
    """
    program = """
import time
while time.ticks_us() < 2**30 - 1000:
    pass
for number in range(200):
    print(number)
"""
    with blank_pico(tmp_path, program, first_ticks_ms=2**30 - 500) as pico:
        pico.usb_host = "reading"
        assert pico.run(0.7).usb_output.split()[:200] == [b"%d" % number for number in range(200)]


def test_usb_hears_a_host_that_opens_the_port_while_the_board_is_busy(tmp_path, emulator):
    """Each spin keeps TinyUSB from its queue for 30 frames, as a garbage collection does."""
    program = """
import select, sys
@micropython.asm_thumb
def spin(r0):
    label(again)
    sub(r0, 1)
    bne(again)
while True:
    spin(1_250_000)
    while select.select([sys.stdin], [], [], 0)[0]:
        sys.stdout.write(sys.stdin.read(1))
"""
    with blank_pico(tmp_path, program, speed=0) as pico:
        pico.run(0.5)
        for delay_ms in range(5, 80, 10):
            with serial.Serial(pico.port) as port:
                pico.run(delay_ms / 1000)
                port.write(b"x")
                pico.run(0.2)
            pico.run(0.05)
        assert pico.run(0.2).usb_output == b"x" * 8


def test_an_unaligned_load_is_a_hard_fault(tmp_path, emulator):
    program = "@micropython.viper\ndef load() -> int:\n    return ptr32(0x20000002)[0]\nload()"
    with blank_pico(tmp_path, program) as pico, pytest.raises(ViolationError, match="unaligned"):
        pico.run(1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("part", "right", "wrong", "complaint"),
    [
        ("setup", "bytearray(18)", "bytearray(15)", "had 120 bits"),
        ("setup", "put(135)", "put(134)", "had 143 bits"),
        ("setup", "250000, sck", "1000000, sck", "the card was clocked at"),
        ("setup", "b'\\xff' * 10", "b'\\xff' * 2", "74 clocks"),
        ("firmware", "= command_end(packet)", "= command_end(packet) ^ 2", "wrong CRC"),
    ],
)
def test_a_driver_with_a_mistake_is_caught(tmp_path, emulator, part, right, wrong, complaint):
    sources = linked_sources()
    assert right in sources[part]
    sources[part] = sources[part].replace(right, wrong)
    spoiled = compile_modules(sources, {name: name for name in sources}, "armv6m").files[part]
    with installed_pico(tmp_path, card=new_card(tmp_path)) as pico:
        pico.flash.put({f"/recorder/a/{part}.mpy": spoiled})
        with pytest.raises(ViolationError, match=complaint):
            pico.run(10)  # the converter is started only once the blank card has been laid out
