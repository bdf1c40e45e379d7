"""The kernels on the emulated Pico, compiled and as viper, and its lower clocks."""

import json
import struct
from array import array

import numpy as np
import pytest

from recorder_shared import frames, summary, timing, waveform
from recorder_sync.compiler.machine_code import SWITCH
from recorder_sync.instrument.setup import read_setup
from recorder_sync.recorders.link.ring import live_stretch
from test_support.bench import KEY, Bench
from test_support.pico.gps import Gps
from test_support.pico.ramp import START_S, pulled, with_ramp, worst_error_s
from test_support.pico.stations import installed_pico, new_card, notes, shaking

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("emulator")]


def every_frame(session):
    """All that the board has sampled since it started, from its card's ring."""
    head_bytes = struct.calcsize(waveform.STRETCH_LAYOUT) + timing.BYTES
    channels = [array("i") for _ in range(3)]
    for frame in frames.Reader(10_000).feed(session.ring(0, json.loads(session.health())["ring"][1])):
        for channel, chunk in zip(channels, waveform.unpack_chunk(frame.payload[head_bytes:], 3), strict=True):
            channel.extend(chunk)
    return np.array(channels, np.int32).T.copy()


@pytest.mark.parametrize("compiler", ["on", "off"])
def test_a_pico_s_record_is_the_host_s_byte_for_byte(tmp_path, monkeypatch, compiler):
    def signal(times_s):
        return shaking(18, decay_s=1)(times_s) + shaking(20, 3e7)(times_s)  # a later onset, far beyond the rails

    monkeypatch.setenv(SWITCH, compiler)
    entry = {"trigger": {"coda_s": 0.3, "pre_event_s": 2}}
    with installed_pico(tmp_path, entry, signal=signal, card=new_card(tmp_path)) as pico:
        assert ("/recorder/a/viper" in pico.flash.files()) == (compiler == "off")
        with pico.run(30).session() as session:
            (entry,) = session.entries()
            journal, samples = b"".join(session.waveform(entry, 0)), every_frame(session)
    bench = Bench(samples, 250, setup=pico.setup).play()
    (ours,), theirs = bench.summaries(), summary.unpack(entry.packed_summary)
    assert (len(theirs.segments), theirs.segments[1].peaks[0].flags & summary.CLIPPED) == (2, summary.CLIPPED)
    ours.start_ns, ours.timing = theirs.start_ns, theirs.timing  # the one thing that the samples do not tell
    assert ours.pack() == entry.packed_summary
    assert bench.storage.files["00000001.wfm"] == journal


def test_a_configuration_from_release_0_1_0_with_its_one_filter_keeps_time(cli, tmp_path):
    with installed_pico(tmp_path, signal=with_ramp(shaking(12)), gps=Gps(START_S)) as pico:
        document = json.loads(pico.setup.data)
        del document["hardware"]["stages_q18"]
        pico.install(old := read_setup(json.dumps(document).encode()), KEY)
        _, stream = pulled(cli, pico.run(24))
        with pico.session() as session:
            assert session.hello().config_id == old.config.id
            assert live_stretch(session.trace(1), old)
    assert worst_error_s(stream) < 0.001


def test_a_slow_clock_keeps_time_and_gives_way_to_usb(cli, tmp_path):
    parts = {"signal": with_ramp(shaking(20)), "gps": Gps(START_S), "card": new_card(tmp_path)}
    with installed_pico(tmp_path, {"clock_mhz": 48}, **parts) as pico:
        with pico.run(21).session(pico.uart_url) as session:
            assert (json.loads(session.health())["clock_mhz"], pico.clock_hz) == (48, 48e6)
        pico.has_usb_power = True
        pico.run(1)
        assert pico.boots == 1  # it is still recording
        _, stream = pulled(cli, pico.run(20))
        assert (pico.health()["clock_mhz"], pico.boots) == (56, 2)
        assert ("start", "USB was plugged in, and needs a faster clock") in notes(pico)
    assert (len(stream), worst_error_s(stream) < 0.001) == (1, True)


@pytest.mark.parametrize(("compiler", "clock_mhz"), [("on", 64), ("off", 125)])
def test_configure_says_if_the_clock_is_ignored(cli, tmp_path, monkeypatch, compiler, clock_mhz):
    monkeypatch.setenv(SWITCH, compiler)
    with installed_pico(tmp_path, card=new_card(tmp_path)) as pico:
        file = tmp_path / "network/network.toml"
        file.write_text(file.read_text().replace("[[recorder]]", "[[recorder]]\nclock_mhz = 64"))
        done = cli("configure", pico.run(8).port, "--network", file.parent, "--wait", 120, "--json")
        health = cli("health", pico.port, "--network", file.parent, "--json").json
    assert (done.json["state"], health["health"]["clock_mhz"]) == ("applied", clock_mhz)
    assert ("ignores clock_mhz" in done.err) == (compiler == "off")


def test_a_board_without_its_card_keeps_the_full_clock(tmp_path):
    with installed_pico(tmp_path, {"clock_mhz": 64, "card": True}) as pico:
        health = pico.run(6).health()
    assert (health["storage"], health["clock_mhz"]) == ("flash", 125)
