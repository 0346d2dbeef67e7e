import pytest

import mrf_core
from mrf_core.cli import main


@pytest.mark.parametrize("command", [[], ["serve"], ["fit"], ["demo"], ["study"]])
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--help"])
    assert capsys.readouterr().out.startswith(" ".join(["usage: mrf-ppm", *command]))


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"mrf-ppm {mrf_core.__version__}\n"


def test_with_no_command_the_dashboard_opens(monkeypatch):
    opened = []
    monkeypatch.setattr("mrf_core.cli.serve.run", lambda args: opened.append(args) or 0)
    assert main([]) == main(["--port", "8765"]) == 0
    assert opened[1].port == 8765


def test_an_unknown_command_exits_2():
    with pytest.raises(SystemExit, match="2"):
        main(["fitt"])
