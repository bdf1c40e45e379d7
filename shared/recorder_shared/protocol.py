"""The link's messages. docs/reference/protocol.md gives the layouts and the order of a pull."""

from hashlib import sha256

VERSION = 1

MAX_REQUEST_BYTES = 128
MAX_FEED_BYTES = 240  # so that a UART's buffer holds the whole frame
MAX_FEED_FRAMES = 128
MAX_PIECE_BYTES = 512
MAX_REPLY_BYTES = 4 + MAX_PIECE_BYTES

# Requests, and the struct format of each
HELLO = 0x01
WITH_NEWS = b"\x01"  # its first byte, from a host that would hear of each record as it closes
WITH_NOTICES = b"\x01"  # its second, from one that would hear of onsets and alarms
LIST = 0x02
LIST_LAYOUT = "<I"  # first record number of interest
READ = 0x03
READ_LAYOUT = "<BIIIHH"  # source, record number, check, offset, length, bytes a piece
SPAN_LAYOUT = "<IH"  # any further offsets and lengths, in rising order
MAX_SPANS = 12
# Commands change a board, and a signature follows their fields
FREE = 0x04
FREE_LAYOUT = "<II"  # record number, check
CALIBRATE = 0x05
CALIBRATE_LAYOUT = "<B"  # 1 to make this pulse the baseline
SET_CLOCK = 0x06
SET_CLOCK_LAYOUT = "<IqI"  # the setting that was measured, the step in ns, its error in microseconds
DRAFT = 0x07  # u16 offset, then that part of a configuration
CONFIGURE = 0x08
CONFIGURE_LAYOUT = "<I"  # the draft's id
REPL = 0x09
TEST = 0x0A
TEST_LAYOUT = "<B"  # the mode to restart in
FEED = 0x0B
FEED_LAYOUT = "<IB"  # the first frame's number, the bytes of a sample; the samples follow
BURST = 0x0C
BURST_LAYOUT = "<IHH"  # a square wave's start and half period in ms, and its cycles
TEST_ALARM = 0x0D
TEST_ALARM_LAYOUT = "<BH"  # a bit for each level to pretend, and the seconds for which the relay is on

# Replies have the top bit set, so that an echo on the line is never taken for a request.
FIRST_REPLY = 0x80
STATUS = 0x81
STATUS_LAYOUT = "<I12sIBB"  # configuration id, challenge, records ever lost, recording, length of the serial
ENTRY = 0x82
ENTRY_LAYOUT = "<BII"  # state, record number, waveform bytes; the summary follows
DATA = 0x83  # offset, then bytes
LAST_DATA = 0x84
DONE = 0x85  # the next challenge
NEWS = 0x86  # as ENTRY, ahead of a frame of any answer
NOTICE = 0x87  # likewise, and ahead of NEWS
REFUSED = 0xFF  # reason, then the current challenge

# READ's sources
WAVEFORM = 1
CONFIGURATION = 2
LOGBOOK = 3
RING = 4
# Reports are made afresh for each new check
TIME = 5
HEALTH = 6
TRACE = 7
ALARM = 8  # the last notice in a record

# TEST's modes
LIVE = 0
FED = 1
LOOPED_BACK = 2

# ENTRY's states
NO_MORE = 0
RECORD = 1
DAMAGED = 2
VACANT = 3  # nothing up to this number; ask again from the next

# REFUSED's reasons
BAD_VERSION = 1
BAD_REQUEST = 2
NOT_FOUND = 3
BAD_SIGNATURE = 4
STORAGE_FAULT = 5
NO_COIL = 6
BAD_CONFIGURATION = 7  # the cause follows the challenge
BUSY = 8

CHALLENGE_BYTES = 12
KEY_BYTES = 32
SIGNATURE_BYTES = 16


def signature(key: bytes, challenge: bytes, kind: int, payload: bytes) -> bytes:
    """HMAC-SHA-256 (RFC 2104), cut to 16 bytes. MicroPython ships no hmac module."""
    block = key + bytes(64 - len(key))
    inner = sha256(bytes(byte ^ 0x36 for byte in block) + challenge + bytes([kind]) + payload).digest()
    outer: bytes = sha256(bytes(byte ^ 0x5C for byte in block) + inner).digest()
    return outer[:SIGNATURE_BYTES]
