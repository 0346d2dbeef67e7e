"""How the installed command's process ends."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# A real thread crashes about one teardown in fifty. This stand-in crashes every one.
PROGRAM = """
import atexit, os, pkgutil, sys, threading
import mrf_core.cli.serve
from mrf_core import InputError

class CrashesInTeardown:
    def __del__(self, leave=os._exit):
        leave(99)

def run(args):
    sys.fragile = CrashesInTeardown()
    threading.Thread(target=threading.Event().wait, daemon={daemon}).start()
    atexit.register(print, "stored", end="")
    {ending}

mrf_core.cli.serve.run = run
sys.exit(pkgutil.resolve_name("{entry}")())
"""


@pytest.mark.parametrize(
    ("ending", "daemon", "code", "message"),
    [
        ("return 0", True, 0, ""),
        ("return 0", False, 0, ""),
        ("raise InputError('No.')", True, 2, "mrf-ppm: error: No."),
        ("raise KeyboardInterrupt", True, 130, "mrf-ppm: stopped."),
    ],
)
def test_it_stores_and_prints_all_and_leaves_working_threads_alone(ending, daemon, code, message):
    program = PROGRAM.format(ending=ending, daemon=daemon, entry=PROJECT["scripts"]["mrf-ppm"])
    ended = subprocess.run(
        [sys.executable, "-c", program],
        cwd=ROOT,
        env=os.environ | {"PYTHONUNBUFFERED": ""},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (ended.returncode, ended.stdout, ended.stderr.strip()) == (code, "stored", message)
