"""Which of a station's recorders gives its duration."""

from test_support.signals import digitise, noise, quake, station, traces, write_files

SCALE = 'format_version = 1\nname = "ours"\ncitation = "ours"\nbased_on = "lee"\n'


def test_a_coda_that_is_too_long_for_the_scale_is_not_replaced_by_a_deafer_sensor_s(cli, write, tmp_path):
    keen, deaf = (
        traces(digitise(noise(90, channels=3) + quake(90, 16.7, counts)), band=band)
        for band, counts in (("HH", 3e6), ("EH", 2000))
    )
    site = station(km=10)
    site.channels += station(km=10, band="EH").channels
    files = write_files(tmp_path, keen + deaf, [site], [("a", 15, 0)])

    def replayed(longest_s):
        text = f"{SCALE}valid.duration_s = [1, {longest_s}]\n"
        return cli("replay", *files, "--duration-scale", write("ours.toml", text), "--json").json

    found = replayed(900)
    shorter_s, longer_s = sorted(record["duration_s"] for record in found["records"])
    assert found["events"][0]["stations"][0]["duration_s"] == longer_s
    (limited,) = replayed((shorter_s + longer_s) / 2)["events"][0]["stations"]
    assert (limited["md"], limited["md_reason_code"]) == (None, "out_of_range")
