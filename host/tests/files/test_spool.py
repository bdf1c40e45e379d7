"""Samples that are kept in a scratch file."""

import tempfile
from pathlib import Path

import numpy as np
import obspy
import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.seismic import read_tracks
from recorder_sync.files.spool import Spool, Spooled, Track


@pytest.mark.parametrize("kind", ["<i2", ">i4", "<f8"])
def test_every_slice_of_interleaved_extents_is_that_of_an_array(kind):
    spool, samples = Spool(), np.arange(12).astype(kind)
    ours, other = Spooled(spool, samples.dtype), Spooled(spool, samples.dtype)
    for piece in np.split(samples, [1, 5, 5, 9]):
        ours.extend(piece)
        other.extend(-piece)
    assert (len(ours), ours[:].dtype) == (12, samples.dtype)
    for first in range(-14, 15):
        for end in range(-14, 15):
            assert ours[first:end].tolist() == samples[first:end].tolist()


def test_masked_samples_become_nan():
    track = Track.spooled(obspy.Trace(np.ma.masked_equal([1, 2, 3], 2)), Spool())
    np.testing.assert_array_equal(track.data[:], [1, np.nan, 3])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_not_blamed_on_the_file(monkeypatch, tmp_path):
    obspy.read().write(tmp_path / "sound.mseed", "MSEED")
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: open("/dev/full", "r+b", buffering=0))  # noqa: SIM115
    with pytest.raises(RecorderSyncError, match=r"^[^:]*: cannot hold a scratch copy .* No space left .* set TMPDIR"):
        read_tracks(tmp_path / "sound.mseed", Spool(), Reporter())
