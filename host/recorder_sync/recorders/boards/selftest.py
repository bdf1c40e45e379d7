"""The self-test of an installed board, which gives a pass/fail sheet."""

import time

import numpy as np

from recorder_shared import pulse
from recorder_shared.kernels import MISSING
from recorder_shared.waveform import CHUNK_FRAMES
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.setup import Setup, read_setup
from recorder_sync.network.folder import Network
from recorder_sync.network.health import Health
from recorder_sync.network.keys import read_key
from recorder_sync.recorders.boards.attached import Address, keep_trying
from recorder_sync.recorders.boards.results import SelfTest, SelfTestCheck
from recorder_sync.recorders.boards.settings import summarise
from recorder_sync.recorders.boards.trace import newest_frames
from recorder_sync.recorders.link.checkup import as_health
from recorder_sync.recorders.link.ring import Stretch
from recorder_sync.recorders.link.session import Session

_LEAST_NOISE_COUNTS = 0.3  # the converter's own is more
_MOST_NOISE = 0.001  # of full scale, which leaves 60 dB for earthquakes
_MOST_OFFSET = 0.5  # of full scale
_WATCH_S = 1
_VERDICTS = ("good", "changed", "dead", "inconclusive")  # by the numbers in recorder_shared.pulse
_GPS_HINTS = {
    "silent": "no NMEA sentence is heard; check the wire and gps_baud",
    "no fix": "the receiver has no fix; give its antenna the sky",
    "no PPS": "the receiver has a fix, but no PPS edge is seen; check that wire",
    "not locked": "PPS edges and RMC sentences do not pair up",
}


def run_self_test(address: Address, network: Network, wait_s: float, reporter: Reporter) -> SelfTest:
    """Checks a board's converter, noise, calibration pulse, PPS and storage. `wait_s` is how long a pulse may take."""
    with address.call() as (session, status):
        setup = read_setup(session.configuration(status.config_id))
        checks = _checks(session, setup, read_key(network.keys_folder, status.serial), wait_s, reporter)
    passed = all(each.passed is not False for each in checks)
    return SelfTest(serial=status.serial, passed=passed, checks=tuple(checks), station=setup.description.station_id)


def _checks(
    session: Session, setup: Setup, key: bytes | None, wait_s: float, reporter: Reporter
) -> list[SelfTestCheck]:
    before = as_health(session.health(), session.read_clock())
    time.sleep(_WATCH_S)
    frames = newest_frames(session, setup, CHUNK_FRAMES)
    reporter.progress("waiting for a calibration pulse")
    pulses = _pulse(session, setup, key, wait_s) if frames else [SelfTestCheck("pulse", None, "there are no samples")]
    health = as_health(session.health(), session.read_clock())
    noise = _noise(frames) if frames else [SelfTestCheck("noise", None, "there are no samples")]
    return [_adc(before, health, frames), *noise, *pulses, _pps(health, setup), _storage(health)]


def _adc(before: Health, health: Health, frames: Stretch | None) -> SelfTestCheck:
    if health.adc_fault or not frames:
        return SelfTestCheck("ADC", False, health.adc_fault or "it gives no samples")
    damaged_s, overrun_s = health.damaged_s - before.damaged_s, health.overrun_s - before.overrun_s
    if damaged_s > 0 or overrun_s > 0:
        return SelfTestCheck(
            "ADC", False, f"{damaged_s:.3f} s failed the CRC and {overrun_s:.3f} s overran during the test"
        )
    lost_s = health.damaged_s + health.overrun_s
    return SelfTestCheck(
        "ADC", True, f"{frames.setup.rate_hz:g} Hz; {lost_s:g} s lost in the {health.uptime_s} s since boot"
    )


def _noise(frames: Stretch) -> list[SelfTestCheck]:
    lines = []
    full_scale = frames.setup.config.clip_counts
    for channel, samples in zip(frames.setup.description.channels, frames.samples, strict=True):
        counts = np.array([sample for sample in samples if sample != MISSING] or [0])
        problem = ""
        if abs(counts.mean()) > _MOST_OFFSET * full_scale:
            problem = ": over half of full scale; is the input open?"
        elif counts.std() < _LEAST_NOISE_COUNTS:
            problem = ": too still for a live input"
        elif counts.std() > _MOST_NOISE * full_scale:
            problem = ": over 0.1% of full scale; is there hum, or is the ground shaking?"
        detail = f"{counts.std():.1f} counts rms about {counts.mean():.0f}{problem}"
        lines.append(SelfTestCheck(f"noise {channel.code}", not problem, detail))
    return lines


def _pulse(session: Session, setup: Setup, key: bytes | None, wait_s: float) -> list[SelfTestCheck]:
    if not setup.description.has_coil:
        return [SelfTestCheck("pulse", None, "no coil is configured")]
    if not key:
        return [SelfTestCheck("pulse", None, "firing one needs the board's key; give --network")]
    first = max((entry.number + 1 for entry in session.entries()), default=0)
    if not session.calibrate(key):
        return [SelfTestCheck("pulse", False, "the board refuses the key")]

    def fired() -> pulse.PulseSummary | None:
        packed = (entry.packed_summary for entry in session.entries(first))
        return next((pulse.unpack(each) for each in packed if pulse.is_pulse(each)), None)

    if not (found := keep_trying(fired, wait_s)):
        return [SelfTestCheck("pulse", False, f"none was fired in {wait_s:g} s; the board waits for quiet ground")]
    lines = []
    for channel, check in zip(setup.description.channels, found.channels, strict=False):
        detail = f"{_VERDICTS[check.verdict]}, peak {check.peak_counts} counts"
        if check.natural_millihz:
            detail += f", {check.natural_millihz / 1000:.2f} Hz, damping {check.damping_milli / 1000:.2f}"
        if check.gain:
            detail += f", gain {check.gain / pulse.GAIN_ONE:.3f} of its baseline"
        lines.append(SelfTestCheck(f"pulse {channel.code}", check.verdict == pulse.GOOD, detail))
    return lines


def _pps(health: Health, setup: Setup) -> SelfTestCheck:
    if not health.gps:
        cause = "it is timed by the ADC" if summarise(setup).get("gps_baud") else "no GPS is configured"
        return SelfTestCheck("PPS", None, f"{cause}; the clock is {health.clock}")
    detail = _GPS_HINTS.get(health.gps, f"{health.satellites} satellites; {health.clock}")
    return SelfTestCheck("PPS", health.gps == "locked", detail)


def _storage(health: Health) -> SelfTestCheck:
    if health.storage_fault or health.free_bytes is None:
        return SelfTestCheck("storage", False, health.storage_fault)
    room = f"{health.free_bytes / 1e6:.1f} of {(health.total_bytes or 0) / 1e6:.1f} MB free"
    return SelfTestCheck("storage", True, f"{health.storage}, {room}")
