import pytest

from recorder_sync.compiler.cache import FOLDER_VARIABLE


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    """An empty folder for the machine code, so that throwaway kernels do not push the firmware's out of the cache."""
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache"
