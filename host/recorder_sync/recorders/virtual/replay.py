"""Plays plans through virtual recorders, and pulls each over its link like any other."""

import os
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import scratch_folder
from recorder_sync.network.adoption import RECORDER
from recorder_sync.network.file import NETWORK_FILE, NetworkFile
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import new_key
from recorder_sync.network.stations.merging import Merger
from recorder_sync.recorders.link.pull import Visit, pull_url
from recorder_sync.recorders.virtual.plans import Plan
from recorder_sync.recorders.virtual.process import VirtualRecorder
from recorder_sync.recorders.virtual.runtime import prepare_runtime
from recorder_sync.recorders.virtual.windows import take_played_windows

_TIMEOUT_S = 120  # a busy machine is not a dead recorder


def replay(plans: Sequence[Plan], runtime_name: str, network: Network, reporter: Reporter) -> list[Visit]:
    """Plays each plan and pulls its records into the network. Later plans play meanwhile, on the other cores.

    Each recorder then gives the windows that the others' triggers call for.
    """
    key = new_key()
    visits = []
    with ExitStack() as stack:
        scratch = stack.enter_context(scratch_folder())
        runtime = prepare_runtime(runtime_name, scratch / "firmware", reporter)
        waiting = deque(plans)
        playing: deque[VirtualRecorder] = deque()
        for number, plan in enumerate(plans, 1):
            while waiting and len(playing) <= (os.cpu_count() or 1):
                folder = scratch / str(len(waiting))
                ahead = waiting.popleft()
                playing.append(
                    stack.enter_context(VirtualRecorder(ahead.serial, ahead.boots, runtime, folder, key=key))
                )
            network.rewrite(partial(_with_metadata, plan, str(network.folder / NETWORK_FILE), reporter))
            for boot in plan.boots:
                network.adopt(plan.serial, "", boot.setup)
            reporter.progress(f"playing {plan.sensor_id}, {number} of {len(plans)}")
            with playing.popleft() as recorder:
                recorder.wait_until_played()
                visits.append(pull_url(recorder.url, network, reporter, timeout_s=_TIMEOUT_S, key=key))
    # A station's windows come from the first sensor that has them, and an accelerometer hears the least.
    for plan, visit in sorted(zip(plans, visits, strict=True), key=lambda each: _is_accelerometer(each[0])):
        reporter.progress(f"taking windows from {plan.sensor_id}")
        visit.windows += take_played_windows(network, plan)
    return visits


def _is_accelerometer(plan: Plan) -> bool:
    epochs = (channel.epoch for boot in plan.boots for channel in boot.setup.description.channels)
    return any(epoch and epoch.response.motion == "acceleration" for epoch in epochs)


def _with_metadata(plan: Plan, place: str, reporter: Reporter, text: str, file: NetworkFile) -> str:
    return Merger(file.metadata, place, RECORDER, reporter).merged(text, plan.metadata)
