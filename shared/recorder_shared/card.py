"""The two files of an SD card, whose sectors the board writes in place. The layouts are in docs/reference/formats.md.

A sector that holds anything is never written again while that is wanted, so a power cut can tear only new data.
"""

import errno
import struct
from binascii import crc32

from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Protocol

    class Sectors(Protocol):
        def read(self, sector: int, data: bytearray) -> None: ...

        def write(self, sector: int, data: bytearray) -> None: ...


PAYLOAD_BYTES = const(500)
NO_SPACE = const(28)  # ENOSPC, which MicroPython's errno does not name

# A sector holds a header, a payload and a CRC. What the header's mark means depends on the sector: it is the salt in a
# slot's first sector, the payload's offset in a file's sector, and the position in a ring's.
_HEADER = "<II"
_MARK = const(0)
_USED_BYTES = const(1)
_USED_BYTES_AT = const(4)
_PAYLOAD_AT = const(8)
_CRC_AT = const(508)

# What is known of an open file. It is a list, because a class would take more of the heap.
_SLOT = const(0)
_SALT = const(1)  # drawn for each file, so that the sectors of the slot's last file fail their CRC
_SECTORS = const(2)  # of data
_SIZE_BYTES = const(3)
_LAST_READ = const(4)  # the data sector where the last read ended, and the next is likely to begin
_LAST_MARK = const(5)  # and that sector's

_STRIDES = const(5)  # towards an offset, before it is searched for
_OPEN_FILES = const(8)  # a record and its pulse that are being pulled, the next record, and the configuration
_UNUSED_SLOTS_AT_END = const(16)  # so many in a row are the end of the used slots, and not damage


class Area:
    """A run of sectors. Each has a CRC seeded with a random number, so that what lay there before is not believed."""

    def __init__(self, device: "Sectors", first: int, seed: int, sector: bytearray) -> None:
        self._device = device
        self._first = first
        self.seed = seed
        self.sector = sector

    def get(self, index: int, salt: int = 0) -> "tuple[int, ...] | None":
        """Reads into `sector`. Returns its mark and how many bytes it uses, or None if its CRC is wrong."""
        self._device.read(self._first + index, self.sector)
        return self.held(salt)

    def held(self, salt: int = 0) -> "tuple[int, ...] | None":
        """As `get`, for the sector that was last read, unless one has been written since."""
        sector = self.sector
        sound = crc32(memoryview(sector)[:_CRC_AT], self.seed ^ salt) == struct.unpack_from("<I", sector, _CRC_AT)[0]
        return struct.unpack_from(_HEADER, sector) if sound else None

    def payload(self) -> bytes:
        """Returns the data of the sector that was last read."""
        used_bytes = struct.unpack_from("<H", self.sector, _USED_BYTES_AT)[0]
        return bytes(memoryview(self.sector)[_PAYLOAD_AT : _PAYLOAD_AT + used_bytes])

    def copy_payload(self, start: int, count: int, target: memoryview, at: int) -> None:
        """Copies part of the data of the sector that was last read to target[at:]."""
        target[at : at + count] = memoryview(self.sector)[_PAYLOAD_AT + start : _PAYLOAD_AT + start + count]

    def put(self, index: int, salt: int, mark: int, data: "bytes | memoryview") -> None:
        sector = self.sector
        view = memoryview(sector)
        struct.pack_into(_HEADER, sector, 0, mark, len(data))
        view[_PAYLOAD_AT : _PAYLOAD_AT + len(data)] = data
        struct.pack_into("<I", sector, _CRC_AT, crc32(view[:_CRC_AT], self.seed ^ salt))
        try:
            self._device.write(self._first + index, sector)
        finally:
            sector[_CRC_AT] ^= 1  # so that `held` vouches only for what the card itself has given


def count_while(holds: "Callable[[int], object]", most: int) -> int:
    """How many indexes from 0 on hold, if those come first. One that fails alone is a bad sector, not the end."""
    least = 0
    while least < most:
        middle = (least + most) // 2
        if holds(middle) or (middle + 1 < most and holds(middle + 1)):
            least = middle + 1
        else:
            most = middle
    return least


class CardFiles:
    """Named files that only grow. Each has a slot: a sector with its name, then its data. Waveforms have large ones."""

    def __init__(self, area: Area, geometry: "tuple[int, ...]", random: "Callable[[], int]") -> None:
        """`geometry` is the number of small slots and the sectors of each, then the same for the large slots."""
        self._area = area
        self._small, self._small_sectors, large, self._large_sectors = geometry
        self._random = random
        self._hashes = bytearray(self._small + large)  # of each slot's name; 0 if it is free
        self._open: dict[str, list[int]] = {}
        for first, end in ((0, self._small), (self._small, self._small + large)):
            unused = 0
            # The lowest free slot is always taken, so those that have ever been used come first.
            while first < end and unused < _UNUSED_SLOTS_AT_END:
                header = area.get(self._start(first))
                unused = 0 if header else unused + 1
                if header and header[_USED_BYTES]:
                    self._hashes[first] = _hash(area.payload())
                first += 1

    def names(self) -> "Iterator[str]":
        for slot in range(len(self._hashes)):
            if self._hashes[slot] and self._area.get(self._start(slot)):
                yield "".join(map(chr, self._area.payload()))  # whatever it holds

    def room(self) -> "tuple[int, int, int]":
        """Returns the free and the total bytes of the large slots, and the number of free small slots."""
        slot_bytes = (self._large_sectors - 1) * PAYLOAD_BYTES
        free_small = self._hashes[: self._small].count(b"\0")
        free_large = self._hashes.count(b"\0") - free_small
        return free_large * slot_bytes, (len(self._hashes) - self._small) * slot_bytes, free_small

    def size(self, name: str) -> int:
        file = self._find(name)
        return file[_SIZE_BYTES] if file else 0

    def read(self, name: str, offset: int, length: int) -> bytes:
        data = memoryview(bytearray(length))
        return bytes(data[: self.read_into(name, offset, data)])

    def read_into(self, name: str, offset: int, target: memoryview) -> int:
        file = self._find(name)
        if not file:
            raise OSError(errno.ENOENT)
        area, first = self._area, self._start(file[_SLOT]) + 1
        index, header = self._seek(file, first, offset)
        at, end = offset, min(offset + len(target), file[_SIZE_BYTES])
        while True:
            if header:
                begins = file[_LAST_MARK] = header[_MARK]
                file[_LAST_READ] = index
                if at < min(begins, end):
                    # What a bad sector held reads as zeros, which costs the journal only the entries that it touched.
                    at += _clear(target, at - offset, min(begins, end) - at)
                if (count := min(begins + header[_USED_BYTES], end) - at) > 0:
                    area.copy_payload(at - begins, count, target, at - offset)
                    at += count
            index += 1
            if at >= end or index >= file[_SECTORS]:
                return at - offset
            header = area.get(first + index, file[_SALT])

    def append(self, name: str, data: "bytes | memoryview") -> None:
        file = self._find(name) or self._create(name)
        start = self._start(file[_SLOT])
        new_sectors = (len(data) + PAYLOAD_BYTES - 1) // PAYLOAD_BYTES
        if start + file[_SECTORS] + new_sectors >= self._start(file[_SLOT] + 1):
            raise OSError(NO_SPACE)
        for at in range(0, len(data), PAYLOAD_BYTES):
            piece = memoryview(data)[at : at + PAYLOAD_BYTES]
            self._area.put(start + 1 + file[_SECTORS], file[_SALT], file[_SIZE_BYTES], piece)
            file[_SECTORS] += 1
            file[_SIZE_BYTES] += len(piece)

    def extend(self, name: str, pieces: "Iterable[bytes | memoryview]") -> None:
        for data in pieces:
            self.append(name, data)

    def remove(self, name: str) -> None:
        if file := self._find(name):
            self._area.put(self._start(file[_SLOT]), 0, 0, b"")
            self._hashes[file[_SLOT]] = 0
            del self._open[name]

    def _start(self, slot: int) -> int:
        """Returns the slot's first sector, which holds the name of its file."""
        return 1 + min(slot, self._small) * self._small_sectors + max(slot - self._small, 0) * self._large_sectors

    def _seek(self, file: "list[int]", first: int, offset: int) -> "tuple[int, tuple[int, ...] | None]":
        """Reads the data sector in which a read from `offset` begins, and returns its index and its header."""
        area, salt, index = self._area, file[_SALT], file[_LAST_READ]
        header = area.held(salt)
        if not header or header[_MARK] != file[_LAST_MARK]:
            header = area.get(first + index, salt)
        for _ in range(_STRIDES):
            if not (header and file[_SECTORS]):
                break
            if 0 <= offset - header[_MARK] <= header[_USED_BYTES]:
                return index, header
            usual_bytes = max(file[_SIZE_BYTES] // file[_SECTORS], 1)  # of a sector
            index = min(max(index + ((offset - header[_MARK]) // usual_bytes or 1), 0), file[_SECTORS] - 1)
            header = area.get(first + index, salt)
        return self._search(file, first, offset)

    def _search(self, file: "list[int]", first: int, offset: int) -> "tuple[int, tuple[int, ...] | None]":
        def starts_by_offset(index: int) -> bool:
            header = self._area.get(first + index, file[_SALT])
            return header is not None and header[_MARK] <= offset

        index = max(count_while(starts_by_offset, file[_SECTORS]) - 1, 0)
        return index, self._area.get(first + index, file[_SALT])

    def _find(self, name: str) -> "list[int] | None":
        area, wanted, slot = self._area, name.encode(), -1
        while name not in self._open:
            slot = self._hashes.find(bytes([_hash(wanted)]), slot + 1)
            if slot < 0:
                return None
            header = area.get(self._start(slot))
            if header and area.payload() == wanted:
                self._measure(name, slot, header[_MARK])
        return self._open[name]

    def _measure(self, name: str, slot: int, salt: int) -> None:
        """Opens a file by searching for its last sector, since its size is written nowhere else."""
        area, first = self._area, self._start(slot) + 1
        sectors = count_while(lambda at: area.get(first + at, salt), self._start(slot + 1) - first)
        last = sectors and area.get(first + sectors - 1, salt)
        if len(self._open) == _OPEN_FILES:
            self._open.clear()
        size_bytes = last[_MARK] + last[_USED_BYTES] if last else 0
        self._open[name] = [slot, salt, sectors, size_bytes, 0, 0]

    def _create(self, name: str) -> "list[int]":
        is_large = name.endswith(".wfm")
        slot = self._hashes.find(b"\0", self._small if is_large else 0)
        if slot < 0 or is_large != (slot >= self._small):
            raise OSError(NO_SPACE)
        salt = self._random() | 1
        self._area.put(self._start(slot), 0, salt, name.encode())
        self._hashes[slot] = _hash(name.encode())
        self._measure(name, slot, salt)
        return self._open[name]


def _clear(target: memoryview, at: int, count: int) -> int:
    if count:
        target[at : at + count] = bytes(count)
    return count


def _hash(name: bytes) -> int:
    check: int = crc32(name)
    return check % 255 + 1


class CardRing:
    """A stream of bytes, round and round. A sector's mark is its position: the count of those before it."""

    def __init__(self, area: Area, sectors: int) -> None:
        self._area = area
        self.sectors = sectors
        self._tail = memoryview(bytearray(PAYLOAD_BYTES))  # of the sector at `end`, which is not yet full
        self._tail_bytes = 0
        first = area.get(1)
        if first:
            self.end = first[_MARK] + count_while(lambda at: self._holds(first[_MARK] + at), sectors)
        else:  # it is empty, or the power failed as it wrapped
            last = area.get(sectors)
            self.end = last[_MARK] + 1 if last else 0

    def append(self, data: "bytes | memoryview") -> None:
        at = 0
        while at < len(data):
            count = min(PAYLOAD_BYTES - self._tail_bytes, len(data) - at)
            self._tail[self._tail_bytes : self._tail_bytes + count] = data[at : at + count]
            self._tail_bytes += count
            at += count
            if self._tail_bytes == PAYLOAD_BYTES:
                self.flush()

    def flush(self) -> None:
        tail, self._tail_bytes = self._tail[: self._tail_bytes], 0
        if tail:
            self.end += 1  # even if the write fails, or one bad sector would stop the ring for good
            self._area.put(1 + (self.end - 1) % self.sectors, 0, self.end - 1, tail)

    def read(self, position: int, offset: int, length: int) -> bytes:
        data = bytearray(length)
        self.read_into(position, offset, memoryview(data))
        return bytes(data)

    def read_into(self, position: int, offset: int, target: memoryview) -> int:
        """Fills the target, and returns its length. What is damaged, written over or not yet written reads as zeros."""
        area, at = self._area, 0
        position += offset // PAYLOAD_BYTES
        offset %= PAYLOAD_BYTES
        while at < len(target):
            count = min(PAYLOAD_BYTES - offset, len(target) - at)
            if position == self.end:
                held = max(min(self._tail_bytes - offset, count), 0)
                target[at : at + held] = self._tail[offset : offset + held]
            else:
                header = area.get(1 + position % self.sectors)
                held = max(min(header[_USED_BYTES] - offset, count), 0) if header and header[_MARK] == position else 0
                area.copy_payload(offset, held, target, at)
            at += held + _clear(target, at + held, count - held)
            position, offset = position + 1, 0
        return at

    def _holds(self, position: int) -> bool:
        header = self._area.get(1 + position % self.sectors)
        return header is not None and header[_MARK] == position
