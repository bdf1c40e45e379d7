"""Every sample of a month with an aftershock swarm, through the firmware on MicroPython, pulled as it goes."""

import time

import numpy as np

from hil_tests.campaign.trial import require
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.recorders.link.pull import pull_url
from recorder_sync.recorders.virtual.process import Boot, VirtualRecorder
from recorder_sync.recorders.virtual.runtime import prepare_runtime
from test_support.bench import KEY, make_setup
from test_support.signals import START, digitise, noise, quake

_RATE = 20
_DAY_S = 86_400
_QUAKE_S = 40  # also the least time between two
_HEAP_SLACK_BYTES = 256  # counters that outgrow a small integer, and whatever a request holds


def _onsets_s(length_s, aftershocks, chance):
    """A steady background, and from two fifths of the way a swarm that dies away by Omori's law."""
    main_s, delay_s = 0.4 * length_s, 300
    drawn = [chance.uniform(60, length_s - 60) for _ in range(aftershocks // 4)] + [main_s]
    drawn += [main_s + delay_s * ((0.55 * length_s / delay_s) ** chance.random() - 1) for _ in range(aftershocks)]
    onsets_s = [20]
    for onset_s in sorted(drawn):
        onsets_s.append(max(round(onset_s), onsets_s[-1] + _QUAKE_S))
    return [onset_s for onset_s in onsets_s if onset_s < length_s - _QUAKE_S]


def _ground(length_s, onsets_s, chance):
    day = digitise(noise(min(length_s, _DAY_S), rate=_RATE, seed=chance.getrandbits(32)))
    frames = np.resize(day, (length_s * _RATE, 1))
    for onset_s in onsets_s:
        counts = min(500 * chance.paretovariate(0.5), 8e6)
        frames[onset_s * _RATE :][: _QUAKE_S * _RATE] += digitise(quake(_QUAKE_S, 0, counts, 1.5, 4, _RATE))
    return frames


def _run(trial, runtime, length_s, aftershocks):
    with trial.case(f"long run: {length_s / _DAY_S:.2g} days on {runtime}") as (folder, chance):
        onsets_s = _onsets_s(length_s, aftershocks, chance)
        frames = _ground(length_s, onsets_s, chance)
        boot = Boot(make_setup(1, _RATE), START.ns, frames)
        free_bytes = []
        with (
            Network(folder / "network", Reporter()) as network,
            VirtualRecorder("month", [boot], prepare_runtime(runtime, folder / "code"), folder, key=KEY) as board,
        ):
            uptime_s = 0
            while uptime_s < length_s:
                time.sleep(min(0.05 + length_s / _DAY_S, 3))
                visit = pull_url(board.url, network, Reporter(), timeout_s=60, key=KEY)
                require(not visit.errors, f"after {uptime_s} s: {visit.errors}")
                if (uptime_s := visit.health.uptime_s) > 60:
                    free_bytes.append(visit.health.free_heap_bytes)
            free_bytes.append(pull_url(board.url, network, Reporter(), timeout_s=60, key=KEY).health.free_heap_bytes)
            _audit(network, onsets_s, frames)
        third = max(len(free_bytes) // 3, 1)
        growth_bytes = max(free_bytes[:third]) - max(free_bytes[-third:])
        require(growth_bytes <= _HEAP_SLACK_BYTES, f"the free heap went {free_bytes}")
        trial.counts["records intact"] += len(onsets_s)
        trial.counts[f"long run: earthquakes on {runtime}"] = len(onsets_s)
        trial.counts[f"long run: bytes of heap lost on {runtime}"] = max(growth_bytes, 0)


def _audit(network, onsets_s, frames):
    records = network.store.records()
    found_s = [(record.time_ns - START.ns) / 1e9 for record in records]
    missed = [onset_s for onset_s in onsets_s if not np.isclose(found_s, onset_s, rtol=0, atol=0.3).any()]
    require(not missed and len(found_s) == len(onsets_s), f"{len(found_s)} records of {len(onsets_s)}; missed {missed}")
    for record in records:
        first = (record.summary.start_ns - START.ns) * _RATE // 10**9
        given = frames[first : first + record.summary.frames, 0]
        require(np.array_equal(network.samples(record)[0], given), f"the record at frame {first} has wrong samples")


def month(trial):
    if trial.is_long:
        _run(trial, "micropython", 30 * _DAY_S, 800)
    _run(trial, "micropython-arm", *((_DAY_S // 10, 100) if trial.is_long else (900, 10)))
