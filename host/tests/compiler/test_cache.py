"""Machine code is kept between runs, and nothing that happens to its folder does harm."""

import os
from pathlib import Path

import pytest

from recorder_sync.compiler import cache

pytestmark = pytest.mark.usefixtures("own_cache")


def is_made(*inputs):
    """Asks for the code of these inputs, checks it, and returns whether it had to be made."""
    made, code = [], repr(inputs).encode()
    assert cache.remembered(inputs, lambda: made.append(1) or code) == code
    return bool(made)


def test_code_is_made_once_for_the_same_inputs_and_compiler(monkeypatch):
    assert [is_made("a", "b"), is_made("a", "b"), is_made("ab"), is_made("a", "c")] == [True, False, True, True]
    monkeypatch.setattr(cache, "_compiler_digest", lambda: "another release")
    assert is_made("a", "b")


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:-1],
        lambda own, other: own[:32],
        lambda own, other: own[:-1] + b"?",
        lambda own, other: bytes(len(own)),
        lambda own, other: other,
    ],
    ids=["empty", "cut short", "only its digest", "changed", "zeros", "another's"],
)
def test_a_torn_or_foreign_file_is_made_again(own_cache, damage):
    is_made("own")
    (own,) = own_cache.iterdir()
    is_made("other")
    (other,) = set(own_cache.iterdir()) - {own}
    own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
    assert [is_made("own"), is_made("own")] == [True, False]


def test_a_folder_that_cannot_be_made_does_no_harm(own_cache):
    own_cache.write_text("a file")
    assert [is_made("a"), is_made("a"), own_cache.read_text()] == [True, True, "a file"]


def test_a_file_that_cannot_be_replaced_leaves_nothing_behind(own_cache):
    is_made("a")
    (path,) = own_cache.iterdir()
    path.unlink()
    path.mkdir()
    assert [is_made("a"), is_made("a"), list(own_cache.iterdir())] == [True, True, [path]]


def test_a_folder_that_is_read_only_is_still_read(monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    is_made("a")
    with monkeypatch.context() as patch:  # since permissions do not bind root
        patch.setattr(os, "utime", refuse)
        patch.setattr(cache.tempfile, "mkstemp", refuse)
        assert [is_made("a"), is_made("b"), is_made("b")] == [False, True, True]


def test_the_user_s_cache_is_the_default_and_a_user_may_have_no_home(monkeypatch, tmp_path):
    def homeless():
        raise RuntimeError

    monkeypatch.delenv(cache.FOLDER_VARIABLE)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    is_made("a")
    assert len(list((tmp_path / "recorder-sync").iterdir())) == 1
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.delenv("LOCALAPPDATA", raising=False)
    monkeypatch.setattr(Path, "home", homeless)
    assert [is_made("a"), is_made("a")] == [True, True]


def test_the_files_that_have_been_unused_longest_go_and_no_others(own_cache, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_FILES", 3)
    own_cache.mkdir()
    (own_cache / "notes.txt").touch()
    for name in "abcad":
        for path in own_cache.iterdir():
            os.utime(path, (0, path.stat().st_mtime - 1000))
        is_made(name)
    assert len(list(own_cache.iterdir())) == 4
    assert (own_cache / "notes.txt").exists()
    assert [is_made(name) for name in "acdb"] == [False, False, False, True]
