"""A signal that counts the true time, so that each sample of a record says when it was taken."""

import numpy as np
import obspy

START_S = int(obspy.UTCDateTime("2026-12-24T00:00:00").timestamp)
RAMP = 100_000  # counts a second


def with_ramp(signal):
    """In place of the last channel."""

    def ramped(times_s):
        return np.column_stack([signal(times_s)[:, :2], RAMP * times_s])

    return ramped


def all_pulled(cli, pico):
    """Each record's JSON, with the traces of its ramp."""
    network = pico.folder.parent / "network"
    records = cli("pull", pico.port, "--network", network, "--json").json["records"]
    return [(record, obspy.read(network / record["waveform"]).select(channel="EHE")) for record in records]


def pulled(cli, pico):
    return all_pulled(cli, pico)[0]


def worst_error_s(stream, start_s=START_S):
    return max(
        abs(trace.times() + (trace.stats.starttime - start_s).timestamp - trace.data / RAMP).max() for trace in stream
    )


def is_unbroken(stream, rate_hz=250):
    return len(stream) == 1 and np.all(abs(np.diff(stream[0].data) - RAMP / rate_hz) <= 1)
