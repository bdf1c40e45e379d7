"""The list of events."""

import pytest


@pytest.mark.parametrize(("count", "more"), [(20, False), (21, True)])
def test_the_list_says_when_there_are_more_than_it_gives(cli, write, tmp_path, count, more):
    rows = (f"e{day},2020-01-{day:02} 10:00:00,-37,145,5\n" for day in range(1, count + 1))
    origins = write("origins.csv", "event,time,latitude,longitude,depth_km\n" + "".join(rows))
    network = "--network", tmp_path / "net"
    cli("init", *network)
    cli("bulletin", "--origins", origins, *network)
    listed = cli("events", *network, "--json").json
    assert ([each["event"] for each in listed["events"]], listed["more"]) == (
        [f"e{day}" for day in range(count - 19, count + 1)],
        more,
    )
    assert ("These are the latest" in cli("events", *network).out) == more
    everything = cli("events", "--all", *network, "--json").json
    assert (len(everything["events"]), everything["more"]) == (count, False)
