"""The shape of the package."""

import ast
import inspect
import threading
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import mrf_core
from mrf_core.caching import cached

ROOT = Path(__file__).parents[2]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("mrf_core", "pages")
    for path in (ROOT / folder).rglob("*.py")
}


def imports(path):
    """Those inside functions too. The package itself holds only its version and lazy names."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in SOURCES else node.module


def test_there_is_no_import_circle():
    graph = {
        name: set(imports(path)) & set(SOURCES) - {"mrf_core"} for name, path in SOURCES.items()
    }
    order = list(TopologicalSorter(graph).static_order())  # raises CycleError, naming the circle
    assert order.index("mrf_core.storage.saved_run") < order.index("mrf_core.api")


def test_no_folder_is_crowded():
    folders = [path.parent for path in SOURCES.values() if path.name != "__init__.py"]
    assert [folder for folder in set(folders) if folders.count(folder) > 15] == []


@pytest.mark.parametrize("name", ["fit", "load", "read_panel", "read_regions"])
def test_help_names_every_argument(name):
    function = getattr(mrf_core, name)
    assert [
        name for name in inspect.signature(function).parameters if name not in function.__doc__
    ] == []


def test_one_instance_does_not_wait_for_another():
    assert [
        name
        for name, path in SOURCES.items()
        if "import cached_property" in path.read_text("utf-8")
    ] == []
    both_inside, done = threading.Barrier(2, timeout=30), []

    class Slow:
        @cached
        def value(self):
            return both_inside.wait()

    threads = [threading.Thread(target=lambda: done.append(Slow().value)) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(done) == [0, 1]
