"""The CSV tables."""

import csv


def test_tables_keep_text_as_text(on, export, varied):
    def rows(kind):
        with export("csv", "--rows", kind).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    ours = on("events").json["events"][0]
    assert next((row["note"], row["ml"], row["latitude"]) for row in rows("events")) == (
        f"'{varied.note}",
        str(ours["magnitude"]),
        str(ours["latitude"]),
    )
    assert [row["time"] for row in rows("picks") if row["event"] == varied.event] == [
        pick["time"] for pick in ours["picks"]
    ]
    assert {row["station"] for row in rows("motion") if row["lower_bound"] == "yes"} == {"CLP"}
