"""Publication fixes an event's values."""

from test_support.quakes import Quake, board

EVENT = "20261224-000014"


def test_published_values_change_only_when_asked(on, recorded, tmp_path, add_late_station):
    on("publish", EVENT)
    published = on("events").json["events"][0]
    exported = [tmp_path / "before.xml", tmp_path / "after.xml"]
    on("export", "--format", "quakeml", "--published", "--output", exported[0])
    add_late_station(magnitude=2.6)
    path = recorded / "network.toml"
    path.write_text(path.read_text().replace('scale = "victoria"', 'scale = "hutton-boore"'))
    on("review", EVENT, "--exclude", "DAM")
    for listing in ("events", "bulletin"):
        standing = on(listing).json["events"][0]
        assert standing | {"changes": []} == published
        assert "scale victoria -> hutton-boore" in standing["changes"]
    assert "written as published" in on("export", "--format", "quakeml", "--published", "--output", exported[1]).err
    assert exported[0].read_bytes() == exported[1].read_bytes()
    assert on("publish", "--changed", "--dry-run").json["events"][0]["changes"] == standing["changes"]
    assert on("events").json["events"][0] == standing
    on("publish", "--changed")
    again, lone = on("events").json["events"]
    assert (again["scale"], again["changes"], len(again["stations"]), lone["published"]) == (
        "hutton-boore",
        [],
        6,
        None,
    )
    on("publish", EVENT, "--withdraw")
    assert on("events").json["events"][0]["published"] is None


def test_published_parts_of_one_earthquake_stay_until_it_is_published(cli, network):
    """A station with wrong coordinates sees the earthquake too late for it to be the same, until they are mended."""

    def on(*arguments):
        return cli(*arguments, "--network", network.folder, "--json").json["events"]

    path = network.folder / "network.toml"
    for code, site in (("DAM", None), ("FAR", (-37.68, 145.3, 0))):
        board(code, [Quake()], 45, site).pull(network)
    path.write_text(
        (text := path.read_text()).replace("longitude = 145.3", "longitude = 145.8").replace("-37.68", "-37.7")
    )
    on("locate")
    # Each of the two is then silent when the other shakes.
    first, second = (each["event"] for each in on("publish", "--new", "--kind", "earthquake", "--kind", "noise"))
    path.write_text(text)
    on("locate")
    listed = {each["event"]: each for each in on("events")}
    (part,) = (name for name, each in listed.items() if each["changes"][0].startswith("it is part of"))
    (whole,) = {first, second} - {part}
    on("publish", "--changed")
    assert [(each["event"], each["former_ids"], each["count"]) for each in on("events")] == [(whole, [part], 2)]
