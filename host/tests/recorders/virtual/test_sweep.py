import tomllib

from test_support.quakes import SITES, Quake, recordings
from test_support.signals import START


def test_a_sweep_shows_what_each_setting_catches_and_one_can_be_saved(cli, write, tmp_path):
    files = recordings(tmp_path, [Quake(10, -0.2), Quake(30, 2)], 55, {code: SITES[code] for code in ("DAM", "EST")})
    origins = write("o.csv", f"event,time,latitude,longitude,depth_km\nsmall,{START + 10},-37.72,145.84,7\n")
    network = "--network", tmp_path / "n"
    document = cli("replay", *files, *network, "--origins", origins, "--sweep", "on_ratio=3,40", "--json").json
    assert [(row["settings"], row["events"], row["missed"]) for row in document["sweep"]] == [
        ({"on_ratio": 3}, 2, 0),
        ({"on_ratio": 40}, 1, 1),
    ]
    assert [(each["event"], each["stations"]) for each in document["caught"]] == [("small", [2, 0]), (None, [2, 2])]
    assert cli("events", *network, "--json").json["events"] == []
    assert "off_ratio" in cli("replay", *files, "--sweep", "on_ratio=4,1.5").error
    assert cli("replay", *files, *network, "--set", "on_ratio=3", "--save").status == 0
    text = (tmp_path / "n/network.toml").read_text()
    assert (tomllib.loads(text)["trigger"], "# Trigger settings" in text) == ({"on_ratio": 3}, True)
