"""Starts the dashboard and drives it in Chromium, for the tests and the benchmarks."""

from __future__ import annotations

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import Browser, BrowserContext, Locator, Page, expect

from mrf_core.locations import cache_folder

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_MS = 120_000  # a slow machine's first compile
# The benchmarks also run releases whose command is `main`.
PROGRAM = "from mrf_core import cli; raise SystemExit(getattr(cli, 'command', cli.main)())"
_LAUNCH = (sys.executable, "-P", "-c", PROGRAM)
_QUIET = """() => {
    const app = document.querySelector('[data-testid="stApp"]');
    const busy = app?.dataset.testScriptState !== "notRunning"
        || app.dataset.testConnectionState !== "CONNECTED"
        || !document.querySelector(".st-key-steps a")
        || document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]');
    if (busy) window.lastBusy = performance.now();
    return performance.now() - window.lastBusy > 250;
}"""
_POINTS = """(root, names) => {
    const { outlines, view } = root.panel;
    const points = outlines.names.map((name, row) => {
        const [x, y] = outlines.anchor(row);
        return [name, { x: x * view.scale + view.x, y: y * view.scale + view.y }];
    });
    return Object.fromEntries(points.filter(([name]) => !names || names.includes(name)));
}"""
_PIXELS = """(canvas, points) => Object.fromEntries(Object.entries(points).map(([name, at]) =>
    [name, [...canvas.getContext("2d").getImageData(at.x, at.y, 1, 1).data]]
))"""

expect.set_options(timeout=PATIENCE_MS)


@dataclass
class RunningServer:
    url: str
    process: subprocess.Popen[bytes]

    def interrupt(self) -> int:
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(30)


def find_chromium() -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def find_nginx() -> str | None:
    return shutil.which("nginx") or shutil.which("/usr/sbin/nginx")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def only_kernels(folder: Path) -> dict[str, str]:
    """Variables for `serving`: the user's compiled kernels, but no download or normaliser."""
    kernels = os.environ.get("NUMBA_CACHE_DIR") or str(cache_folder("kernels"))
    return {"NUMBA_CACHE_DIR": kernels, "MRF_PPM_CACHE": str(folder / "cache")}


@contextmanager
def serving(
    folder: Path, *flags: str, command: Sequence[str] = _LAUNCH, **variables: str
) -> Iterator[RunningServer]:
    """`mrf-ppm`, run from `folder`, where it writes server.log."""
    port, log = free_port(), folder / "server.log"
    # An address on the server itself that has no files, so that no real service is ever asked.
    services = ("NOAA", "GEOBOUNDARIES", "GISCO", "TILES")
    defaults = {f"MRF_PPM_{name}_URL": f"http://localhost:{port}/media/" for name in services}
    defaults["PYTHONPATH"] = str(ROOT)
    defaults |= {"MRF_PPM_KEEP": "nothing", "MRF_PPM_STORE": str(folder / "store")}
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*command, "--no-browser", "--port", str(port), *flags],
            cwd=folder,
            env=os.environ | defaults | variables,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    server = RunningServer(f"http://localhost:{port}", process)
    try:
        while not _answers(server.url):
            assert process.poll() is None, log.read_text()
            time.sleep(0.05)
        yield server
    finally:
        process.terminate()
        try:
            process.wait(10)
        finally:
            process.kill()


@contextmanager
def proxying(folder: Path, directives: str) -> Iterator[str]:
    """nginx on loopback, with these directives in its server block. Gives its address."""
    port, settings = free_port(), folder / "nginx.conf"
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    settings.write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}} http {{ "
        + "".join(f"{kind}_temp_path {folder}/{kind}; " for kind in kinds)
        + f"access_log off; server {{ listen 127.0.0.1:{port};\n{directives}\n}} }}"
    )
    process = subprocess.Popen([str(find_nginx()), "-e", "stderr", "-c", str(settings)])
    try:
        while not _answers(url := f"http://localhost:{port}"):
            assert process.poll() is None
            time.sleep(0.05)
        yield url
    finally:
        process.terminate()
        process.wait(10)


def proxy_snippet(url: str) -> str:
    """The one that the docs recommend, for a server at this address."""
    return (ROOT / "deploy" / "nginx.conf").read_text().replace("http://localhost:8501", url)


def _answers(url: str) -> bool:
    try:
        return build_opener(ProxyHandler({})).open(f"{url}/_stcore/health", timeout=5).status == 200
    except OSError:
        return False


def offline_context(browser: Browser, outside: list[str], **options: Any) -> BrowserContext:
    """A new browser profile. Requests that would leave the machine are stopped and listed."""

    def stop(route: Any) -> None:
        outside.append(route.request.url)
        route.abort()

    context = browser.new_context(**{"viewport": {"width": 1366, "height": 900}, **options})
    context.set_default_timeout(PATIENCE_MS)
    context.route(re.compile(r"^https?://(?!(localhost|127\.0\.0\.1)[:/])"), stop)
    return context


@contextmanager
def visiting(browser: Browser, url: str) -> Iterator[Page]:
    with offline_context(browser, []) as context:
        page = context.new_page()
        page.goto(url)
        settle(page)
        yield page


def settle(page: Page) -> None:
    """Waits until the page has stopped running."""
    page.evaluate("window.lastBusy = performance.now()")
    page.wait_for_function(_QUIET, polling=50)


def go(page: Page, title: str) -> None:
    page.locator(".st-key-steps a", has_text=title).click()
    arrive(page, title)


def arrive(page: Page, title: str) -> None:
    fault = page.get_by_test_id("stException")
    expect(page.locator(".st-key-step-here", has_text=title).or_(fault).first).to_be_visible()
    assert fault.all_inner_texts() == []
    settle(page)
    assert fault.all_inner_texts() == []


def open_example(page: Page) -> None:
    """From the start screen to the example's results."""
    page.get_by_role("button", name="Explore this example").click()
    arrive(page, "Results")


def upload_run(page: Page, file: Path) -> None:
    page.get_by_role("button", name="Open a saved run").click()
    page.get_by_test_id("stPopoverBody").locator("input[type=file]").set_input_files(file)


def set_sampler(page: Page, **values: int) -> None:
    """On the Fit page, by the fields' labels."""
    page.locator("summary", has_text="Sampler").click()
    for label, value in values.items():
        field = page.locator(f'input[aria-label="{label}"]')
        field.fill(str(value))
        field.press("Enter")
        settle(page)


def start_long_fit(page: Page, sweeps: int = 1_000_000) -> None:
    """By default, a fit that will not end by itself."""
    go(page, "Fit")
    set_sampler(page, Sweeps=sweeps)
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()


def slider(page: Page, label: str) -> Locator:
    return page.get_by_test_id("stSlider").filter(has_text=label).get_by_role("slider")


def open_tab(page: Page, title: str) -> None:
    page.get_by_role("tab", name=title).click()
    settle(page)


def panel(page: Page, index: int = 0) -> Locator:
    """A map, once it is painted."""
    found = page.locator("figure.panel").nth(index)
    expect(found).to_have_attribute("aria-busy", "false")
    return found


def region_point(page: Page, name: str, index: int = 0) -> dict[str, float]:
    return panel(page, index).evaluate(_POINTS, [name])[name]


def click_region(page: Page, name: str, index: int = 0) -> None:
    point: Any = region_point(page, name, index)
    panel(page, index).locator(".surface").click(position=point)
    settle(page)


def map_colours(page: Page, index: int = 0) -> dict[str, str]:
    """The colour on screen in the middle of each region, by name."""
    return {name: f"#{bytes(pixel[:3]).hex()}" for name, pixel in _pixels(page, index).items()}


def map_opacities(page: Page, index: int = 0) -> dict[str, float]:
    return {name: pixel[3] / 255 for name, pixel in _pixels(page, index).items()}


def _pixels(page: Page, index: int) -> dict[str, list[int]]:
    found = panel(page, index)
    return found.locator("canvas.regions").evaluate(_PIXELS, found.evaluate(_POINTS, None))
