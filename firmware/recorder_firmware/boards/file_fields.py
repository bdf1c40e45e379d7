"""The places in the plain tuples that MicroPython's file systems return."""

from recorder_shared.native import const

# ilistdir
ENTRY_NAME = const(0)

# stat
FILE_BYTES = const(6)

# statvfs. A block is a cluster on FAT.
BLOCK_BYTES = const(1)
TOTAL_BLOCKS = const(2)
FREE_BLOCKS = const(4)
