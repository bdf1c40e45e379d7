"""Finds or makes the recorder's two files on a FAT card. After that FAT is never touched, so it cannot be torn."""

import vfs

from recorder_firmware.journal import Journal, summary_file, waveform_file
from recorder_shared import card_header
from recorder_shared.card import PAYLOAD_BYTES, Area, CardFiles, CardRing
from recorder_shared.card_header import Header
from recorder_shared.native import const
from recorder_shared.summary import rank

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from recorder_firmware.board import Storage
    from recorder_firmware.drivers.sd_card import SdCard

_MOST_SECTORS = const(4_190_000)  # a file's offsets must fit 31 bits
_SMALL_SECTORS = const(64)
_SMALL_SLOTS = const(1536)
_LARGE_SLOTS = const(768)
_ROOMY_SECTORS = const(8192)  # of a large slot, where the card allows, since later settings may want more
_PROBES = const(64)

# Places in the tuples that a file system returns
_ENTRY_NAME = const(0)  # ilistdir
_FILE_BYTES = const(6)  # stat
_BLOCK_BYTES = const(1)  # statvfs
_FREE_BLOCKS = const(4)

# What a file system asks of a block device
_IOCTL_SECTORS = const(4)
_IOCTL_SECTOR_BYTES = const(5)


class _Disk:
    """The card as FatFs sees it. Where a file lies is learnt from the sector that reading it fetches."""

    def __init__(self, card: "SdCard", sectors: int) -> None:
        self._card = card
        self._sectors = sectors
        self.last_read = 0

    def read(self, sector: int, data: "bytearray | memoryview") -> None:
        self.last_read = sector
        self._card.read(sector, data)

    def readblocks(self, first: int, data: bytearray) -> None:
        for at in range(0, len(data), 512):
            self.read(first + at // 512, memoryview(data)[at : at + 512])

    def writeblocks(self, first: int, data: bytearray) -> None:
        for at in range(0, len(data), 512):
            self._card.write(first + at // 512, memoryview(data)[at : at + 512])

    def ioctl(self, operation: int, _argument: int) -> int:
        return {_IOCTL_SECTORS: self._sectors, _IOCTL_SECTOR_BYTES: 512}.get(operation, 0)


def open_card(
    card: "SdCard", sectors: int, serial: str, record_sectors: int, random: "Callable[[], int]"
) -> "tuple[CardFiles, CardRing]":
    """Raises OSError, naming the cause. Nothing that is already on the card is overwritten."""
    disk: Any = _Disk(card, sectors)
    fat: Any = vfs.VfsFat(disk)  # type: ignore[abstract]
    try:
        names = [entry[_ENTRY_NAME].upper() for entry in fat.ilistdir("/")]
    except OSError:
        raise OSError("the card is not formatted as FAT32")  # noqa: B904

    def geometry(magic: bytes) -> "tuple[int, ...]":
        status = fat.statvfs("/")
        free = status[_FREE_BLOCKS] * (status[_BLOCK_BYTES] // 512) * 9 // 10
        if magic == card_header.RING_MAGIC:
            return 1, min(free, _MOST_SECTORS), 0, 0
        free = min(free // 2, _MOST_SECTORS)
        large_sectors = max(1 + record_sectors, min(free // 64, _ROOMY_SECTORS))
        small = min(free // 4 // _SMALL_SECTORS, _SMALL_SLOTS)
        large = min((free - small * _SMALL_SECTORS) // large_sectors, _LARGE_SLOTS)
        if large < 3 or small < 32:
            raise OSError("the card has too little room")
        return small, _SMALL_SECTORS, large, large_sectors

    sector = bytearray(512)
    found = []
    for name, magic in (
        (card_header.RECORDS_FILE, card_header.RECORDS_MAGIC),
        (card_header.RING_FILE, card_header.RING_MAGIC),
    ):
        if name not in names or not fat.stat(name)[_FILE_BYTES]:
            _make(fat, disk, name, Header(magic, random(), geometry(magic), serial))
        first = _locate(fat, disk, name)
        try:
            header = card_header.read(disk, first)
        except ValueError as error:
            raise OSError(str(error))  # noqa: B904
        if not header or header.magic != magic or header.sectors * 512 > fat.stat(name)[_FILE_BYTES]:
            raise OSError(f"the card's {name} is damaged; import the card, then format it")
        if header.serial != serial:
            raise OSError(f"the card is {header.serial}'s; import it, then format it")
        if magic == card_header.RECORDS_MAGIC and header.large_sectors <= record_sectors:
            raise OSError("the card was laid out for shorter records; import it, then format it")
        found.append((Area(card, first, header.seed, sector), header))
    (files_area, files_header), (ring_area, ring_header) = found
    return CardFiles(files_area, files_header.geometry, random), CardRing(ring_area, ring_header.small_sectors)


def move_records(flash: "Storage", card: CardFiles) -> None:
    """What was recorded while the card was away joins it, since only one journal is served."""
    old = Journal(flash)
    if not any(map(old.holds, old.numbers())):
        return
    for name in flash.names():
        if name.endswith(".cfg") and card.size(name) != flash.size(name):
            _copy(flash, name, card, name)
    new = Journal(card)
    for number in old.numbers():
        if old.holds(number):
            packed, last = old.summary(number), new.summary(new.next - 1)
            # After a power cut the card's last record may be this one: begun, with an early summary, or whole.
            is_begun = _start(last) == _start(packed) if last else new.next > 1 and not new.holds(new.next - 1)
            new.next += not is_begun
            if not (last and last == packed):
                _copy(flash, summary_file(number), card, summary_file(new.next - 1))
            if flash.size(waveform_file(number)):
                _copy(flash, waveform_file(number), card, waveform_file(new.next - 1))
            old.free(number)


def _start(packed: "bytes | None") -> "tuple[int, int]":
    """Returns a record's start and its clock's setting, which all of its summaries share."""
    _, start_ns, setting = rank(packed)
    return start_ns, setting


def _copy(source: "Storage", name: str, card: CardFiles, new_name: str) -> None:
    card.remove(new_name)
    for offset in range(0, source.size(name), 4 * PAYLOAD_BYTES):
        card.append(new_name, source.read(name, offset, 4 * PAYLOAD_BYTES))


def _make(fat: "Any", disk: _Disk, name: str, header: Header) -> None:
    """The header is written before the size, so a file that has a size is whole."""
    with fat.open(name, "wb") as file:

        class Start:
            def write(self, _sector: int, data: bytearray) -> None:
                file.write(data)

        header.write(Start(), 0)  # type: ignore[arg-type]
        file.seek(header.sectors * 512)  # FatFs allocates up to here


def _locate(fat: "Any", disk: _Disk, name: str) -> int:
    last = fat.stat(name)[_FILE_BYTES] // 512 - 1
    starts: set[int] = set()
    sector = bytearray(512)
    with fat.open(name, "rb") as file:
        for probe in range(_PROBES + 1):
            index = last * probe // _PROBES
            file.seek(index * 512)
            file.readinto(sector)
            starts.add(disk.last_read - index)
    if len(starts) != 1:
        raise OSError(f"the card's {name} is in pieces; import the card, then format it")
    return starts.pop()
