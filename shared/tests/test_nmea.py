import pytest

from recorder_shared.kernels.nmea import Sentences

STREAM = (
    b"SV,2*00\r\n$GPGSV,1*00\r\n$GNRMC,one*00\r\n\xff$GPG$GPGGA,two*00\r\n$G\n$GPRMC,"
    + b"9" * 200
    + b"\n$GPRMC,three\n"
)


@pytest.mark.parametrize("step", [1, 7, 49])
def test_only_whole_rmc_and_gga_sentences_come_out_of_a_ring_that_wraps(step):
    ring, found = bytearray(50), []
    sentences = Sentences(ring)
    for count, byte in enumerate(STREAM, 1):
        ring[(count - 1) % 50] = byte
        while (count % step == 0 or count == len(STREAM)) and (sentence := sentences.next_before(count % 50)):
            found.append(sentence)
    assert found == [b"GNRMC,one*00\r", b"GPGGA,two*00\r", b"GPRMC,three"]
