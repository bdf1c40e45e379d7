"""The checks that a Pico's converter, card and GPS receiver use. MicroPython has only CRC-32."""

from recorder_shared.native import micropython, ptr8


@micropython.viper
def crc16(data: object, start: int, count: int, crc: int) -> int:
    """CCITT's polynomial, 0x1021, a byte at a time."""
    source = ptr8(data)
    for index in range(start, start + count):
        top = (crc >> 8) ^ source[index]
        top ^= top >> 4
        crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
    return crc


@micropython.viper
def command_end(packet: object) -> int:
    """The sixth byte of an SD command: the CRC-7 of the other five, and a stop bit."""
    source = ptr8(packet)
    crc = 0
    for bit in range(40):
        if bit & 7 == 0:
            crc ^= source[bit >> 3]
        crc = ((crc << 1) ^ (0x12 & -(crc >> 7))) & 0xFF
    return crc | 1


@micropython.viper
def parity(data: object, count: int) -> int:
    """The exclusive or of the bytes, as NMEA 0183 has it."""
    source = ptr8(data)
    check = 0
    for index in range(count):
        check ^= source[index]
    return check
