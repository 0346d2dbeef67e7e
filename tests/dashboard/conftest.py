import os

import pytest
from playwright.sync_api import sync_playwright

from tests.dashboard.driving import find_chromium, offline_context, only_kernels, serving, settle


@pytest.fixture(scope="session")
def browser():
    chromium = find_chromium()
    if chromium is None:
        reason = "needs Chromium or Chrome on the PATH"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with serving(folder, **only_kernels(folder)) as running:
        yield running


@pytest.fixture
def outside_requests():
    """What the browser tried to fetch from other machines. It must be empty at the end."""
    requests = []
    yield requests
    assert requests == []


@pytest.fixture
def new_page(browser, server, outside_requests):
    """Opens the dashboard as another person would, in a browser profile of its own."""
    pages, faults = [], []

    def open_one(path=""):
        page = offline_context(browser, outside_requests).new_page()
        pages.append(page)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(f"{server.url}/{path}")
        settle(page)
        return page

    yield open_one
    for page in pages:
        faults += page.get_by_test_id("stException").all_inner_texts()
        page.context.close()
    assert faults == []


@pytest.fixture
def page(new_page):
    return new_page()
