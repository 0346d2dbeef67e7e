import shlex
from types import SimpleNamespace

import pytest

from mrf_core.cli import quoting
from mrf_core.cli.printout import as_flags

IN_CMD = {
    r"C:\data\table.csv": r"C:\data\table.csv",
    "Köln": "Köln",
    "log(income)": '"log(income)"',
    "age^2": '"age^2"',
    "year>=1990": '"year>=1990"',
    "R&D": '"R&D"',
    "My results\\": r'"My results\\"',
    'the "old" one': '"the ""old"" one"',
    "": '""',
}


@pytest.mark.parametrize(("word", "typed"), IN_CMD.items())
def test_windows_gets_the_quotes_of_cmd(monkeypatch, word, typed):
    monkeypatch.setattr(quoting, "sys", SimpleNamespace(platform="win32"))
    assert as_flags({"x": word}) == f"--x {typed}"


def test_other_systems_get_those_of_a_posix_shell(monkeypatch):
    monkeypatch.setattr(quoting, "sys", SimpleNamespace(platform="darwin"))
    assert shlex.split(quoting.command_line(IN_CMD)) == list(IN_CMD)
