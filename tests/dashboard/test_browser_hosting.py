"""Behind nginx, on loopback."""

import os

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import find_nginx, go, only_kernels, proxying, serving, visiting
from tests.dashboard.test_browser_restart import wait_until_stored
from tests.dashboard.test_data_browser import upload
from tests.workspace.samples import MAP

pytestmark = pytest.mark.slow

# The least that passes a WebSocket. Connection is as the browser sent it, so it gives no sign.
PLAIN = """location / {{
    proxy_pass {url};
    proxy_http_version 1.1;
    proxy_set_header Upgrade $http_upgrade;
    proxy_set_header Connection $http_connection;
    {more}
}}"""


@pytest.fixture
def nginx():
    if find_nginx() is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs nginx")


def listed(page):
    go(page, "Start")
    return "".join(page.locator(".st-key-recent").all_text_contents())


@pytest.mark.parametrize("more", ["", "proxy_set_header Host $http_host;"])
def test_with_the_defaults_a_visitor_through_nginx_finds_only_their_own(
    browser, nginx, tmp_path, more
):
    with (
        serving(tmp_path, **only_kernels(tmp_path), MRF_PPM_KEEP="") as server,
        proxying(tmp_path, PLAIN.format(url=server.url, more=more)) as url,
    ):
        with visiting(browser, f"{url}/Data") as ann:
            upload(ann, 0, "anns.geojson", MAP.data)
            assert "anns.geojson" in listed(ann)
        with visiting(browser, f"{server.url}/Data") as owner:
            upload(owner, 0, "owners.geojson", MAP.data)
            wait_until_stored(tmp_path / "store", "owners.geojson")
            assert "anns.geojson" not in listed(owner)
        with visiting(browser, url) as bob:
            expect(bob.get_by_role("heading", name="Demos")).to_be_visible()
            assert listed(bob) == ""
    assert len(list(tmp_path.glob("store/*/*"))) == 1
