"""A browser for the report's pages."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def _browser():
    if not (chromium := os.environ.get("RECORDER_CHROMIUM") or shutil.which("chromium")):
        pytest.skip("no chromium on the PATH, or in RECORDER_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def page(_browser):
    with _browser.new_context(offline=True) as context:
        yield context.new_page()
