import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.file import parse_network_file

DAM = """format_version = 2
[[facility]]
name = "Dam"
latitude = -37.84
longitude = 146.4
stations = ["VW.CRST"]
levels = [{ name = "inspect", pga_g = 0.05 }, { name = "evacuate", pgv_mm_s = 300 }]
"""
MANY = ", ".join(f'{{ name = "{number}", pga_g = 0.1 }}' for number in range(8))


def test_only_levels_by_pga_and_pgv_go_to_the_boards_of_a_facility_s_stations():
    more = '{ name = "cav", cav_g_s = 0.16 }, { name = "OBE", periods_s = [0.1, 1], psa_g = [0.5, 0.1] }, '
    file = parse_network_file(DAM.replace("levels = [", "levels = [" + more) + '[alarm]\nrelay = ["evacuate"]', "")
    cav, spectrum, *_ = file.facilities[0].levels
    assert (cav.size, spectrum.size, spectrum.periods_s, spectrum.damping) == (0.16, None, (0.1, 1), 0.05)
    watched = [(each.name, each.pga_g, each.switches_relay) for each in file.alarm_setup("VW.CRST").levels]
    assert watched == [("inspect", 0.05, False), ("evacuate", None, True)]
    assert file.alarm_setup("VW.TOE") is None


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("pga_g = 0.05", "pga_g = 49", "'pga_g' is 49"),
        ("pga_g = 0.05", "pga_g = 0", "'pga_g' is 0"),
        ("pga_g = 0.05", "pga_g = nan", "pga_g"),
        ("pga_g = 0.05", 'pga_g = "0.05"', "pga_g"),
        ("pga_g = 0.05", "pga_g = true", "pga_g"),
        ("pga_g = 0.05", "pga = 0.05", "pga_g"),
        (", pga_g = 0.05", "", "'inspect' must have just one of"),
        ("pga_g = 0.05", "pga_g = 0.05, cav_g_s = 1", "'inspect' must have just one of"),
        ("pga_g = 0.05", "pga_g = 0.05, damping = 0.02", "go with psa_g alone"),
        ("pga_g = 0.05", "psa_g = [1, 2], periods_s = [1]", "1 periods_s and 2 psa_g"),
        ("pga_g = 0.05", "psa_g = [1]", "'periods_s' is missing"),
        ("pga_g = 0.05", "psa_g = [1, 2], periods_s = [1, 1]", "must rise"),
        ("pga_g = 0.05", "psa_g = [1, 2], periods_s = [0, 1]", "'periods_s' holds 0"),
        ("pga_g = 0.05", "psa_g = [1, nan], periods_s = [0.1, 1]", "psa_g"),
        ("pga_g = 0.05", "psa_g = [1], periods_s = [1], damping = 5", "'damping' is 5"),
        ('"evacuate"', '"inspect"', "'levels' has 'inspect' twice"),
        ('"evacuate"', '" "', "must be one line"),
        ('"Dam"', '"Dam\\nwall"', "must be one line"),
        ('["VW.CRST"]', '["CRST"]', "by its id"),
        ('["VW.CRST"]', '["VW.CRST..HNZ"]', "by its id"),
        ('["VW.CRST"]', "[]", "at least one station"),
        ('["VW.CRST"]', '["VW.CRST", "VW.CRST"]', "'stations' has 'VW.CRST' twice"),
        ("latitude = -37.84", "latitude = 146.4", "'latitude' is 146.4"),
        ("latitude = -37.84", "", "latitude"),
        ("levels = [", "level = [", "levels"),
        ("levels = [", f"levels = [{MANY}, ", "a board's limit"),
        ("300 }]", "300 }]" + DAM.partition("= 2")[2].replace("Dam", "DAM"), "another facility has"),
        ("300 }]", "300 }]\n[alarm]\nvotes = 1.5", "whole number"),
        ("300 }]", '300 }]\n[alarm]\nrelay = ["flee"]', "no facility has a level of that name"),
    ],
)
def test_a_mistake_is_named(old, new, said):
    with pytest.raises(RecorderSyncError) as raised:
        parse_network_file(DAM.replace(old, new), "network.toml")
    assert str(raised.value).startswith("network.toml")
    assert said in str(raised.value)


@pytest.mark.parametrize(
    ("levels", "line"),
    [
        ('levels = [{ name = "a", pga_g = 1 }, { name = "b", pga_g = 49 }]', 7),
        ('levels = [ # {\n{ name = "{\\"]", psa_g = [1], periods_s = [1] },\n\n{ name = "b", pga = 1 },\n]', 10),
        ('levels = [\n{ name = "a" },\n]', 8),
        ('[[facility.levels]]\nname = "a"\npga_g = 1\n[[facility.levels]]\nname = "b"\npga_g = 49', 12),
    ],
)
def test_a_mistake_in_a_level_has_its_line(levels, line):
    other = DAM.partition("= 2")[2].replace("Dam", "Weir")
    with pytest.raises(RecorderSyncError, match=rf"\(line {line}\)$"):
        parse_network_file(DAM.partition("levels")[0] + levels + other, "network.toml")
