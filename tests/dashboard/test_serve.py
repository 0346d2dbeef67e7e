import errno
import os
import socket
import sys
import tomllib
from importlib.metadata import version

import psutil
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from mrf_core.cli import main, serve
from mrf_core.workspace.keeping.policy import Policy, is_owner
from tests.dashboard.driving import ROOT, serving


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_it_starts_from_any_folder_on_localhost_only_and_stops_on_ctrl_c(tmp_path):
    with serving(tmp_path) as server:
        connections = psutil.Process(server.process.pid).net_connections()
        listening = {one.laddr.ip for one in connections if one.status == psutil.CONN_LISTEN}
        assert listening
        assert listening <= {"127.0.0.1", "::1"}
        assert server.interrupt() == 0
    assert "Traceback" not in (tmp_path / "server.log").read_text()


@pytest.mark.parametrize(("flags", "host"), [([], "0.0.0.0"), (["--host=localhost"], "localhost")])
def test_one_flag_serves_the_public_and_nobody_is_then_the_owner(flags, host, monkeypatch):
    started = []
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(serve, "_choose_port", lambda *_: 8501)
    monkeypatch.setattr(serve, "_run_streamlit", lambda *address: started.append(address))
    for name in ("_announce", "_leave_promptly"):
        monkeypatch.setattr(serve, name, lambda *_: None)
    local = {"Host": "localhost:8501", "Origin": "http://localhost:8501", "Connection": "Upgrade"}
    assert is_owner("localhost", 8501, local)
    assert main(["--public", *flags]) == 0
    policy = Policy.from_environment()
    assert (started, policy.mode, policy.quota_bytes) == ([(host, 8501)], "everyone", 10**8)
    assert not is_owner("localhost", 8501, local)


def test_a_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["--port", str(port)]) == 2
    assert f"Port {port} is in use" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--port=70000", "--workers=0", "--memory=-1", "--host="])
def test_a_bad_flag_is_refused_by_name(flag, capsys):
    assert main([flag]) == 2
    assert flag.split("=")[0] in capsys.readouterr().err


def test_a_port_that_windows_reserves_is_passed_over_unless_it_was_asked_for(monkeypatch, capsys):
    def listen(address, family):
        if address[1] < 8504:
            raise PermissionError(errno.EACCES, "Access denied")
        return socket.socket()

    monkeypatch.setattr(socket, "create_server", listen)
    assert serve._choose_port("localhost", None) == 8504
    assert main(["--port", "8501"]) == 2
    assert "Access denied" in capsys.readouterr().err


def test_streamlit_is_bound_to_the_release_that_the_browser_tests_run_on():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    allowed = next(
        one for one in map(Requirement, project["dependencies"]) if one.name == "streamlit"
    )
    tested = Version(version("streamlit"))
    assert tested in allowed.specifier
    assert f"{tested.major}.{tested.minor + 1}" not in allowed.specifier
