import hmac
import json
import struct
from array import array

import crcmod.predefined
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recorder_shared import frames, protocol, pulse, summary, timing, waveform
from recorder_shared.config import Config, ConfigError
from recorder_shared.kernels import MISSING, rice
from test_support.bench import make_setup, record
from test_support.signals import FULL_SCALE, START, burst, noise

crc32 = crcmod.predefined.mkCrcFun("crc-32")  # independent of zlib's and of MicroPython's
samples = st.one_of(
    st.integers(MISSING, FULL_SCALE - 1), st.integers(-3, 3), st.sampled_from([MISSING, -FULL_SCALE, FULL_SCALE - 1])
)


@pytest.mark.parametrize("name", ["cpython", "micropython", "micropython-arm"])
def test_the_documented_frame(run_on, name):
    code = "from recorder_shared import frames; print(list(frames.encode(1, 2, 7, bytes([5, 0, 0, 0]))))"
    check = struct.pack("<I", crc32(bytes.fromhex("01020700 05000000")))
    assert bytes(run_on(name, code)) == bytes.fromhex("00 04010207 0205 01 01 05") + check + b"\0"


@given(st.one_of(st.binary(max_size=600), st.integers(240, 520).map(lambda n: b"\xff" * n)), st.binary(max_size=900))
def test_a_frame_is_found_after_any_rubbish_however_the_bytes_arrive(payload, rubbish):
    stream = rubbish + frames.encode(1, 9, 0x1234, payload)
    reader = frames.Reader(600)
    found = [frame for at in range(0, len(stream), 7) for frame in reader.feed(stream[at : at + 7])]
    assert [(each.version, each.kind, each.sequence, each.payload) for each in found] == [(1, 9, 0x1234, payload)]


def test_no_flipped_bit_passes_or_costs_the_next_frame():
    first, second = frames.encode(1, 3, 1, bytes(range(40))), frames.encode(1, 3, 2, b"next")
    for bit in range(8, 8 * len(first)):
        spoilt = bytearray(first)
        spoilt[bit // 8] ^= 1 << bit % 8
        assert [frame.payload for frame in frames.Reader(64).feed(bytes(spoilt) + second)] == [b"next"]


def test_a_frame_beyond_the_limit_is_dropped():
    reader = frames.Reader(64)
    assert reader.feed(frames.encode(1, 1, 1, b"x" * 500)) == []
    assert reader.damaged == 1


def test_the_signature_is_hmac_sha256():
    key = bytes(range(32))
    assert protocol.signature(key, b"challenge", 4, b"body") == hmac.digest(key, b"challenge\x04body", "sha256")[:16]


def test_the_documented_rice_code():
    # Too short to judge predictors, so: no prediction and k = 0. Steps 0, 1, -2 become 0, 2, 3: 1 001 0001.
    packed = bytearray(rice.worst_bytes(4))
    used = rice.encode(array("i", [5, 5, 6, 4]), 0, 4, packed, 0)
    assert packed[:used] == bytes.fromhex("06008000 22 91")


@given(st.lists(samples, min_size=1, max_size=256), st.integers(0, 255))
def test_compression_is_lossless_from_any_place_in_the_ring(values, turn):
    turn %= len(values)
    packed = bytearray(rice.worst_bytes(len(values)))
    used = rice.encode(array("i", values), turn, len(values), packed, 0)
    assert rice.decode(bytes(packed[:used]), 0, len(values)) == (array("i", values[turn:] + values[:turn]), used)


@given(st.binary(max_size=200))
def test_a_chunk_of_nonsense_is_counted_or_stays_within_24_bits(payload):
    entry = frames.encode(waveform.JOURNAL_VERSION, waveform.CHUNK_ENTRY, 0, payload)
    (decoded,), damaged = waveform.unpack(entry, 1)
    assert damaged == (len(decoded) == 0)
    assert all(MISSING <= value < FULL_SCALE for value in decoded)


def test_the_largest_summary_fits_256_bytes_and_reads_back():
    signal = noise(60, 1, channels=3) + sum(burst(60, 10 + 5 * n, 5, 30 * 20**n) for n in range(5))
    (found,) = record(signal)
    assert (len(found.segments), len(found.channels)) == (4, 3)
    assert found.flags & summary.MORE_ONSETS
    assert found.segments[-1].peaks[0].counts == pytest.approx(30 * 20**4, abs=10)
    assert len(found.pack()) <= 256
    assert summary.unpack(found.pack()).pack() == found.pack()
    for length in range(len(found.pack())):
        with pytest.raises(ValueError, match="summary"):
            summary.unpack(found.pack()[:length])
    with pytest.raises(ValueError, match="version 2"):
        summary.unpack(b"\2" + found.pack()[1:])


@given(st.integers(1, 3), st.integers(1, summary.MAX_SEGMENTS), st.booleans(), st.data())
def test_a_record_is_ranked_by_the_fields_that_were_packed(channels, segments, is_test, data):
    row = st.lists(st.integers(0, 2**24 - 1), min_size=channels, max_size=channels)
    counts = [data.draw(row) for _ in range(segments)]
    found, largest = summary.Summary(), 2**32 - 1
    found.start_ns, found.timing = START.ns, timing.Timing(timing.GPS, timing.TEST * is_test, largest, 77, -1)
    found.channels = [summary.Background(-1, largest, largest, None)] * channels
    for each in counts:
        found.segments.append(summary.Segment(largest, [summary.Peak(one, 255, 9, largest, 9) for one in each]))
    assert summary.rank(found.pack()) == (0 if is_test else max(map(max, counts)), START.ns, 77)


def test_a_pulse_and_a_missing_summary_rank_lowest():
    found = pulse.PulseSummary()
    found.start_ns, found.timing.setting, found.channels = START.ns, 77, [pulse.Check()]
    found.channels[0].peak_counts = 5000
    assert summary.rank(found.pack()) == (0, START.ns, 77)
    assert summary.rank(None) == summary.rank(b"short") == (0, 0, 0)


def changed(**changes):
    document = json.loads(make_setup(3).data)
    for key, value in changes.items():
        (document if key in document else document["settings"])[key] = value
    return json.dumps(document).encode()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"on_ratio": 2, "off_ratio": 3}, r"off_ratio \(3\) must be below on_ratio \(2\)"),
        ({"sta_s": 5, "lta_s": 4}, "sta_s"),
        ({"band_high_hz": 45}, "band_high_hz"),
        ({"votes": 1.5}, "whole number"),
        ({"coda_s": "long"}, "coda_s is long"),
        ({"warm_up_s": 11}, "warm_up_s"),
        ({"pre_event_s": 60}, "bytes"),
        ({"on_ration": 3}, "no setting 'on_ration'"),
        ({"rate_microhz": 10**7}, "rate_microhz"),
        ({"vertical": 3}, "vertical"),
        ({"wood_anderson_q15": []}, "one to three"),
        ({"format_version": 2}, "version 2"),
    ],
)
def test_a_bad_configuration_is_refused_with_its_cause(changes, cause):
    with pytest.raises(ConfigError, match=cause):
        Config(changed(**changes))


def test_the_board_refuses_crossed_thresholds_too(run_on, tmp_path):
    code = """
import json, sys
from recorder_shared.config import Config, ConfigError
try:
    Config(open(sys.argv[-1], "rb").read())
except ConfigError as error:
    print(json.dumps(str(error)))
"""
    (tmp_path / "config").write_bytes(changed(on_ratio=2, off_ratio=3))
    assert "off_ratio" in run_on("micropython-arm", code, tmp_path / "config")
