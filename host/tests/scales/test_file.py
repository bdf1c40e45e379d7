"""The site terms in a scale's file."""

from importlib import resources

import pytest

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.scales import load_scale

VICTORIA = (resources.files("recorder_sync.scales") / "builtin/victoria.toml").read_text()


def test_a_user_s_scale_file_states_the_sign_of_its_site_terms(tmp_path):
    (tmp_path / "added.toml").write_text(VICTORIA.replace('"subtract"', '"add"'), encoding="utf-8-sig")
    assert (load_scale("victoria").log_s["MIC"], load_scale("added.toml", tmp_path).log_s["MIC"]) == (0.81, -0.81)
    (tmp_path / "unsigned.toml").write_text(VICTORIA.replace('sign = "subtract"', ""))
    with pytest.raises(RecorderSyncError, match="'sign' is missing"):
        load_scale("unsigned.toml", tmp_path)


def test_the_victorian_site_terms_are_table_8():
    terms = load_scale("victoria").log_s
    assert (len(terms), round(sum(terms.values()) / 17, 2), terms["TMD"]) == (17, 0.30, 0.66)
