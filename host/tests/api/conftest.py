"""An open network, and the means to hold a result against its command's JSON."""

import dataclasses
from datetime import datetime
from pathlib import Path

import pytest

from recorder_sync import api


@pytest.fixture
def opened(recorded):
    with api.open_network(recorded) as network:
        yield network


@pytest.fixture(scope="session")
def as_keys():
    """as_keys(result) is its public fields as plain values, got without the product's own serialiser."""

    def plain(value):
        if dataclasses.is_dataclass(value):
            return {each.name: plain(getattr(value, each.name)) for each in dataclasses.fields(value) if each.repr}
        if isinstance(value, tuple | list):
            return list(map(plain, value))
        if isinstance(value, datetime):
            assert value.tzname() == "UTC"
            return f"{value:%Y-%m-%dT%H:%M:%S.%fZ}"
        return str(value) if isinstance(value, Path) else value

    return plain
