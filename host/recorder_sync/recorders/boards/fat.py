"""Finds where files begin in an image of a FAT16 or FAT32 card.

A recorder's files each lie in one piece, so their first sectors are all that is needed to read them.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

_SECTOR = 512
_MOST_CLUSTERS = 2048  # of a root folder, so that a damaged chain ends


def first_sectors(image: BinaryIO) -> dict[str, int] | None:
    """Returns the first sector of each file in the root folder, by short name, or None if the image holds no FAT."""
    table = _read(image, 0, 1)
    partitions = [struct.unpack_from("<I", table, 454 + 16 * number)[0] for number in range(4)]
    return next((_files(image, start) for start in (0, *partitions) if _is_fat(_read(image, start, 1))), None)


def _read(image: BinaryIO, sector: int, count: int) -> bytes:
    image.seek(sector * _SECTOR)
    return image.read(count * _SECTOR).ljust(count * _SECTOR, b"\0")


def _is_fat(boot: bytes) -> bool:
    return boot[510:] == b"\x55\xaa" and boot[11:13] == b"\0\2" and b"FAT" in (boot[54:57], boot[82:85])


def _files(image: BinaryIO, start: int) -> dict[str, int]:
    """Reads the root folder of the file system that begins at sector `start`."""
    boot = _read(image, start, 1)
    cluster_sectors, reserved, tables, root_entries, table_sectors = struct.unpack_from("<BHBH3xH", boot, 13)
    long_table_sectors, root_cluster = struct.unpack_from("<I4xI", boot, 36)
    root = start + reserved + tables * (table_sectors or long_table_sectors)
    data = root + root_entries // 16

    def chain(cluster: int) -> Iterator[bytes]:
        for _ in range(_MOST_CLUSTERS):
            if not 2 <= cluster < 0x0FFFFFF7:
                return
            yield _read(image, data + (cluster - 2) * cluster_sectors, cluster_sectors)
            links = _read(image, start + reserved + cluster // 128, 1)
            cluster = struct.unpack_from("<I", links, cluster % 128 * 4)[0] & 0x0FFFFFFF

    folder = _read(image, root, data - root) if table_sectors else b"".join(chain(root_cluster))
    files = {}
    for name, kind, attributes, high, low in struct.iter_unpack("<8s3sB8xH4xH4x", folder):
        if name[0] == 0:
            break
        cluster = low if table_sectors else high << 16 | low
        if name[0] != 0xE5 and not attributes & 0x18 and cluster >= 2:
            files[(name.strip() + b"." + kind.strip()).decode("latin-1")] = data + (cluster - 2) * cluster_sectors
    return files
