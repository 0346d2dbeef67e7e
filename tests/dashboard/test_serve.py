import socket
import sys

import psutil
import pytest

from mrf_core.cli import main
from tests.dashboard.driving import serving


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_it_starts_from_any_folder_on_localhost_only_and_stops_on_ctrl_c(tmp_path):
    with serving(tmp_path) as server:
        connections = psutil.Process(server.process.pid).net_connections()
        listening = {one.laddr.ip for one in connections if one.status == psutil.CONN_LISTEN}
        assert listening
        assert listening <= {"127.0.0.1", "::1"}
        assert server.interrupt() == 0
    assert "Traceback" not in (tmp_path / "server.log").read_text()


def test_a_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["--port", str(port)]) == 2
    assert f"Port {port} is in use" in capsys.readouterr().err


@pytest.mark.parametrize("flag", ["--port=70000", "--workers=0", "--memory=-1", "--host="])
def test_a_bad_flag_is_refused_by_name(flag, capsys):
    assert main([flag]) == 2
    assert flag.split("=")[0] in capsys.readouterr().err
