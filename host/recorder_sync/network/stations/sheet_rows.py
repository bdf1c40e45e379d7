"""The columns of a station sheet, and what each of its rows says."""

import math
import time
from dataclasses import dataclass, replace
from typing import TypeVar

from recorder_sync.base.dated import Dated
from recorder_sync.base.progress import Reporter
from recorder_sync.base.rounding import significant
from recorder_sync.files.fields import Fields
from recorder_sync.files.places import NETWORK, STATION, site_columns
from recorder_sync.files.station_lists import DATE_COLUMNS, table_keys
from recorder_sync.files.tables.columns import DEGREES, HERTZ, METRES, PLAIN, Column, plain
from recorder_sync.files.tables.read import Table
from recorder_sync.instrument import plausibility
from recorder_sync.instrument.channel_codes import component, sensor_id
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import Site
from recorder_sync.network.stations import sheet_cells
from recorder_sync.network.stations.entries import read_channel
from recorder_sync.network.stations.listings import ListedChannel
from recorder_sync.network.stations.model import ChannelEpoch, Remark
from recorder_sync.network.stations.sheet_recorders import RecorderRow, board_serial
from recorder_sync.network.stations.wanted import Wanted

_RESPONSE = (
    Column(
        "sensitivity", ("sensitivity", "counts per m s", "counts m s"), {**PLAIN, "countsms": 1.0, "countsperms": 1.0}
    ),
    Column("transducer_v_m_s", ("transducer", "generator constant"), {**PLAIN, "vms": 1.0}),
    Column("gain", ("amplifier gain",), PLAIN),
    Column("counts_per_v", ("counts per volt",), PLAIN),
    Column("natural_hz", ("natural frequency", "natural", "f0"), HERTZ),
    Column("damping", (), PLAIN),
)
_DEPTH = Column(
    "depth_m", ("depth", "sensor depth", "borehole depth", "burial depth"), METRES, "m", words_for_zero=("surface",)
)
_DETAILS = (_DEPTH, Column("azimuth_deg", ("azimuth",), DEGREES), Column("dip_deg", ("dip",), DEGREES))
PLACE_COLUMNS = (
    *(replace(STATION, vague_words=("code", "id")), NETWORK),
    *site_columns(in_station_list=True),
    *DATE_COLUMNS,
    Column("name"),
    Column("channels", ("channel", "components", "component")),
    _DEPTH,
)
COLUMNS = (
    *PLACE_COLUMNS,
    *_DETAILS[1:],
    Column("location", ("location code", "loc")),
    Column("gain_db", ("amplifier gain db",), PLAIN),
    Column("motion", ("sensor type", "sensor kind"), vague_words=("type",)),
    Column("use_for_ml", ("use for magnitude",)),
    Column("serial", ("serial number", "recorder")),
    Column("url", ("port", "address")),
    *_RESPONSE,
)
_DEFAULT_NETWORK = "XX"
_TURNS_DEG = {"N": 0, "1": 0, "E": 90, "2": 90}
_SHARED_DIRECTION = "on a row of several channels, an azimuth is that of N or 1, and a dip is not used"

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Row(Dated):
    """One row of a sheet."""

    place: str
    station_id: str
    site: Site  # of the ground
    name: str
    use_for_ml: bool | None
    channels: dict[str, ListedChannel]  # by channel id
    response_keys: dict[str, dict[str, object]]  # by channel id, as they were typed
    recorder: RecorderRow
    start_ns: int | None
    end_ns: int | None


class RowReader:
    """Reads a sheet's `rows`. What it has to assume about a station or channel goes to `remarks`."""

    def __init__(self, table: Table, wanted: Wanted, reporter: Reporter) -> None:
        if "station" not in table and "name" in table:
            table = replace(table, labels=_as_station(table.labels), headers=_as_station(table.headers))
        keys = table_keys(table)
        table.require("station_latitude", "station_longitude")
        self._table, self._wanted = table, wanted
        self._values = {each.name: table.number(each.name).tolist() for each in COLUMNS if each.units}
        self._texts = {each.name: table.text(each.name).texts() for each in COLUMNS if not each.units}
        self._location_is_a_place = self._check_locations(reporter)
        self.remarks: list[Remark] = []
        self.rows = []
        for index, (network, station, _, start_ns, end_ns) in enumerate(keys):
            is_placed = not any(
                math.isnan(self._values[f"station_{each}"][index]) for each in ("latitude", "longitude")
            )
            if wanted.has(station) and (is_placed or not wanted.for_readings):
                try:
                    self.rows.append(self._row(index, self._station_id(network, station), start_ns, end_ns))
                except ValueError as error:
                    raise table.error(index, str(error)) from None

    def _check_locations(self, reporter: Reporter) -> bool:
        """Returns whether the column that is called Location names places, and does not hold SEED's location codes."""
        table, header = self._table, self._table.headers.get("location", "")
        longest = 8 if "location" in table.options.columns or plain(header) == "locationcode" else 2
        cells = table.text("location").names
        if place := next((cell for cell in cells if sheet_cells.location_code(cell, longest) is None), None):
            reporter.warn(f"{table.place}: '{header}' holds places such as '{place[:40]}', so location codes are blank")
        elif any(len(cell) == 1 and cell.isdigit() for cell in cells):
            reporter.warn(f"{table.place}: a location code has one digit; a spreadsheet may have dropped a leading 0")
        return bool(place)

    def _station_id(self, network: str, station: str) -> str:
        if self._wanted.for_readings:
            return f"{network}.{station}"
        codes = {"network": network or _DEFAULT_NETWORK, "station": station}
        station_id = ".".join(codes.values())
        remarks = [sheet_cells.check_code(kind, code) for kind, code in codes.items()]
        self.remarks += [Remark(station_id, text, is_of_place=True) for text in remarks if text]
        return station_id

    def _numbers(self, index: int, *names: str) -> dict[str, float]:
        values = {name.removeprefix("station_"): self._values[name][index] for name in names}
        return {name: value for name, value in values.items() if not math.isnan(value)}

    def _row(self, index: int, station_id: str, start_ns: int | None, end_ns: int | None) -> Row:
        place = f"{self._table.place}, line {self._table.lines[index]}"
        name, location, serial, url = (self._texts[each][index] for each in ("name", "location", "serial", "url"))
        if self._location_is_a_place:
            name, location = name or location, ""
        if start_ns is not None and end_ns is not None and end_ns <= start_ns:
            raise ValueError("its dates end before they start")
        site = Site.from_table(
            Fields(self._numbers(index, "station_latitude", "station_longitude", "elevation_m"), place)
        )
        details = read_channel(Fields(self._numbers(index, *(each.name for each in _DETAILS)), place))
        sensor = replace(site, elevation_m=site.elevation_m - details.depth_m)
        if details.depth_m < 0:
            self.remarks.append(Remark(station_id, "a negative depth puts a sensor above the ground", is_of_place=True))
        motion = self._motion(index, station_id)
        prefix = f"{station_id}.{sheet_cells.location_code(location, 8)}."
        channel_ids = [prefix + code for code in self._codes(index, station_id, motion)]
        if len(channel_ids) > 1 and (details.azimuth_deg or details.dip_deg):
            self.remarks.append(Remark(station_id, _SHARED_DIRECTION, is_of_place=True))
        channels, response_keys = {}, {}
        for channel_id in channel_ids:
            response, response_keys[channel_id], remarks = self._response(index, channel_id, motion, place)
            own = _turned(details, channel_id) if len(channel_ids) > 1 else details
            channels[channel_id] = ListedChannel(sensor, own, response, remarks, start_ns, end_ns)
        if any(each.response for each in channels.values()) and len(set(map(sensor_id, channel_ids))) > 1:
            self.remarks.append(Remark(station_id, "one row's response is given to several sensors"))
        has_ended = end_ns is not None and end_ns <= time.time_ns()
        recorder = RecorderRow(place, station_id, channel_ids, board_serial(serial), url, has_ended)
        use_for_ml = sheet_cells.yes_or_no(self._texts["use_for_ml"][index], "use_for_ml")
        return Row(place, station_id, site, name, use_for_ml, channels, response_keys, recorder, start_ns, end_ns)

    def _motion(self, index: int, station_id: str) -> str:
        cell = self._texts["motion"][index]
        if (motion := sheet_cells.motion(cell)) is not None:
            return motion
        if plain(self._table.headers["motion"]) == "motion":
            raise ValueError(f"the motion is '{cell[:40]}', but must be velocity or acceleration")
        self.remarks.append(Remark(station_id, f"the kind of sensor '{cell[:40]}' is not known, and is not used"))
        return ""

    def _codes(self, index: int, station_id: str, motion: str) -> list[str]:
        if station_id.count(".") != 1:  # a table of readings may name a station "St. A.B"
            return []
        cell, header = self._texts["channels"][index], plain(self._table.headers.get("channels", ""))
        try:
            codes, is_completed = sheet_cells.channel_codes(
                cell, "HN" if motion == "acceleration" else "EH", header.startswith("component")
            )
        except ValueError:
            if self._wanted.responses:
                raise
            return []
        if is_completed:
            self.remarks.append(Remark(station_id, f"'{cell}' is taken to mean the channels {' '.join(codes)}"))
        if others := [code for code in codes if not sheet_cells.is_of_motion(code)]:
            self.remarks.append(
                Remark(station_id, f"{' '.join(others)} is no channel of ground motion, and is left out")
            )
        return [code for code in codes if code not in others]

    def _response(
        self, index: int, channel_id: str, motion: str, place: str
    ) -> tuple[Response | None, dict[str, object], tuple[str, ...]]:
        """Returns a channel's response, its keys for the network file, and remarks on it."""
        if not (numbers := self._numbers(index, *(each.name for each in _RESPONSE))):
            return None, {}, ()
        if "sensitivity" not in numbers and (decibels := self._numbers(index, "gain_db")):
            numbers.setdefault("gain", significant(10 ** (min(decibels["gain_db"], 400) / 20), 6))
        remarks = []
        if not motion and list(numbers) == ["sensitivity"]:
            motion = plausibility.usual_motion(channel_id, numbers["sensitivity"])
            if motion == "acceleration":
                remarks.append("its code is an accelerometer's, so its sensitivity is taken as counts per m/s²")
        keys: dict[str, object] = {"motion": motion, **numbers} if motion == "acceleration" else dict(numbers)
        response = Epoch.from_table(Fields(keys, place)).response
        try:
            if "counts_per_v" not in numbers and (problem := plausibility.doubt_about_gain(response)):
                raise ValueError(f"{problem}; the sensitivity must be in counts")
            remarks.append(plausibility.check_against_code(response, channel_id))
        except ValueError as error:
            raise ValueError(f"{channel_id}: {error}") from None
        return response, keys, tuple(filter(None, remarks))


def _as_station(by_column: dict[str, _Value]) -> dict[str, _Value]:
    """In a sheet without a column of codes, the column of names holds them."""
    return {"station" if name == "name" else name: value for name, value in by_column.items()}


def _turned(details: ChannelEpoch, channel_id: str) -> ChannelEpoch:
    """Gives one channel its direction, from that of its whole sensor."""
    turn_deg = _TURNS_DEG.get(component(channel_id))
    if turn_deg is None or details.azimuth_deg is None:
        return replace(details, azimuth_deg=None, dip_deg=None)
    return replace(details, azimuth_deg=(details.azimuth_deg + turn_deg) % 360, dip_deg=None)
