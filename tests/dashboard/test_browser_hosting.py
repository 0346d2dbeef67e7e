"""Behind nginx, in another site's frame, and as the image installs it. All on loopback."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import (
    ROOT,
    arrive,
    find_nginx,
    go,
    offline_context,
    only_kernels,
    proxy_snippet,
    proxying,
    serving,
    settle,
    visiting,
)
from tests.dashboard.test_browser_restart import wait_until_stored
from tests.dashboard.test_data_browser import upload
from tests.workspace.samples import MAP, table_file

pytestmark = pytest.mark.slow

# The least that passes a WebSocket. Connection is as the browser sent it, so it gives no sign.
PLAIN = """location / {{
    proxy_pass {url};
    proxy_http_version 1.1;
    proxy_set_header Upgrade $http_upgrade;
    proxy_set_header Connection $http_connection;
    {more}
}}"""

FRAMING = """location / {{
    default_type text/html;
    return 200 '<iframe src="{url}/Data" width="1300" height="850"></iframe>';
}}"""
SYSTEM_PYTHON = "/usr/bin/python3"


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


def test_in_another_sites_frame_uploads_work_and_a_refresh_keeps_them(browser, nginx, tmp_path):
    flags, variables = ("--public", "--host=localhost"), only_kernels(tmp_path)
    (site := tmp_path / "site").mkdir()
    with (
        serving(tmp_path, *flags, **variables, MRF_PPM_KEEP="") as server,
        proxying(tmp_path, proxy_snippet(server.url)) as url,
        proxying(site, FRAMING.format(url=url)) as course,
        offline_context(browser, []) as context,
    ):
        page = context.new_page()
        page.goto(course.replace("localhost", "127.0.0.1"))
        settle(page.frames[1])
        upload(page.frames[1], 0, "anns.geojson", MAP.data + b" " * 2_000_000)
        page.reload()
        expect(page.frames[1].get_by_text("anns.geojson")).to_be_visible()
        assert all(cookie.get("partitionKey") for cookie in context.cookies())
        with visiting(browser, f"{url}/Data") as bob:
            upload(bob, 0, "bobs.geojson", MAP.data)
            assert "anns" not in listed(bob) and "bobs" in listed(bob)


@pytest.fixture
def image():
    """The Dockerfile's steps, in a folder that another user can reach."""
    if os.environ.get("CI") != "true":
        pytest.skip("installs all the dependencies afresh, so it runs only with CI=true")
    folder = Path(tempfile.mkdtemp())
    try:
        folder.chmod(0o755)
        install = ["sh", ROOT / "deploy" / "install.sh", folder / "opt"]
        subprocess.run(install, check=True, env=os.environ | {"PYTHON": SYSTEM_PYTHON})
        (folder / "data").mkdir()
        os.chown(folder / "data", os.geteuid() or 1000, -1)
        yield folder
    finally:
        subprocess.run(["chmod", "-R", "u+w", folder], check=True)
        shutil.rmtree(folder)


def test_the_images_install_serves_read_only_with_no_home_and_no_compiling(browser, image):
    user = [] if os.geteuid() else ["setpriv", "--reuid=1000", "--regid=1000", "--clear-groups"]
    variables = {"HOME": "/", "PYTHONPATH": "", "MRF_PPM_KEEP": "", "TMPDIR": str(image / "data")}
    command = [*user, str(image / "opt" / "start")]
    with (
        serving(
            image / "data",
            "--host=localhost",
            command=command,
            NUMBA_DEBUG_CACHE="1",
            PYTHONUNBUFFERED="1",
            **variables,
        ) as server,
        visiting(browser, f"{server.url}/Data") as page,
    ):
        process = psutil.Process(server.process.pid)
        assert process.uids().effective != 0 and process.children() == []
        upload(page, 0, MAP.name, MAP.data)
        upload(page, 1, "table.csv", table_file().data)
        go(page, "Fit")
        page.get_by_role("button", name="Fit", exact=True).click()
        arrive(page, "Results")
        assert server.interrupt() == 0
    log = (image / "data" / "server.log").read_text()
    assert "data loaded from" in log and "data saved to" not in log and "Traceback" not in log
    assert list(image.glob("data/store/*/*/analysis.json"))
