"""The first sector of each of a card's files, which says whose it is and how it is divided."""

import struct

from recorder_shared.card import Area

TYPE_CHECKING = False
if TYPE_CHECKING:
    from recorder_shared.card import Sectors

VERSION = 1
RECORDS_FILE = "RECORDS.BIN"
RECORDS_MAGIC = b"RSYNCREC"
RING_FILE = "RING.BIN"
RING_MAGIC = b"RSYNCRNG"

_LAYOUT = "<8sIIIII"  # magic, seed, then small slots, their sectors, large slots and theirs; the serial follows


class Header:
    """`geometry` is as `CardFiles` takes it. The ring's file is described as one small slot."""

    def __init__(self, magic: bytes, seed: int, geometry: "tuple[int, ...]", serial: str) -> None:
        self.magic = magic
        self.seed = seed
        self.geometry = geometry
        self.serial = serial
        self.small_slots, self.small_sectors, self.large_slots, self.large_sectors = geometry
        self.sectors = 1 + self.small_slots * self.small_sectors + self.large_slots * self.large_sectors

    def write(self, device: "Sectors", first: int) -> None:
        data = struct.pack(_LAYOUT, self.magic, self.seed, *self.geometry) + self.serial.encode()
        Area(device, first, 0, bytearray(512)).put(0, 0, VERSION, data)


def read(device: "Sectors", first: int) -> "Header | None":
    """Returns None if the sector is no header. Raises ValueError for a version that is not known."""
    area = Area(device, first, 0, bytearray(512))
    found = area.get(0)
    data = area.payload()
    if not found or data[: len(RECORDS_MAGIC)] not in (RECORDS_MAGIC, RING_MAGIC):
        return None
    version, _ = found
    if version != VERSION:
        raise ValueError(f"card version {version} is not known to this release")
    magic, seed, *geometry = struct.unpack_from(_LAYOUT, data)
    return Header(magic, seed, tuple(geometry), data[struct.calcsize(_LAYOUT) :].decode())
