"""Fits a pendulum to each channel of a recorder's own pulse, and keeps the fits in the store."""

import json
from dataclasses import asdict

import numpy as np

from recorder_shared import pulse as board
from recorder_shared.kernels import MISSING
from recorder_sync.calibration.swing import Floats, Swing, after_step, first_guesses, fit_swing
from recorder_sync.instrument.response import PASSBAND_HZ
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Pulse

Electronics = tuple[tuple[complex, ...], tuple[complex, ...]]

_METHOD = 1  # raise it with any change that would give other fits
_MOST_DELAY_S, _MOST_DELAY_FRAMES = 0.05, 4


def electronics_of(network: Network, pulse: Pulse, index: int) -> Electronics:
    """Returns the poles and zeros of the filters behind the sensor, as the pulse's epoch lists them."""
    epoch = network.file.epoch(pulse.setup.description.channel_id(index), pulse.time_ns)
    return epoch.response.electronics if epoch else ((), ())


def unit_pulse(pulse: Pulse, frames: int, electronics: Electronics, shape: tuple[float, float, float]) -> Floats:
    """Returns the curve of a pulse of size 1, from the pulse's first frame, as the electronics pass it on.

    `shape` holds the natural frequency in Hz, the damping, and the delay in seconds.
    """
    natural_hz, damping, delay_s = shape
    rate_hz, found = pulse.setup.rate_hz, pulse.summary
    swing = after_step((np.arange(frames) - found.on) / rate_hz - delay_s, natural_hz, damping)
    curve = swing.copy()
    curve[found.off - found.on :] -= swing[: found.on - found.off]
    if not any(electronics):
        return curve
    from scipy.fft import next_fast_len  # slow to load

    length = next_fast_len(4 * frames, real=True)  # room for a high-pass to settle
    s = 2j * np.pi * np.append(np.fft.rfftfreq(length, 1 / rate_hz), PASSBAND_HZ)
    s[0] = 1e-9j
    poles, zeros = (np.array(roots) for roots in electronics)
    transfer = (s[:, None] - zeros).prod(axis=1) / (s[:, None] - poles).prod(axis=1)
    # A zero in the right half-plane would otherwise turn the pulse over.
    transfer *= (-1) ** np.count_nonzero(zeros.real > 0) / abs(transfer[-1])
    return np.fft.irfft(np.fft.rfft(curve, length) * transfer[:-1], length)[:frames]


def fits_of(network: Network, pulse: Pulse) -> list[Swing | None]:
    """Returns a fit for each channel, or None where there can be none. Sizes are in the sensor's own counts."""
    channels = range(len(pulse.summary.channels))
    if pulse.summary.flags or not pulse.waveform_file:
        return [None for _ in channels]
    electronics = [electronics_of(network, pulse, index) for index in channels]
    inputs = repr((_METHOD, pulse.waveform_state, electronics))
    if kept := network.store.pulse_fits(pulse, inputs):
        return [each and Swing(**each) for each in json.loads(kept)]
    if not (samples := network.samples(pulse)):
        return [None for _ in channels]
    fits = [_fit(pulse, index, np.array(samples[index], np.float64), electronics[index]) for index in channels]
    network.store.keep_pulse_fits(pulse, inputs, json.dumps([each and asdict(each) for each in fits]))
    return fits


def _fit(pulse: Pulse, index: int, counts: Floats, electronics: Electronics) -> Swing | None:
    check, setup = pulse.summary.channels[index], pulse.setup
    if check.verdict == board.DEAD or (counts == MISSING).any():
        return None
    if check.natural_millihz and check.damping_milli and not any(electronics):
        guesses = [(check.natural_millihz / 1000, check.damping_milli / 1000)]
    else:
        guesses = first_guesses(counts, setup.rate_hz)
    counts[np.abs(counts) >= setup.config.clip_counts] = np.nan
    for edge in (pulse.summary.on, pulse.summary.off):
        counts[edge : edge + 2] = np.nan  # a converter's filter rounds the corner, and the coils couple

    def basis(natural_hz: float, damping: float, delay_s: float) -> list[Floats]:
        return [unit_pulse(pulse, len(counts), electronics, (natural_hz, damping, delay_s))]

    most_delay_s = max(_MOST_DELAY_S, _MOST_DELAY_FRAMES / setup.rate_hz)
    fitted = fit_swing(counts * 2.0**setup.description.count_shift, setup.rate_hz, basis, guesses, most_delay_s)
    return fitted.swing if fitted else None
