"""A table of origins, as people save it, and wrong."""

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.events.origins import read_origin_list
from recorder_sync.network.origin import Origin

HEADER = "event,time,latitude,longitude,depth_km\n"
CLEAN = HEADER + "Aígio,2010-01-20T08:10:41.27Z,38.4035,-21.5,7.11\n"
ORIGIN = Origin("Aígio", 1_263_975_041_270_000_000, 38.4035, -21.5, 7.11)


def origins_in(tmp_path, data, name="origins.csv"):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return list(read_origin_list(tmp_path / name, Reporter()).origins)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("2010-01-20T", "20-Jan-2010 "),
        "Catalogue of 2010\n,,,,\n" + CLEAN.replace(",", " , ") + ",,,,\n",
        "ID,Origin Time,Lat,Lon,Depth (m),mag\nAígio,2010/1/20 8:10:41.27 UTC,38.4035,-21.5,7110,2.4\n",
        "name,date,time,lat,long,depth\nAígio,2010-01-20,10:10:41.27+02:00,38.4035,-21.5,7.11\n",
    ],
)
@pytest.mark.parametrize("name", ["origins.csv", "origins.txt"])
def test_a_table_as_people_save_it_gives_the_clean_result(tmp_path, data, name):
    assert origins_in(tmp_path, data, name) == [ORIGIN]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "a,01/02/2010 08:10:41,1,2,3\n", "line 2: the time '01/02/2010 08:10:41' does not say which"),
        (HEADER + "a,2010-01-20,1,2,3\n", "line 2: .* to the second"),
        (HEADER + "\na,2010-01-20 08:10:41,north,2,3\n", "line 3: latitude 'north' is not a number"),
        (HEADER + "a,2010-01-20 08:10:41,,2,3\n", "latitude is missing"),
        (HEADER + "a,2010-01-20 08:10:41,146,-37,3\n", "latitude is 146"),
        (HEADER + "a,2010-01-20 08:10:41,1,2,5000\n", "depth in km is 5000"),
        (HEADER + 'a,2010-01-20 08:10:41,1,2,"7,110"\n', "decimals or thousands"),
        (HEADER + "a,2010-01-20 08:10:41,38,4,21,9,7\n", "more cells"),
        (HEADER + "a,1010-01-20 08:10:41,1,2,3\n", "too far from the present"),
        (HEADER + "a,2010-01-20 08:10:41,1,2,3\n" * 2, "'a' appears twice"),
        ("time,lat,Lat (deg),lon\n", "'lat' and 'Lat .deg.' could each be the latitude; choose with --column"),
        ("time,lat,depth\n", "no 'longitude' column"),
        (HEADER, "holds no origin"),
        ("hello\n", "no column is known"),
        ("<quakeml", "cannot be read as origins"),
        ("", "empty"),
    ],
)
def test_a_bad_table_names_its_line_and_cause(tmp_path, text, cause):
    with pytest.raises(RecorderSyncError, match=cause):
        origins_in(tmp_path, text)
