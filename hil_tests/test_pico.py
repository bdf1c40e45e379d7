"""The Pico's own board module and drivers, as `flash` installs them, against the models of its parts."""

import time

import numpy as np
import obspy
import pytest
import serial

from recorder_sync.network.health import packed_notes, read_note
from recorder_sync.recorders.link.ring import live_stretch
from test_support.pico.flash import blank_card
from test_support.pico.gps import Gps, sentence
from test_support.pico.rig import SERIAL, quiet_ground
from test_support.pico.sd_card import SdCard
from test_support.pico.stations import add_geophones, carries_full_load, full_load, installed_pico, shaking

START_S = int(obspy.UTCDateTime("2026-12-24T00:00:00").timestamp)
RAMP = 100_000  # counts a second


@pytest.fixture(autouse=True)
def _runtimes(runtime):
    runtime("micropython")
    runtime("micropython-arm")


def with_ramp(signal):
    """The last channel counts the true time, so each of its samples says when it was taken."""

    def ramped(times_s):
        return np.column_stack([signal(times_s)[:, :2], RAMP * times_s])

    return ramped


def pulled(cli, pico):
    """The first record's JSON, and the traces of its ramp."""
    network = pico.folder.parent / "network"
    record = cli("pull", pico.port, "--network", network, "--json").json["records"][0]
    return record, obspy.read(network / record["waveform"]).select(channel="EHE")


def worst_error_s(stream, start_s=START_S):
    return max(
        abs(trace.times() + (trace.stats.starttime - start_s).timestamp - trace.data / RAMP).max() for trace in stream
    )


def notes(pico):
    with pico.session() as session:
        return [(note.kind, note.cause) for note in map(read_note, packed_notes(session.logbook()))]


def card(tmp_path, kind="SDHC", **options):
    return SdCard(blank_card(tmp_path / "card.img", **options), kind)


@pytest.mark.parametrize("storage", ["flash", "card"])
def test_a_write_of_400_ms_loses_no_sample_and_no_time(cli, tmp_path, storage):
    """With the converter 50 ppm fast, the ticks wrapping at 12 s, and a receiver that is 1024 weeks behind."""
    gps, parts = Gps(START_S, weeks_behind=1024), {"card": card(tmp_path)} if storage == "card" else {}
    assert b",100507," in gps.text(0)
    with installed_pico(tmp_path, signal=with_ramp(shaking(18)), gps=gps, fast_ppm=50, **parts) as pico:
        for time_s in (19, 20.9, 22.05, 24.5):
            pico.at(time_s, lambda: (pico.card.slow_writes if pico.card else pico.flash.slow_erases).append(0.4))
        record, stream = pulled(cli, pico.run(30))
        health = pico.health()
    assert not (pico.card.slow_writes if pico.card else pico.flash.slow_erases)
    assert (health["overrun_ms"], health["damaged_ms"], health["gps"], health["storage"]) == (0, 0, "locked", storage)
    assert (len(stream), record["clock"]["source"]) == (1, "gps")
    assert "week_rollover" in record["clock"]["flags"]
    assert worst_error_s(stream) < min(record["clock"]["error_s"], 0.001)
    assert abs(obspy.UTCDateTime(record["onset"]).timestamp - START_S - 18) < 0.02
    assert stream[0].stats.sampling_rate == pytest.approx(250 * (1 + 50e-6), rel=5e-6)


def test_an_overrun_and_damaged_frames_are_gaps_and_time_goes_on(cli, tmp_path):
    with installed_pico(tmp_path, signal=with_ramp(shaking(8, decay_s=1)), gps=Gps(START_S)) as pico:
        pico.at(9, lambda: pico.chip.stall(1.5))
        pico.adc.spoiled_s = (12, 12.002)
        record, stream = pulled(cli, pico.run(22))
        health = pico.health()
    assert 0 <= health["overrun_ms"] - (1500 - 600) <= 40 + 4 * 45  # a batch, and erases while it catches up
    assert health["damaged_ms"] in (2, 3)  # with the slot that was half overwritten
    assert (len(stream), record["channels"][0]["gap"]) == (3, True)
    assert worst_error_s(stream) < 0.001


def test_a_leap_second_loses_no_sample_and_is_flagged(cli, tmp_path):
    midnight_s = int(obspy.UTCDateTime("2027-01-01").timestamp)
    gps = Gps(midnight_s - 10, leap_at=10)
    assert b",235960.00," in gps.text(10)
    with installed_pico(tmp_path, signal=with_ramp(shaking(8)), gps=gps) as pico:
        record, stream = pulled(cli, pico.run(20))
        with pico.session() as session:
            after = live_stretch(session.trace(1), pico.setup)
    assert (len(stream), record["clock"]["good"]) == (1, False)
    assert "leap_second" in record["clock"]["flags"]
    assert worst_error_s(stream, midnight_s - 10) < 0.001
    assert after.span.start_ns / 1e9 == pytest.approx(midnight_s - 11 + after.samples[2][0] / RAMP, abs=0.001)


def test_holdover_keeps_the_measured_rate_and_bad_sentences_move_nothing(cli, tmp_path):
    gps = Gps(START_S)
    gps.has_fix = lambda second: second < 25
    wrong = {9: gps.text(3609), 12: gps.text(12).replace(b"241226", b"251226"), 14: b"\xff$GNRMC,*\r\n" * 9}
    wrong[16] = sentence("GNRMC,x,A") + sentence("GNGGA")
    gps.edit = lambda second, text: wrong.get(second, text)
    with installed_pico(tmp_path, runtime="micropython", signal=with_ramp(shaking(65)), gps=gps, fast_ppm=-80) as pico:
        record, stream = pulled(cli, pico.run(77))
        assert pico.health()["gps"] == "no fix"
        assert [kind for kind, _ in notes(pico)] == ["start", "clock_step"]
    assert record["clock"]["source"] == "holdover"
    assert worst_error_s(stream) < min(record["clock"]["error_s"], 0.001)  # at the nominal rate it would be 4 ms


def test_a_day_at_50_ppm_stays_within_a_sample_and_times_are_exact(run_on):
    code = """
from recorder_firmware.clock import Clock
clock = Clock(0)
for second in range(0, 86400, %d):
    clock.pulse(second * 1_000_050_000, 1_797_913_600 + second, 0)
print([clock.time_ns(86400 * 1_000_050_000 + 250_012_500), Clock(0, 3, 1_798_000_000 * 10**9).time_ns(250_000_000)])
"""
    disciplined_ns, plain_ns = run_on("micropython-arm", code % 4)
    assert plain_ns == 1_798_000_000_250_000_000
    assert abs(disciplined_ns - plain_ns) < 1000


@pytest.mark.parametrize(("rate", "gain"), [(100, 1), (200, 128), (250, 4), (500, 32)])
def test_each_rate_passes_its_band_and_stops_what_would_alias(tmp_path, rate, gain):
    def signal(times_s):
        return 8e6 / gain * np.sin(2 * np.pi * rate * times_s[:, None] * [0.4, 0.61, 0.97])

    with (
        installed_pico(tmp_path, {"rate_hz": rate, "gain": gain}, signal=signal) as pico,
        pico.run(3).session() as link,
    ):
        passed, *stopped = np.sqrt(2) * np.std(live_stretch(link.trace(200), pico.setup).samples, axis=1)
    assert passed == pytest.approx(8e6, rel=0.005)
    assert max(stopped) < 8e6 * 10 ** (-80 / 20)


def test_twenty_opens_of_usb_with_every_byte_change_nothing(cli, tmp_path):
    with installed_pico(tmp_path, signal=with_ramp(shaking(7, decay_s=0.5))) as pico:
        pico.run(8)
        for _ in range(20):
            with serial.Serial(pico.port) as port:
                port.write(bytes(range(256)))
                pico.run(0.1)
        record, stream = pulled(cli, pico.run(9))
    assert (pico.boots, len(stream), "interrupted" in record["flags"]) == (1, 1, False)
    assert set(np.diff(stream[0].data)) <= {399, 400, 401}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda pico: pico.chip.stall(8.1), "the watchdog fired"),
        (lambda pico: pico.adc.registers.update({2: 0x0510}), "the ADC has reset itself"),
        (lambda pico: setattr(pico.adc, "stops_at_s", pico.now_s), "the ADC gave"),
    ],
)
def test_after_a_crash_it_restarts_keeps_the_cause_and_the_record_so_far(cli, tmp_path, fault, cause):
    with installed_pico(tmp_path, signal=shaking(7, decay_s=9)) as pico:
        pico.at(10, lambda: fault(pico))
        record, _ = pulled(cli, pico.run(19))
        assert next(text for kind, text in notes(pico) if kind == "crash").count(cause) == 1
        assert (pico.boots, pico.health()["starts"]) == (2, 2)
    assert record["channels"][0]["peak_counts"] > 2900


def test_a_firmware_that_cannot_start_lets_a_host_in(tmp_path):
    with installed_pico(tmp_path, runtime="micropython") as pico:
        pico.flash.put({f"/recorder/config/{pico.setup.config.id:08x}": b"{}"})
        assert pico.run(5).at_repl
    assert b"the configuration is damaged" in pico.flash.files()["/recorder/crash"]


def test_the_whole_firmware_records_and_is_pulled_in_190_kb_with_30_to_spare(tmp_path):
    with full_load(tmp_path) as pico:
        assert carries_full_load(pico)
    assert pico.spare_bytes >= 30_000


def sheet(cli, pico, *options):
    outcome = cli("self-test", pico.port, "--json", *options)
    outcome.status, status = 0, outcome.status
    assert status == (not outcome.json["passed"])
    return {line["check"]: (line["passed"], line["detail"]) for line in outcome.json["checks"]}


def test_a_sound_board_passes_its_self_test_and_reports_its_health(cli, tmp_path):
    options = {"gps": Gps(int(time.time())), "card": card(tmp_path), "analogue_v": {26: 12.6 / 11}, "temperature_c": -5}
    with add_geophones(installed_pico(tmp_path, {"coil": True, "supply_ratio": 11}, **options)) as pico:
        lines = sheet(cli, pico.run(13), "--network", tmp_path / "network")
        assert sheet(cli, pico)["pulse"][0] is None
        health = cli("health", pico.uart_url, "--network", tmp_path / "network", "--json").json["health"]
    assert {name.split()[0] for name in lines} == {"ADC", "noise", "pulse", "PPS", "storage"}
    assert all(passed for passed, _ in lines.values()), lines
    assert "4.50 Hz, damping 0.70, gain 1.000" in lines["pulse EHN"][1]
    assert (health["supply_v"], health["temperature_c"]) == pytest.approx((12.6, -5), abs=0.3)
    assert (health["satellites"], health["triggers"], health["storage"]) == (9, 0, "card")
    assert "supply_v" in cli("health", "DAM", "--stored", "--network", tmp_path / "network").out


def test_the_self_test_names_each_fault(cli, tmp_path):
    gps = Gps(START_S)
    gps.has_pps = False

    def signal(times_s):
        return quiet_ground(times_s) * [1, 0, 1] + [0, 0, 9e4] * np.sin(100 * np.pi * times_s[:, None])

    with installed_pico(tmp_path, {"coil": True, "card": True}, runtime="micropython", gps=gps, signal=signal) as pico:
        lines = sheet(cli, pico.run(13), "--network", tmp_path / "network")
    assert (lines["ADC"][0], lines["noise EHZ"][0]) == (True, True)
    causes = {"noise EHN": "too still", "noise EHE": "hum", "pulse EHZ": "dead", "PPS": "no PPS", "storage": "no card"}
    assert {name: (lines[name][0], cause in lines[name][1]) for name, cause in causes.items()} == dict.fromkeys(
        causes, (False, True)
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"identity": 0x2203}, "its ID is 2203"), ({"is_fitted": False}, "does not answer"), ({"stops_at_s": 0}, "DRDY")],
)
def test_a_board_without_its_adc_still_answers(cli, tmp_path, change, cause):
    with installed_pico(tmp_path, runtime="micropython") as pico:
        vars(pico.adc).update(change)
        passed, detail = sheet(cli, pico.run(1))["ADC"]
        assert "no samples" in cli("trace", pico.port).error
    assert (passed, cause in detail) == (False, True)


def test_the_live_trace_shows_a_tap_and_each_sample_once(cli, tmp_path):
    with installed_pico(tmp_path, runtime="micropython", signal=with_ramp(shaking(3, 50_000)), speed=1) as pico:
        rows = [line.split() for line in cli("trace", pico.run(2).port, "--seconds", 1.5).out.splitlines()[1:]]
        pieces = cli("trace", pico.uart_url, "--seconds", 0.5, "--json").json["pieces"]
    swings = [abs(int(row[1])) for row in rows]
    assert (len(rows), swings[0] < 100, max(swings) > 40_000) == (15, True, True)
    assert set(np.diff([sample for piece in pieces for sample in piece["samples"][2]])) <= {399, 400, 401}


@pytest.mark.parametrize("kind", ["SDSC", "version 1"])
@pytest.mark.long
def test_old_cards_work_and_a_bit_flipped_on_the_wire_is_read_again(cli, tmp_path, kind):
    with installed_pico(tmp_path, signal=with_ramp(shaking(8)), card=card(tmp_path, kind)) as pico:
        pico.card.spoil_every = 7
        _, stream = pulled(cli, pico.run(19))
        assert pico.health()["storage"] == "card"
    assert set(np.diff(stream[0].data)) <= {399, 400, 401}


def test_records_made_while_the_card_was_away_join_it_even_through_a_power_cut(cli, tmp_path):
    with installed_pico(tmp_path, runtime="micropython", signal=with_ramp(shaking(28)), card=card(tmp_path)) as pico:
        pico.at(3, lambda: setattr(pico.card, "is_fitted", False))
        assert "no card answers" in pico.run(40).health()["fault"]
        assert ("start", "the card stopped answering") in notes(pico)
        pico.switch_off()
        pico.card.is_fitted, pico.card.cut_at_write = True, pico.card.writes + 12
        boots = pico.boots
        with pico.run(3).session() as session:
            assert (len(list(session.entries())), pico.boots - boots) == (1, 2)
        record, stream = pulled(cli, pico)
    assert (len(stream), "waveform_partial" in record["flags"]) == (1, False)
    assert not [name for name in pico.flash.files() if name.endswith((".sum", ".wfm"))]


def test_a_card_that_is_another_board_s_or_unformatted_is_left_alone(tmp_path):
    with installed_pico(tmp_path, runtime="micropython", card=card(tmp_path)) as pico:
        pico.run(2).switch_off()
        pico.serial, writes = "0123456789abcdef", pico.card.writes
        assert f"the card is {SERIAL}'s" in pico.run(2).health()["fault"]
        pico.switch_off()
        blank_card(pico.card.path, formatted=False)
        assert "not formatted" in pico.run(2).health()["fault"]
    assert pico.card.writes == writes


def test_a_fat32_card_is_imported_once_and_gives_any_window(cli, tmp_path):
    options = {"signal": with_ramp(shaking(31)), "gps": Gps(START_S), "card": card(tmp_path, megabytes=4200)}
    window = "--network", tmp_path / "network", "--start", "2026-12-24 00:00:22", "--seconds", 3, "--output"
    with installed_pico(tmp_path, runtime="micropython", **options) as pico:
        pico.run(42)  # of which laying out the card takes half
        assert cli("window", pico.port, *window, tmp_path / "link.mseed").status == 0
        (first,) = cli("import", pico.card.path, "--network", tmp_path / "network", "--json").json["records"]
        assert "1 record and 0 pulses on the card, 0 new" in cli("import", pico.card.path, *window[:2]).out
        again, stream = pulled(cli, pico)
    assert (first["new"], again["new"], first["waveform"]) == (True, False, again["waveform"])
    assert cli("window", "--card", pico.card.path, *window, tmp_path / "card.mseed").status == 0
    assert (tmp_path / "card.mseed").read_bytes() == (tmp_path / "link.mseed").read_bytes()
    (ramp,) = obspy.read(tmp_path / "card.mseed").select(channel="EHE")
    assert ramp.data[0] <= 22 * RAMP < 25 * RAMP <= ramp.data[-1] + 400
    assert worst_error_s([ramp, *stream]) < 0.001
    assert (
        "holds nothing"
        in cli("window", "--card", pico.card.path, *window[:3], "2026-12-25 00:00:00", *window[4:], "x").error
    )


def test_a_card_s_files_are_imported_after_a_power_cut_and_bad_ones_are_named(cli, tmp_path, write, run_on):
    with installed_pico(tmp_path, runtime="micropython", signal=shaking(8, decay_s=9), card=card(tmp_path)) as pico:
        pico.run(12)
        pico.card.cut_at_write = pico.card.writes + 2
        assert pico.run(2).boots == 2
    (tmp_path / "mounted").mkdir()
    copy = f"""
import vfs
class Image:
    file = open({str(pico.card.path)!r}, "rb")
    def readblocks(self, block, data): self.file.seek(512 * block); self.file.readinto(data)
    def ioctl(self, operation, _): return 512 * (operation == 5)
fat = vfs.VfsFat(Image())
source = fat.open("RECORDS.BIN", "rb")
with open({str(tmp_path / "mounted/records.bin")!r}, "wb") as target:
    while data := source.read(65536): target.write(data)
print(0)"""
    run_on("micropython", copy)
    network = "--network", tmp_path / "other"
    (record,) = cli("import", tmp_path / "mounted", *network, "--json").json["records"]
    assert "interrupted" in record["flags"]
    content = (tmp_path / "mounted/records.bin").read_bytes()
    for path in (pico.card.path, write("dam.bin", content)):
        assert "1 record and 0 pulses on the card, 0 new" in cli("import", path, *network).out
    assert "cut short" in cli("import", write("short.bin", content[:99_999]), *network).error
    assert "damaged" in cli("import", write("bad.bin", content[:20] + b"?" + content[21:]), *network).error
    assert "no image of a FAT card" in cli("import", write("notes.txt", "DAM"), *network).error
    assert "has no RECORDS.BIN" in cli("import", blank_card(tmp_path / "new.img"), *network).error
    assert "No such file" in cli("import", tmp_path / "absent", *network).error
