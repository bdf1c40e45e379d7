"""Fixtures for the tests of the fits."""

import pytest


@pytest.fixture
def fit(cli):
    """fit(method, *arguments) returns the command's JSON. It writes files only if it is given --output."""

    def run(*arguments):
        return cli("fit", *arguments, "--json", *([] if "--output" in arguments else ["--no-files"])).json

    return run
