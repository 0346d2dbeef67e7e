"""Which platforms can install the package from wheels, and whether its lowest versions work.

`python -m benchmarks.platforms` resolves the dependencies for each platform, and installs nothing.
With `--lowest`, it installs the lowest version of each in a temporary folder and runs the quick
tests there, or those that follow the flag. Both need `uv`.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# uv's name for each, and the version of macOS.
PLATFORMS = {
    "Linux, x86-64": ("x86_64-manylinux_2_28", ""),
    "Linux, ARM": ("aarch64-manylinux_2_28", ""),
    "Windows, x86-64": ("x86_64-pc-windows-msvc", ""),
    "Windows, ARM": ("aarch64-pc-windows-msvc", ""),
    **{f"macOS {n}, Intel": ("x86_64-apple-darwin", f"{n}.0") for n in (12, 13, 14)},
    **{f"macOS {n}, Apple Silicon": ("aarch64-apple-darwin", f"{n}.0") for n in (12, 13, 14)},
}
_COMPILE = ("uv", "pip", "compile", "--quiet", "--only-binary", ":all:", "--no-annotate")


def resolution(platform: str, macos: str, python: str) -> str:
    """The versions of numba and pyproj, or the package that stands in the way."""
    target = ["--python-platform", platform, "--python-version", python]
    done = subprocess.run(
        [*_COMPILE, *target, str(ROOT / "pyproject.toml")],
        env=os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {}),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        lacking = re.findall(r"Wheels are required for `([^`]+)`", done.stderr)
        return f"NO: {', '.join(lacking) or ' '.join(done.stderr.split())[:200]}"
    return ", ".join(re.findall(r"(?m)^(?:numba|pyproj)==.*", done.stdout))


def run_on_lowest(tests: list[str]) -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    with tempfile.TemporaryDirectory() as folder:
        lowest = ["--resolution", "lowest-direct", "--python", sys.executable, "--no-header"]
        pins = subprocess.check_output([*_COMPILE, *lowest, ROOT / "pyproject.toml"], text=True)
        print(*pins.split(), flush=True)
        python = str(Path(folder, "Scripts" if os.name == "nt" else "bin", "python"))
        subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, folder], check=True)
        wanted = ["-e", str(ROOT), *pins.split(), *project["optional-dependencies"]["test"]]
        subprocess.run(["uv", "pip", "install", "--quiet", "--python", python, *wanted], check=True)
        pytest = [python, "-m", "pytest", "-q", "-m", "not slow", *tests]
        return subprocess.run(pytest, cwd=ROOT).returncode


if __name__ == "__main__":
    if sys.argv[1:2] == ["--lowest"]:
        sys.exit(run_on_lowest(sys.argv[2:]))
    for name, (platform, macos) in PLATFORMS.items():
        for python in PYTHONS:
            print(f"{name}, Python {python}: {resolution(platform, macos, python)}", flush=True)
