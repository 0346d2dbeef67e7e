import io
import shlex
import sys

import pytest

import mrf_core
from mrf_core.cli import main
from mrf_core.cli.main import _parser
from mrf_core.cli.printout import as_flags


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


def test_output_redirected_in_a_windows_code_page_loses_nothing(monkeypatch):
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}

    def run(args):
        print("λ = 1, σ² ≤ 2 in Łódź")
        raise mrf_core.InputError("α is −1")

    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    monkeypatch.setattr("mrf_core.cli.serve.run", run)
    assert main([]) == 2
    for stream in streams.values():
        stream.seek(0)
    assert streams["stdout"].read() == "lambda = 1, sigma² <= 2 in \\u0141ód\\u017a\n"
    assert streams["stderr"].read() == "mrf-ppm: error: alpha is -1\n"


@pytest.mark.parametrize("name", ["-North", "-hills", "-", "-1a", "it's $HOME"])
def test_the_flags_of_a_remedy_can_be_pasted_whatever_a_region_is_called(name):
    flags = as_flags({"drop_cells": [[name, "2004"]], "add_links": [["South", name]]})
    words = ["fit", "map.geojson", "panel.csv", "--id", "id", "--y", "y", "--out", "results"]
    args = _parser("fit").parse_args(words + shlex.split(flags))
    assert (args.drop_cell, args.add_link) == ([[name, "2004"]], [["South", name]])
