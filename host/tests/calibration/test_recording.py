"""The tables and waveform files that `pulse` reads."""

import numpy as np
import obspy
import pytest

from test_support.signals import START, digitise, traces
from test_support.swings import COUNTS_PER_M_S, RATE, SECONDS, swings


def csv(header, *columns, separator=","):
    return header + "\n" + "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lambda counts: csv("time_s,volts", SECONDS, counts * 1e-6), ""),
        (lambda counts: csv("Time (ms);Z", 5 * np.arange(len(counts)), counts, separator=";").replace(".", ","), ""),
        (lambda counts: csv("time,n,z", [START + each for each in SECONDS], range(len(counts)), counts), "--column z"),
        (lambda counts: csv("Time,Channel A\n(ms),(mV)", 5 * np.arange(len(counts)), counts), ""),
        (lambda counts: csv("t,a,b\nms,V,V", 5 * np.arange(len(counts)), SECONDS, counts), "--column b"),
        (lambda counts: "```\n" + csv("t,z", SECONDS, counts) + "```\n", ""),
        (lambda counts: csv("z", counts), "--rate 200"),
        (lambda counts: "\n".join(map(str, counts)), "--rate 200"),
    ],
)
def test_tables_of_many_shapes(cli, write, text, options):
    (mean,) = cli("pulse", write("a.csv", text(swings())), *options.split(), "--json").json["means"]
    assert (mean["count"], mean["natural_hz"], mean["damping"]) == pytest.approx((2, 2, 0.7), rel=0.003)


def test_a_waveform_file_and_a_known_current_give_times_and_the_sensitivity(cli, tmp_path):
    traces(digitise(np.column_stack([swings(), 0 * SECONDS])), rate=RATE).write(tmp_path / "a.mseed", format="MSEED")
    drive = ["--motor-n-a", "0.2", "--mass-kg", "2", "--current-ma", "2"]
    found = cli("pulse", tmp_path / "a.mseed", *drive, "--json").json
    on, off = found["pulses"]
    assert [obspy.UTCDateTime(each["time"]) - START for each in (on, off)] == pytest.approx([2, 13], abs=0.002)
    assert on["size"] > 0 > off["size"]
    assert found["means"][0]["sensitivity"] == pytest.approx(COUNTS_PER_M_S, rel=0.003)
    assert found["warnings"] == ["no pulse is found in XX.AAA..HHN"]
    assert "counts per m/s" in cli("pulse", tmp_path / "a.mseed", "--column", "hhz", *drive).out
    assert "needs all of" in cli("pulse", tmp_path / "a.mseed", *drive[:2]).error
    assert "has no 'BHZ'" in cli("pulse", tmp_path / "a.mseed", "--column", "BHZ").error


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b\n1,2\n", "", "--column NAME; its headers are 'a', 'b'"),
        ("a,b\n1,2\n", "--column c", "'c'"),
        ("z\n1\n2\n", "", "--rate"),
        ("1\n2\n", "", "--rate"),
        ("t,z\n0,1\n0.1,x\n", "", "line 3"),
        ("t,z\n0,1\n,2\n0.2,3\n", "", "line 3: has no time"),
        ("t,z\n0,1\n0.1,2\n0.1,3\n", "", "not evenly spaced"),
        ("z\n" + "5\n" * 100, "--rate 100", "no pendulum's swing"),
        ("", "--rate 100", "a.csv"),
    ],
)
def test_a_mistake_is_named(cli, write, text, options, cause):
    assert cause in cli("pulse", write("a.csv", text), *options.split()).error
