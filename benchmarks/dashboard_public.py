"""Thirty browsers behind nginx each upload a table of 48 states, fit it and open the result.

They are simulated: each speaks Streamlit's protocol and draws nothing. The server has the budget
that it would choose under a limit of 2.5 GB, and its memory is watched.

Usage: python -m benchmarks.dashboard_public [BROWSERS]
"""

import io
import re
import secrets
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import psutil
import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect

from mrf_core.demos import DEMOS
from tests.dashboard import driving

_LIMIT_MB, _BUDGET_MB = 2500, 900
_PATIENCE_SECONDS = 900
_RERUN = ForwardMsg.FINISHED_EARLY_FOR_RERUN


class Browser:
    def __init__(self, url: str, stack: ExitStack) -> None:
        self.url, self.http = url, requests.Session()
        self.http.trust_env = False
        self.http.get(f"{url}/_stcore/health").raise_for_status()
        cookie = {"Cookie": f"mrf_ppm_workspace={secrets.token_hex(16)}"}
        connection = connect(
            f"{url.replace('http', 'ws', 1)}/_stcore/stream",
            additional_headers=cookie,
            open_timeout=_PATIENCE_SECONDS,
            ping_interval=None,
            max_size=None,
            proxy=None,
        )
        self.socket = stack.enter_context(connection)
        self.elements: list[Any] = []
        self.session, self.page_hash, self.tick = "", "", ForwardMsg().auto_rerun

    def show(self, page: str, *widgets: WidgetState, fragment: str = "") -> str:
        """Gives all that the page holds, as text."""
        asked = BackMsg()
        asked.rerun_script.page_name, asked.rerun_script.fragment_id = page, fragment
        if widgets or fragment:
            asked.rerun_script.page_script_hash = self.page_hash
        asked.rerun_script.widget_states.widgets.extend(widgets)
        self.socket.send(asked.SerializeToString())
        self.elements = []
        while True:
            message = self._receive()
            kind = message.WhichOneof("type")
            if kind == "new_session":
                self.session = message.new_session.initialize.session_id or self.session
            elif kind == "navigation":
                self.page_hash = message.navigation.page_script_hash
            elif kind == "auto_rerun":
                self.tick = message.auto_rerun
            elif kind == "delta":
                self.elements.append(message.delta.new_element)
            elif kind == "script_finished" and message.script_finished != _RERUN:
                assert not self.find("exception"), self.find("exception")
                return " ".join(map(str, self.elements)).replace("\\", "")

    def find(self, kind: str) -> list[Any]:
        return [getattr(one, kind) for one in self.elements if one.WhichOneof("type") == kind]

    def upload(self, name: str, content: bytes) -> str:
        asked = BackMsg()
        asked.file_urls_request.session_id = self.session
        asked.file_urls_request.file_names.append(name)
        self.socket.send(asked.SerializeToString())
        while not (urls := self._receive().file_urls_response.file_urls):
            pass
        self.http.put(
            self.url + urls[0].upload_url,
            files={"file": (name, content)},
            headers={"X-Xsrftoken": str(self.http.cookies["_streamlit_xsrf"])},
        ).raise_for_status()
        widget = WidgetState(id=self.find("file_uploader")[1].id)
        widget.file_uploader_state_value.uploaded_file_info.add(name=name, file_id=urls[0].file_id)
        return self.show("Data", widget)

    def fit(self) -> None:
        button = next(one for one in self.find("button") if one.label == "Fit")
        text = self.show("Fit", WidgetState(id=button.id, trigger_value=True))
        while "Opening the results" not in text:
            assert self.find("progress"), text
            time.sleep(self.tick.interval)
            text = self.show("Fit", fragment=self.tick.fragment_id)

    def _receive(self) -> Any:
        return ForwardMsg.FromString(self.socket.recv(_PATIENCE_SECONDS, decode=False))


def table(seed: int, states: list[str]) -> bytes:
    """Twenty years, with two slopes, and a response that is named after its owner."""
    rng, buffer = np.random.default_rng(seed), io.BytesIO()
    rows = pd.MultiIndex.from_product([states, range(2001, 2021)], names=["state", "year"])
    x, slopes = rng.normal(size=len(rows)), np.repeat([1, 2], len(rows) // 2)
    columns = {f"student{seed:03}": slopes * x + rng.normal(size=len(rows)), "x": x}
    pd.DataFrame(columns, rows).round(3).to_csv(buffer)
    return buffer.getvalue()


def visit(browser: Browser, seed: int, states: list[str]) -> dict[str, float]:
    name, waits = f"student{seed:03}", {}
    steps = {
        "open the Data page": lambda: browser.show("Data"),
        "upload, until Ready": lambda: browser.upload(f"{name}.csv", table(seed, states)),
        "open the Fit page": lambda: browser.show("Fit"),
        "fit, with the queue": browser.fit,
        "open the Results page": lambda: browser.show("Results"),
    }
    for step, take in steps.items():
        began = time.perf_counter()
        take()
        waits[step] = time.perf_counter() - began
    return waits


def memory_of(server: psutil.Process) -> int:
    total = 0
    for process in (server, *server.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def main(count: int) -> None:
    dataset = DEMOS["okun"].dataset()
    assert dataset.shapes is not None
    states = [dataset.names[at] for at in np.argsort(dataset.shapes.bounds["minx"][dataset.ids])]
    assert len(states) == 48
    flags = ("--public", "--host=localhost", f"--memory={_BUDGET_MB}")
    with (
        TemporaryDirectory() as temporary,
        driving.serving(folder := Path(temporary), *flags, MRF_PPM_KEEP="") as server,
        driving.proxying(folder, driving.proxy_snippet(server.url)) as url,
        ThreadPoolExecutor(count) as pool,
        ExitStack() as stack,
    ):
        alone = visit(Browser(url, stack), count, states)  # who also waits for the libraries
        browsers = [Browser(url, stack) for _ in range(count)]
        process = psutil.Process(server.process.pid)
        began, peak, before = time.perf_counter(), 0, sum(process.cpu_times()[:2])
        visits = [pool.submit(visit, one, seed, states) for seed, one in enumerate(browsers)]
        while not all(one.done() for one in visits):
            peak = max(peak, memory_of(process))
            time.sleep(0.2)
        waits = pd.DataFrame([one.result() for one in visits]).agg(["median", "max"]).T
        print(f"{count} browsers: {time.perf_counter() - began:.0f} s in all")
        print(f"the server's processor time: {sum(process.cpu_times()[:2]) - before:.0f} s")
        print(waits.assign(first_visitor=pd.Series(alone)).round(1).to_string())
        for seed, browser in enumerate(browsers):
            for text in (browser.show("Results"), browser.show("")):
                assert set(re.findall(r"student(\d+)", text)) == {f"{seed:03}"}
            assert "1 run" in text
        assert len(list(folder.glob("store/*/*/runs/*.zip"))) == count + 1
        print("each has its own table and run, on the pages and in the store, and no other's")
        print(f"peak memory: {max(peak, memory_of(process)) / 1e6:.0f} MB; limit {_LIMIT_MB} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30)
