"""What a Pico keeps on its card. No timing is at stake, so the quick model serves."""

import pytest

from test_support.pico.flash import blank_card
from test_support.pico.ramp import pulled, with_ramp
from test_support.pico.rig import SERIAL
from test_support.pico.stations import installed_model, new_card, notes, shaking


@pytest.fixture(autouse=True)
def _runtime(runtime):
    runtime("micropython")


def test_records_made_while_the_card_was_away_join_it_even_through_a_power_cut(cli, tmp_path):
    with installed_model(tmp_path, signal=with_ramp(shaking(28)), card=new_card(tmp_path)) as pico:
        pico.at(3, lambda: setattr(pico.card, "is_fitted", False))
        assert "no card answers" in pico.run(40).health()["fault"]
        assert ("start", "the card stopped answering") in notes(pico)
        pico.switch_off()
        pico.card.is_fitted, pico.card.cut_at_write = True, pico.card.writes + 12
        boots = pico.boots
        with pico.run(3).session() as session:
            assert (len(list(session.entries())), pico.boots - boots) == (1, 2)
        record, stream = pulled(cli, pico)
    assert (len(stream), "waveform_partial" in record["flags"]) == (1, False)
    assert not [name for name in pico.flash.files() if name.endswith((".sum", ".wfm"))]


@pytest.mark.long
def test_a_large_card_with_fat32_is_laid_out_and_imported(cli, tmp_path):
    with installed_model(tmp_path, card=new_card(tmp_path, megabytes=4200)) as pico:
        assert pico.run(40).health()["storage"] == "card"
        pico.adc.signal = shaking(pico.now_s + 2)
        pico.run(16)
        (first,) = cli("import", pico.card.path, "--network", tmp_path / "network", "--json").json["records"]
        again, _ = pulled(cli, pico)
    assert (first["new"], again["new"], first["waveform"]) == (True, False, again["waveform"])


def test_a_card_that_is_another_board_s_or_unformatted_is_left_alone(tmp_path):
    with installed_model(tmp_path, card=new_card(tmp_path)) as pico:
        pico.run(2).switch_off()
        pico.serial, writes = "0123456789abcdef", pico.card.writes
        assert f"the card is {SERIAL}'s" in pico.run(2).health()["fault"]
        pico.switch_off()
        blank_card(pico.card.path, formatted=False)
        assert "not formatted" in pico.run(2).health()["fault"]
    assert pico.card.writes == writes


def test_a_card_s_files_are_imported_after_a_power_cut_and_bad_ones_are_named(cli, tmp_path, write, run_on):
    with installed_model(tmp_path, signal=shaking(8, decay_s=9), card=new_card(tmp_path)) as pico:
        pico.run(12)
        pico.card.cut_at_write = pico.card.writes + 2
        assert pico.run(2).boots == 2
    (tmp_path / "mounted").mkdir()
    copy = f"""
import vfs
class Image:
    file = open({str(pico.card.path)!r}, "rb")
    def readblocks(self, block, data): self.file.seek(512 * block); self.file.readinto(data)
    def ioctl(self, operation, _): return 512 * (operation == 5)
fat = vfs.VfsFat(Image())
source = fat.open("RECORDS.BIN", "rb")
with open({str(tmp_path / "mounted/records.bin")!r}, "wb") as target:
    while data := source.read(65536): target.write(data)
print(0)"""
    run_on("micropython", copy)
    network = "--network", tmp_path / "other"
    (record,) = cli("import", tmp_path / "mounted", *network, "--json").json["records"]
    assert "interrupted" in record["flags"]
    content = (tmp_path / "mounted/records.bin").read_bytes()
    for path in (pico.card.path, write("dam.bin", content)):
        assert "1 record and 0 pulses on the card, 0 new" in cli("import", path, *network).out
    assert "cut short" in cli("import", write("short.bin", content[:99_999]), *network).error
    assert "damaged" in cli("import", write("bad.bin", content[:20] + b"?" + content[21:]), *network).error
    assert "no image of a FAT card" in cli("import", write("notes.txt", "DAM"), *network).error
    assert "has no RECORDS.BIN" in cli("import", blank_card(tmp_path / "new.img"), *network).error
    assert "No such file" in cli("import", tmp_path / "absent", *network).error
