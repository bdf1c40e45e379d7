"""Commands that play recordings through virtual recorders."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from shlex import quote

from recorder_sync import scales
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.cli.commands.results import plot, prepare, pulled, show, visits_document
from recorder_sync.cli.console import Console
from recorder_sync.cli.grammar.parts import table_options
from recorder_sync.events.origins import read_origins
from recorder_sync.files.durable import scratch_folder, write_durably
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.editing import set_trigger
from recorder_sync.network.file import TEMPLATE
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import ensure_key
from recorder_sync.output.text.sweep import sweep_lines
from recorder_sync.recorders.virtual import plans as planning
from recorder_sync.recorders.virtual.process import VirtualRecorder
from recorder_sync.recorders.virtual.replay import replay as replay_plans
from recorder_sync.recorders.virtual.runtime import prepare_runtime
from recorder_sync.recorders.virtual.sweep import sweep


def demo(arguments: Namespace, console: Console) -> int:
    from recorder_sync.output.report.site import write_report
    from recorder_sync.recorders.demo import drifted
    from recorder_sync.recorders.demo.real import real_example
    from recorder_sync.recorders.demo.synthetic import synthetic_example

    folder = arguments.network
    mark = "# Made by recorder-sync demo. The XX stations are synthetic, and their coordinates are made up.\n"
    path = folder / "network.toml"
    if not path.exists() and not folder.is_file():
        write_durably(path, (mark + TEMPLATE.replace("site_terms = false", "site_terms = true")).encode())
    elif path.exists() and mark.encode() not in path.read_bytes():
        raise RecorderSyncError(f"{folder} is a real network, and the demo would put synthetic records in it")
    with Network(folder, console) as network:
        method = choose_method(network)
        examples = real_example(), synthetic_example()
        plans = [
            plan
            for example in examples
            for plan in planning.Planner(
                example.inventory, network.file.trigger, method.scale, method.duration_scale, console
            ).plan(example.traces)
        ]
        plans.append(drifted.drifted_plan(network.file.trigger, method))
        visits = replay_plans(plans, arguments.runtime, network, console)
        picture = folder / "records.png"
        title = "recorder-sync demo: BW.RJOB is real, and the XX stations are synthetic"
        document = visits_document(network, method, visits, [], console)
        plot(network, pulled(visits), picture, title, console)
        report = write_report(folder / "report", network, document["events"], console)
        about = [*(example.about for example in examples), drifted.ABOUT]
        document |= {"about": [text.replace("\n", " ") for text in about], "plot": str(picture), "report": str(report)}
        before = [line for text in about for line in (*text.split("\n"), "")]
        after = ["", "To see the drifted gain, and then to mend the magnitude:"]
        after += [
            f"  recorder-sync calibration {each} --network {quote(str(folder))}" for each in ("history", "accept")
        ]
        after += [f"All the records are drawn in {picture}", f"Open the report: {report.resolve().as_uri()}"]
        return show(document, visits, arguments, console, before, after)


def replay(arguments: Namespace, console: Console) -> int:
    if arguments.save and (arguments.sweep or not arguments.settings or not arguments.network):
        raise RecorderSyncError("--save writes the values of --set to the file of --network, and goes without --sweep")
    if arguments.sweep:
        return _sweep(arguments, console)
    with _network_or_scratch(arguments.network, console) as network:
        method, origins = prepare(network, arguments, console)
        traces, inventory = planning.read_recordings(arguments.waveforms, arguments.inventory, console)
        settings = network.file.trigger | dict(arguments.settings)
        planner = planning.Planner(inventory, settings, method.scale, method.duration_scale, console)
        visits = replay_plans(
            planner.plan(planning.select(traces, arguments.select)), arguments.runtime, network, console
        )
        if arguments.save:
            network.edit(*(set_trigger(*setting) for setting in arguments.settings))
            console.say(f"saved in {network.folder / 'network.toml'}; `configure` sends it to the boards")
        silent = [visit.serial.removeprefix("virtual-") for visit in visits if visit.serial and not visit.records]
        if silent:
            console.warn("no trigger at " + ", ".join(silent))
        document = visits_document(network, method, visits, origins, console)
        if not arguments.network:
            for record in document["records"]:
                record["waveform"] = None  # it goes with the scratch folder
        plot(network, pulled(visits), arguments.plot, "", console)
        return show(document, visits, arguments, console)


def _sweep(arguments: Namespace, console: Console) -> int:
    choices = [dict(choice) for choice in product(*arguments.sweep)]
    if len(choices[0]) < len(arguments.sweep) or arguments.plot:
        raise RecorderSyncError("--sweep takes each setting once, with all its values, and goes without --plot")
    with _network_or_scratch(arguments.network, console) as network:
        method = choose_method(network, arguments.scale, arguments.duration_scale, arguments.amplitude)
        origins = read_origins(arguments.origins, console, table_options(arguments)) if arguments.origins else []
        traces, inventory = planning.read_recordings(arguments.waveforms, arguments.inventory, console)

        def plan(choice: Mapping[str, float]) -> list[planning.Plan]:
            settings = network.file.trigger | dict(arguments.settings) | dict(choice)
            planner = planning.Planner(inventory, settings, method.scale, method.duration_scale, console)
            return planner.plan(planning.select(traces, arguments.select))

        document = sweep(choices, plan, network, method, origins, arguments.runtime, console)
    return console.show(document, lambda: sweep_lines(document))


def simulate(arguments: Namespace, console: Console) -> int:
    scale, duration_scale = (
        scales.load_local_scale(arguments.scale),
        scales.load_duration_scale(scales.DEFAULT_DURATION),
    )
    traces, inventory = planning.read_recordings(arguments.waveforms, arguments.inventory, console)
    planner = planning.Planner(inventory, dict(arguments.settings), scale, duration_scale, console)
    plan, *others = planner.plan(planning.select(traces, arguments.select))
    if others:
        names = ", ".join(each.sensor_id for each in (plan, *others))
        raise RecorderSyncError(f"simulate is one recorder, so choose one with --select: {names}")
    key = ensure_key(arguments.keys, plan.serial) if arguments.keys else None
    with scratch_folder() as scratch, suppress(KeyboardInterrupt):
        runtime = prepare_runtime(arguments.runtime, scratch / "firmware")
        with VirtualRecorder(
            plan.serial,
            plan.boots,
            runtime,
            scratch,
            key=key,
            port=arguments.listen,
            speed=arguments.speed,
        ) as recorder:
            console.say(f"{plan.serial} is at {recorder.url}; Ctrl-C stops it")
            recorder.wait_until_played()
            console.result(["ready"])
            recorder.wait_for_ever()
    return 0


@contextmanager
def _network_or_scratch(folder: Path | None, console: Console) -> Iterator[Network]:
    with (
        scratch_folder() as scratch,
        Network(folder or scratch, console) as network,
    ):
        yield network
