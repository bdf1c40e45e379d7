"""QuakeML 1.2, in SI units. What it has no place for goes in elements of our own namespace."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from obspy import UTCDateTime
from obspy.core import event as qml

from recorder_shared import VERSION
from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.bulletin.values import VALID, Document, documents, station_id
from recorder_sync.files.durable import write_durably
from recorder_sync.files.seismic import NAMESPACE
from recorder_sync.output.export.measurements import Measurement, measurements
from recorder_sync.output.export.xml_text import xml_text
from recorder_sync.output.words import preferred_text

_AUTHORITY = "smi:recorder-sync"
_TYPES = {"earthquake": "earthquake", "blast": "explosion"}
_LONGEST_CODE = 8


def to_catalog(events: Any) -> qml.Catalog:
    """Returns the events as an ObsPy Catalog, with their picks, amplitudes and station magnitudes."""
    events = documents(events)
    return qml.Catalog(
        [_Event(event).build() for event in events],
        resource_id=f"{_AUTHORITY}/catalogue",
        creation_info=qml.CreationInfo(author="recorder-sync", version=VERSION),
    )


def write_quakeml(path: Path, events: Any) -> None:
    to_catalog(events).write(stream := io.BytesIO(), format="QUAKEML", nsmap={"rs": NAMESPACE})
    write_durably(path, stream.getvalue())


def _in_id(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]", lambda found: f"~{ord(found[0]):x}~", text)


def _with_extras(element: Any, **values: object) -> Any:
    element.extra = {
        name: {"value": xml_text(str(value)), "namespace": NAMESPACE}
        for name, value in values.items()
        if value is not None
    }
    return element


def _comments(*texts: str | None) -> list[Any]:
    return [qml.Comment(text=xml_text(text), force_resource_id=False) for text in texts if text]


def _waveform(part: Document, channel: str | None = None) -> Any:
    codes = [xml_text(code or "") for code in (part["network"], part["station"], part["location"], channel)]
    if max(map(len, codes)) > _LONGEST_CODE:
        raise RecorderSyncError(f"{'.'.join(codes)}: QuakeML allows {_LONGEST_CODE} characters in a code")
    return qml.WaveformStreamID(*codes[:3], channel and codes[3])


class _Event:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._id = f"{_AUTHORITY}/event/{_in_id(document['event'])}"
        self._stations = {station_id(each): each for each in document["stations"]}
        self._origin_id = None if document["latitude"] is None else f"{self._id}/origin"

    def build(self) -> Any:
        document = self._document
        event = qml.Event(
            resource_id=self._id,
            event_type=_TYPES.get(document["tag"]),
            comments=_comments(document["note"], *document["warnings"]),
            picks=[self._pick(pick) for pick in document["picks"]],
            origins=[self._origin()] if self._origin_id else [],
            preferred_origin_id=self._origin_id,
        )
        found = list(measurements(document))
        event.amplitudes = [*map(self._amplitude, found), *self._ground_motions()]
        for kind in ("ML", "MD"):
            self._add_magnitude(event, kind, [each for each in found if bool(each.reading) == (kind == "ML")])
        if (preferred := document["preferred"]) and preferred["status"] != VALID:
            rough = qml.Magnitude(
                resource_id=f"{self._id}/magnitude/{preferred['status']}",
                mag=preferred["value"],
                magnitude_type=preferred["type"],
                origin_id=self._origin_id,
                evaluation_status="preliminary",
                comments=_comments(preferred_text(document)),
            )
            event.magnitudes.append(_with_extras(rough, status=preferred["status"]))
        if preferred:
            name = preferred["type" if preferred["status"] == VALID else "status"]
            event.preferred_magnitude_id = f"{self._id}/magnitude/{name}"
        return _with_extras(event, id=document["event"], time=document["time"])

    def _part_id(self, kind: str, part: Document, *names: str) -> str:
        return "/".join((self._id, kind, *map(_in_id, (station_id(part), *names))))

    def _pick(self, pick: Document) -> Any:
        return qml.Pick(
            resource_id=self._part_id("pick", pick, pick["phase"]),
            time=UTCDateTime(pick["time"]),
            time_errors=qml.QuantityError(pick["error_s"]),
            waveform_id=_waveform(pick, pick["channel"]),
            phase_hint=pick["phase"],
            evaluation_mode="manual" if pick["manual"] else "automatic",
            comments=_comments(None if pick["good_clock"] else "the clock is doubtful"),
        )

    def _origin(self) -> Any:
        document = self._document
        origin = qml.Origin(
            resource_id=self._origin_id,
            time=UTCDateTime(document["time"]),
            latitude=document["latitude"],
            longitude=(document["longitude"] + 180) % 360 - 180
            if document["longitude"] > 180
            else document["longitude"],
            depth=None if document["depth_km"] is None else round(1000 * document["depth_km"], 1),
            method_id=f"{_AUTHORITY}/origin/{document['origin']}",
            arrivals=[self._arrival(pick) for pick in document["picks"]],
        )
        if not (found := document["uncertainty"]):
            return origin
        origin.evaluation_mode = "manual" if any(pick["manual"] for pick in document["picks"]) else "automatic"
        origin.depth_type = "from location"
        above_m, below_m = (round(1000 * abs(km - document["depth_km"]), 1) for km in found["depths_km"])
        origin.depth_errors = qml.QuantityError(None, above_m, below_m, 95)
        origin.time_errors = qml.QuantityError(found["time_error_s"], confidence_level=95)
        origin.origin_uncertainty = qml.OriginUncertainty(
            min_horizontal_uncertainty=round(1000 * found["minor_km"], 1),
            max_horizontal_uncertainty=round(1000 * found["major_km"], 1),
            azimuth_max_horizontal_uncertainty=found["major_azimuth_deg"],
            preferred_description="uncertainty ellipse",
            confidence_level=95,
        )
        origin.quality = qml.OriginQuality(
            associated_phase_count=len(document["picks"]),
            used_phase_count=found["phases"],
            used_station_count=found["stations"],
            standard_error=found["rms_s"],
            azimuthal_gap=found["gap_deg"],
            minimum_distance=found["nearest_km"] / KM_PER_DEGREE,
        )
        return origin

    def _arrival(self, pick: Document) -> Any:
        station = self._stations.get(station_id(pick), {})
        return qml.Arrival(
            resource_id=self._part_id("arrival", pick, pick["phase"]),
            pick_id=self._part_id("pick", pick, pick["phase"]),
            phase=pick["phase"],
            azimuth=station.get("azimuth_deg"),
            distance=None if (km := station.get("epicentral_km")) is None else km / KM_PER_DEGREE,
            time_residual=pick["residual_s"],
            time_weight=pick["weight"],
        )

    def _amplitude_id(self, each: Measurement) -> str:
        return self._part_id(
            "amplitude", each.station, *(("AML", each.reading["channel"]) if each.reading else ("END",))
        )

    def _amplitude(self, each: Measurement) -> Any:
        station, reading = each.station, each.reading
        picked = (pick for pick in self._document["picks"] if station_id(pick) == station_id(station))
        amplitude = qml.Amplitude(
            resource_id=self._amplitude_id(each),
            pick_id=(first := next(picked, None)) and self._part_id("pick", first, first["phase"]),
            waveform_id=_waveform(station, reading["channel"] if reading else None),
            evaluation_status="rejected" if each.left_out else None,
            comments=_comments(each.left_out),
        )
        instrument = {}
        if reading:
            amplitude.generic_amplitude = float(f"{reading['wa_mm'] / 1000:.5g}")
            amplitude.type, amplitude.unit, amplitude.category, amplitude.magnitude_hint = "AML", "m", "point", "ML"
            amplitude.period = round(1 / reading["frequency_hz"], 5) if reading["frequency_hz"] else None
            amplitude.snr = reading["signal_to_noise"]
            amplitude.time_window = qml.TimeWindow(0, 0, UTCDateTime(reading["time"]))
            instrument = {f"wa_{key}": value for key, value in self._document["wood_anderson"].items()}
        else:
            amplitude.generic_amplitude = station["duration_s"]
            amplitude.type, amplitude.unit, amplitude.category, amplitude.magnitude_hint = "END", "s", "duration", "MD"
            if station["duration_from"]:
                amplitude.time_window = qml.TimeWindow(0, station["duration_s"], UTCDateTime(station["duration_from"]))
        return _with_extras(
            amplitude,
            **instrument,
            vertical=reading and str(reading["vertical"]).lower(),
            epicentral_km=each.epicentral_km,
            hypocentral_km=station["hypocentral_km"],
            site_term=each.site_term,
            site_term_scale=each.scale,
            left_out=each.left_out or None,
        )

    def _ground_motions(self) -> Iterator[Any]:
        for station in self._document["stations"]:
            for channel in ((motion := station["ground_motion"]) and motion["channels"]) or ():
                for kind, size, unit in (
                    ("PGV", channel["pgv_mm_s"] / 1000, "m/s"),
                    ("PGA", channel["pga_m_s2"], "m/(s*s)"),
                ):
                    yield qml.Amplitude(
                        resource_id=self._part_id("amplitude", station, kind, channel["channel"]),
                        generic_amplitude=float(f"{size:.5g}"),
                        type=kind,
                        unit=unit,
                        category="point",
                        waveform_id=_waveform(station, channel["channel"]),
                        comments=_comments("a lower bound" if motion["lower_bound"] else None),
                    )

    def _add_magnitude(self, event: Any, kind: str, found: Sequence[Measurement]) -> None:
        """A station has one magnitude, unless the scale averages its components one by one."""
        document = self._document
        mean, sd = (document[key] for key in (("magnitude", "sd") if kind == "ML" else ("md", "md_sd")))
        by_reading = kind == "MD" or document["components"] == "each"
        found = [each for each in found if each.magnitude is not None]
        contributions, used_stations = [], set()
        for each in found if by_reading else {station_id(each.station): each for each in found}.values():
            station, amplitude_id = each.station, self._amplitude_id(each)
            value = each.magnitude if by_reading else station["magnitude"]
            magnitude = qml.StationMagnitude(
                resource_id=amplitude_id.replace("/amplitude/", "/station-magnitude/"),
                origin_id=f"{self._id}/origin",  # the schema wants one, even if it is not in the file
                mag=value,
                station_magnitude_type=kind,
                amplitude_id=amplitude_id,
                method_id=f"{_AUTHORITY}/scale/{_in_id(each.scale)}",
                waveform_id=_waveform(station, each.reading["channel"] if each.reading else None),
            )
            event.station_magnitudes.append(magnitude)
            used = station["used"] if kind == "ML" else not station["md_reason"]
            used_stations |= {station_id(station)} if used else set()
            if mean is not None:
                contributions.append(
                    qml.StationMagnitudeContribution(magnitude.resource_id, round(value - mean, 3), int(used))
                )
        if mean is not None:
            event.magnitudes.append(
                qml.Magnitude(
                    resource_id=f"{self._id}/magnitude/{kind}",
                    mag=mean,
                    mag_errors=qml.QuantityError(sd),
                    magnitude_type=kind,
                    origin_id=self._origin_id,
                    method_id=f"{_AUTHORITY}/scale/{_in_id(found[0].scale)}",
                    station_count=len(used_stations),
                    station_magnitude_contributions=contributions,
                )
            )
