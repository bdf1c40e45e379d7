"""What a board wrote or says: summaries, waveforms, its journal, its card, and its replies."""

import io
import json
import struct
from contextlib import suppress

from hil_tests.fuzzing import SEPARATOR, Target
from hil_tests.fuzzing.samples import booted, new_network, recorded, transcript
from recorder_shared import frames, protocol, waveform
from recorder_shared.card import PAYLOAD_BYTES, Area, CardFiles
from recorder_shared.card_header import RECORDS_FILE, RECORDS_MAGIC, Header
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.serialising import to_json
from recorder_sync.events.sorting import sort_records
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.integrity import check_network
from recorder_sync.network.stored import unpack_summary
from recorder_sync.recorders.boards.card import Card
from recorder_sync.recorders.boards.fat import first_sectors
from recorder_sync.recorders.haul import haul_of
from recorder_sync.recorders.link.pull import Pull
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport
from test_support.bench import KEY, MemorySectors

_ENTRY = "<BBH"  # file, kind, sequence
_SECTOR = "<BII"  # index, salt, mark
_GEOMETRY = 8, 12, 4, 20


def _framed_files():
    return {name: data for name, data in sorted(recorded().storage.files.items()) if not name.endswith(".cfg")}


def _entries(ending=""):
    return [
        (number, frame)
        for number, (name, data) in enumerate(_framed_files().items())
        if name.endswith(ending)
        for frame in frames.Reader(len(data)).feed(data)
    ]


def _unpacked(data, layout):
    size = struct.calcsize(layout)
    return [(*struct.unpack_from(layout, each), each[size:]) for each in data.split(SEPARATOR) if len(each) >= size]


def _joined(entries):
    return SEPARATOR.join(struct.pack(_ENTRY, file, each.kind, each.sequence) + each.payload for file, each in entries)


def _summary(data):
    with suppress(ValueError):
        assert len(unpack_summary(data).pack()) == len(data)


def _waveform(data):
    entries = b"".join(frames.encode(waveform.JOURNAL_VERSION, *entry[1:]) for entry in _unpacked(data, _ENTRY)[:50])
    assert len(waveform.unpack(entries, 1)[0][0]) <= waveform.MAX_RECORD_FRAMES + waveform.CHUNK_FRAMES


def _use(network, visit):
    """What was let in must not spoil the store, nor anything that is computed from it."""
    assert check_network(network.folder).problems == ()
    sort_records(network, Reporter())
    to_json({"notes": [[str(note), note] for note in visit.notes]})
    text = to_json(haul_of(network, choose_method(network), [visit], [], Reporter()))
    json.dumps(json.loads(text), allow_nan=False)


def _journal(data):
    names = list(_framed_files())
    files = {name: held for name, held in recorded().storage.files.items() if name not in names}
    for number, *entry in _unpacked(data, _ENTRY)[:50]:
        name = names[number % len(names)]
        files[name] = files.get(name, b"") + frames.encode(waveform.JOURNAL_VERSION, *entry)
    crowded = booted(files, sum(map(len, files.values())) + 100)
    while crowded.recorder.step():
        pass  # it ranks the records, to make room
    with new_network() as network:
        _use(network, booted(files).pull(network))


class _Parrot:
    """Answers each request with the next replies, whatever was asked, and in the end repeats the last for ever."""

    def __init__(self, replies):
        self.now_s = 0.0
        self._replies, self._sequence, self._is_asked = replies or [(0, b"")], 0, False

    def write(self, data):
        self._sequence, self._is_asked = frames.Reader(len(data)).feed(data)[0].sequence, True

    def read(self, _size):
        self.now_s += 0.2
        if not self._is_asked:
            return b""
        kind, payload = self._replies.pop(0) if len(self._replies) > 1 else self._replies[0]
        self._is_asked = kind == protocol.DATA
        return frames.encode(protocol.VERSION, kind, self._sequence, payload)


def _replies(data):
    port = _Parrot(_unpacked(data, "<B"))
    with new_network() as network:
        session = Session(Transport(port, clock=lambda: port.now_s), recorded().host_time_ns)
        _use(network, Pull(session, "fuzz://", network, Reporter(), KEY).run())


def _reply_seeds():
    replies = [bytes([kind]) + payload for kind, payload in transcript()[1]]
    return [SEPARATOR.join(replies), SEPARATOR.join(replies[:2])]


def _card(data):
    device = MemorySectors()
    for index, salt, mark, payload in _unpacked(data, _SECTOR):
        Area(device, 0, 0, bytearray(512)).put(index, salt, mark, payload[:PAYLOAD_BYTES])
    image = io.BytesIO(b"".join(device.get(index, bytes(512)) for index in range(256)))
    with suppress(RecorderSyncError):
        card = Card({RECORDS_FILE: (image, 0)}, "card")
        card.logbook()
        for entry in card.entries():
            next(card.waveform(entry, 0), None)
        card.configuration(recorded().setup.config.id)


def _card_seeds():
    puts = []

    class Noted(Area):
        def put(self, index, salt, mark, data):
            puts.append(struct.pack(_SECTOR, index, salt, mark) + bytes(data))
            super().put(index, salt, mark, data)

    area = Noted(device := MemorySectors(), 0, 0, bytearray(512))
    Header(RECORDS_MAGIC, 0, _GEOMETRY, "serial").write(device, 0)
    area.put(0, 0, area.get(0)[0], area.payload())
    files = CardFiles(area, _GEOMETRY, lambda: 7)
    for name, data in recorded().storage.files.items():
        files.append(name, data[:60])
    return [SEPARATOR.join(puts)]


def _fat(data):
    first_sectors(io.BytesIO(data[:510].ljust(510, b"\0") + b"\x55\xaa" + data[512:]))


def _fat_seeds():
    fat16 = struct.pack("<11xHBHBH3xH30x3s", 512, 1, 1, 1, 16, 1, b"FAT")
    fat32 = struct.pack("<11xHBHBH3xH12xI4xI34x3s", 512, 1, 1, 1, 0, 0, 1, 2, b"FAT")
    rest = struct.pack("<III500x11s15xH4x", 0, 0, 2, b"RECORDS BIN", 3)
    return [boot.ljust(512, b"\0") + rest for boot in (fat16, fat32)]


TARGETS = {
    "summary": Target(_summary, lambda: [frame.payload for _, frame in _entries(".sum")], 100),
    "waveform": Target(_waveform, lambda: [_joined(_entries("2.wfm"))], 50),
    "journal": Target(_journal, lambda: [_joined(_entries()), _joined(_entries((".sum", ".log")))], 10),
    "replies": Target(_replies, _reply_seeds, 25),
    "sd_card": Target(_card, _card_seeds, 60),
    "fat": Target(_fat, _fat_seeds, 50),
}
