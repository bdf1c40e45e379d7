"""Reads of a card's files from any place, as a host on a noisy line asks for them."""

import random

import pytest

from recorder_shared.card import Area, CardFiles
from test_support.bench import MemorySectors


class Counted(MemorySectors):
    reads = 0

    def read(self, sector, data):
        self.reads += 1
        super().read(sector, data)


def written(lengths):
    device, chance = Counted(), random.Random(1)
    files = CardFiles(Area(device, 0, 7, bytearray(512)), (4, 8, 2, 1000), lambda: chance.getrandbits(29))
    pieces = [chance.randbytes(length) for length in lengths]
    files.extend("a.wfm", pieces)
    files.append("b.sum", b"another file")
    return files, device, b"".join(pieces)


@pytest.mark.parametrize("lengths", [[1100] * 100, [1] * 200 + [5000] * 20, [5000] * 20 + [3] * 200, [500] * 30])
def test_any_part_of_a_file_is_read_whatever_was_read_before(lengths):
    files, _, content = written(lengths)
    chance = random.Random(2)
    for _ in range(500):
        offset, length = chance.randrange(len(content) + 10), chance.randrange(1200)
        assert files.read("a.wfm", offset, length) == content[offset : offset + length]
        if chance.random() < 0.3:
            assert files.read("b.sum", 8, 99) == b"file"


def test_small_pieces_in_order_read_each_sector_once():
    files, device, content = written([1100] * 100)
    files.read("a.wfm", 0, 1)
    device.reads = 0
    assert b"".join(files.read("a.wfm", at, 120) for at in range(0, len(content), 120)) == content
    assert device.reads == 300 - 1


def test_a_bad_sector_reads_as_zeros_even_into_a_used_buffer():
    files, device, content = written([1100] * 10)
    (sector,) = [number for number, data in device.items() if content[1600:1620] in data]
    device[sector] = bytes(512)
    target = memoryview(bytearray(b"\xff" * 800))
    assert files.read_into("a.wfm", 1500, target) == 800
    assert bytes(target) == content[1500:1600] + bytes(500) + content[2100:2300]


def test_what_has_just_been_written_is_read_from_the_card_and_not_from_memory():
    """This is how a board finds at boot that a worn card keeps nothing."""
    files, device, _ = written([100])
    files.append("test", b"")
    device.write = lambda sector, data: None
    files.append("test", b"is it kept?")
    assert files.read("test", 0, 11) == b""
