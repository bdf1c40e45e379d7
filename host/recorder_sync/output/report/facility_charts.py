"""The charts of a facility's page. They show just those parts of the records on which the verdict rests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from recorder_sync.base import times
from recorder_sync.instrument.channel_codes import sensor_id
from recorder_sync.network.facilities import DAMPING, Facility, Measure
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.output.pages.chart import Chart
from recorder_sync.output.report.accelerograms import AccelerogramCharts, traces_of
from recorder_sync.output.report.spectra import SpectrumCharts, curves_of, periods_to_draw
from recorder_sync.shaking.measuring import measure
from recorder_sync.shaking.results import FacilityVerdict
from recorder_sync.shaking.spells import Spell


@dataclass(frozen=True)
class Excerpt:
    """A record, or the part of it within `span_ns`."""

    record: Record
    span_ns: tuple[int, int] | None


@dataclass(frozen=True)
class SensorRecords:
    """What one sensor has. Its `name` is the station's id, unless the station has several sensors."""

    name: str
    excerpts: Sequence[Excerpt]


def judged_sensors(spell: Spell, verdict: FacilityVerdict) -> list[SensorRecords]:
    """Returns the sensors whose records gave the stations' values, in the facility's order."""
    sensors = []
    for station in verdict.stations:
        by_sensor: dict[str, list[Excerpt]] = {}
        for part in spell.parts:
            if part.record and part.record.id in station.records and not part.is_overshadowed:
                name = sensor_id(part.record.setup.description.channel_id(0))
                by_sensor.setdefault(name, []).append(Excerpt(part.record, part.span_ns))
        for name, excerpts in sorted(by_sensor.items()):
            sensors.append(SensorRecords(name if len(by_sensor) > 1 else station.station, excerpts))
    return sensors


def accelerogram_charts(
    network: Network, facility: Facility, verdict: FacilityVerdict, sensors: Sequence[SensorRecords]
) -> dict[str, Chart]:
    """Returns a chart by each sensor's name. Seconds count from the verdict's start, as the page gives it."""
    zero_ns = times.from_date(verdict.start.replace(microsecond=0))
    traces = {
        sensor.name: [
            trace for each in sensor.excerpts for trace in traces_of(network, each.record, zero_ns, each.span_ns)
        ]
        for sensor in sensors
    }
    charts = AccelerogramCharts([trace for own in traces.values() for trace in own], facility.levels)
    return {name: charts.chart(own) for name, own in traces.items()}


def spectrum_charts(
    network: Network, facility: Facility, verdict: FacilityVerdict, sensors: Sequence[SensorRecords]
) -> dict[float, Mapping[str, Chart]]:
    """Returns a chart by each sensor's name, for each damping that a design spectrum has, or else for the usual one."""
    all_designs = [level for level in facility.levels if level.measure is Measure.SPECTRUM]
    found: dict[float, Mapping[str, Chart]] = {}
    for damping in sorted({level.damping for level in all_designs}) or [DAMPING]:
        designs = [level for level in all_designs if level.damping == damping]
        judged = [level for level in verdict.levels if any(level.name == each.name for each in designs)]
        worst_s = [each.period_s for level in judged for each in level.stations if each.period_s]
        periods_s = periods_to_draw(designs, worst_s)
        curves = {
            sensor.name: own
            for sensor in sensors
            if (own := curves_of([measure(network, e.record, periods_s, damping, e.span_ns) for e in sensor.excerpts]))
        }
        if curves:
            charts = SpectrumCharts(periods_s, [curve for own in curves.values() for curve in own], designs)
            found[damping] = {name: charts.chart(own) for name, own in curves.items()}
    return found
