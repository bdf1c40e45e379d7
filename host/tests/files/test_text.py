"""A file over the size limit of docs/reference/commands.md is refused."""

import pytest


@pytest.mark.parametrize(("name", "size"), [("network.toml", 32_000_001), ("readings.csv", 2_000_000_001)])
def test_a_file_that_is_too_long_is_refused_unread(cli, tmp_path, name, size):
    with open(tmp_path / name, "w") as file:
        file.write("event,station,wa_mm,epicentral_km\n" + "a,A,1,100\n" * 30_000)
        file.truncate(size)
    words = ["status", "--network", tmp_path] if name == "network.toml" else ["magnitude", tmp_path / name]
    assert (
        f"the limit for such a file is {size - 1:,}" in cli(*words, *["--scale", "richter"] * (len(words) == 2)).error
    )
