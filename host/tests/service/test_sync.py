"""A watching host has each summary as its record closes. tools/bench_link.py says how soon."""

import struct
import subprocess
import sys
import time

from recorder_shared import protocol
from recorder_sync.base.progress import Reporter
from recorder_sync.recorders.link.pull import Pull
from test_support.bench import KEY, Bench
from test_support.pico.stations import installed_model, shaking
from test_support.signals import noise, quake

TWO_SHOCKS = noise(120, channels=3) + quake(120, 10, 1e6) + quake(120, 90, 3000, decay_s=1)


def test_a_record_cuts_a_watch_short(network):
    bench = Bench(TWO_SHOCKS).play(12)
    bench.to_host = lambda data: (bench.now_s > 3 and bench.play(80), data)[1]
    visit = Pull(bench.session(), "bench://", network, Reporter(), KEY).run(watch_s=600)
    assert (len(visit.new), visit.freed, visit.has_more, visit.errors) == (1, 1, False, [])
    assert bench.now_s < 10


def test_a_summary_overtakes_the_waveform_that_is_on_the_line(network):
    bench, states = Bench(TWO_SHOCKS).play(80), []

    def close_a_record_in_mid_transfer(data):
        states.append([record.waveform_state for record in network.store.records()])
        if bench.bytes_to_host > 5000 and states[-1]:
            bench.play(120)
        return data

    bench.to_host = close_a_record_in_mid_transfer
    visit = Pull(bench.session(), "bench://", network, Reporter(), KEY).run(watch_s=0)
    assert ["pending", "pending"] in states
    assert (len(visit.new), visit.freed, visit.has_more) == (2, 1, True)
    assert bench.pull(network).freed == 1
    assert [record.waveform_state for record in network.store.records()] == ["whole", "whole"]


def test_one_request_fills_several_holes():
    bench = Bench(noise(1))
    transport, data = bench.transport(), bench.setup.data
    request = struct.pack("<BIIIHH", protocol.CONFIGURATION, 0, bench.setup.config.id, 3, 10, 8)
    transport.send(protocol.READ, request + struct.pack("<IHIH", 100, 2, len(data) - 1, 9))
    replies = [
        (reply.kind, *struct.unpack_from("<I", reply.payload), reply.payload[4:])
        for reply in iter(transport.receive, None)
    ]
    pieces = [(0x83, 3, data[3:11]), (0x83, 11, data[11:13]), (0x83, 100, data[100:102])]
    assert replies == [*pieces, (0x84, len(data) - 1, data[-1:])]


def test_the_service_has_an_event_long_before_its_next_call_is_due(runtime, network, tmp_path):
    runtime("micropython")
    with installed_model(tmp_path, signal=shaking(90), speed=0.5) as pico:
        arguments = "pull", pico.run(1).port, "--network", network.folder, "--every", "3600", "--watch"
        command = [sys.executable, "-m", "recorder_sync", *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
            try:
                while not network.store.log.health(pico.serial):
                    assert service.poll() is None
                    time.sleep(0.1)
                assert network.store.records() == []
                pico.run_until(105)
                until_s = time.monotonic() + 120
                while [record.waveform_state for record in network.store.records()] != ["whole"]:
                    assert time.monotonic() < until_s
                    time.sleep(0.1)
            finally:
                service.terminate()


def test_watch_goes_with_every(cli, tmp_path):
    assert "--watch goes with --every" in cli("pull", "--network", tmp_path, "--watch").error
