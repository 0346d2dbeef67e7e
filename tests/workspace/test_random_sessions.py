"""Random sessions, against a plain account of what the user gave and chose."""

import copy
import tempfile
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as some
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from mrf_core.demos import DEMOS
from mrf_core.inputs import fetching
from mrf_core.inputs.files import InputFile
from mrf_core.model.settings import parse_settings
from mrf_core.workspace.downloads import collect_downloads, start_download
from mrf_core.workspace.fitting import start_running_longer
from mrf_core.workspace.inputs import Inputs
from mrf_core.workspace.jobs import fingerprint
from mrf_core.workspace.jobs.limits import Limits
from mrf_core.workspace.keeping.policy import Policy
from mrf_core.workspace.server import Server
from mrf_core.workspace.state import Workspace
from tests.dashboard.test_data_pages import DATA, Visit
from tests.workspace.samples import MAP, finished, fitted, table_file

EDITIONS = [table_file("a.csv", years, ("zone", "income", "rain"), years) for years in (8, 10)]
EDITIONS += [
    table_file("a.csv", 8, ("zone", "deaths", "population")),
    table_file("b.csv", 10, ["wind"]),
]
JUNK = b"\x00\x01 not a file of any kind"


@dataclass
class Seen:
    """What the pages should show of one analysis."""

    tables: dict = field(default_factory=dict)  # by name: the file, and its marks and filters
    has_map: bool = False
    end: str | None = None
    neighbours: str = "queen"
    runs: int = 0


@cache
def demo():
    return DEMOS["okun"].dataset()


def afresh(seen):
    workspace = Workspace()
    inputs = Inputs(workspace)
    if seen.has_map:
        inputs.add_map([MAP])
    for name, (file, marks, filters) in seen.tables.items():
        inputs.add_tables([file])
        inputs.marks(name).update(marks)
        inputs.filters.update(filters)
    inputs.choices["end"], inputs.neighbours["neighbors"] = seen.end, seen.neighbours
    return workspace.dataset


def same(one, other):
    if one is None or other is None:
        return one is other
    return (fingerprint(one), one.recipe["arguments"]) == (
        fingerprint(other),
        other.recipe["arguments"],
    )


class Session(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.seen, self.known = {}, {}  # by key
        self.forgotten, self.before = set(), None  # and what Undo should bring back
        self.arrival, self.patch = threading.Event(), pytest.MonkeyPatch()
        self.patch.setattr(fetching, "fetch_file", lambda *_: self.arrival.wait(600) and MAP)
        self.start_server()

    def start_server(self):
        self.server = Server(Limits(), Policy("own", Path(self.folder.name)))
        self.keeper, self.other = (self.server.keeper(name, True) for name in ("one", "two"))

    def teardown(self):
        self.arrival.set()
        self.patch.undo()
        self.folder.cleanup()

    @property
    def workspace(self):
        return self.keeper.workspace

    @property
    def inputs(self):
        return Inputs(self.workspace)

    @property
    def now(self):
        return self.now_of(self.workspace.analysis.key)

    @property
    def in_demo(self):
        return self.workspace.data.borrowed is not None

    @initialize()
    def arrive(self):
        self.upload_map()
        self.upload_or_replace(EDITIONS[0])

    @contextmanager
    def changing_files(self):
        """Gives the account to change. Runs stay behind with the first table that gave them."""
        key, old = self.workspace.analysis.key, copy.deepcopy(self.now)
        new = Seen() if self.in_demo else copy.deepcopy(old)
        self.before, was_demo = None, self.in_demo
        yield new
        first, then = (next(iter(one.tables.values()), [None])[0] for one in (old, new))
        if first not in (None, then):
            new.end, new.runs = None, 0
        assert (self.workspace.analysis.key != key) == (was_demo or new.runs != old.runs)
        if self.workspace.analysis.key != key and not was_demo:
            kept = self.workspace.draft(key).data
            assert kept.tables[0].file == first
            self.now_of(key).tables = {n: one for n, one in old.tables.items() if kept.table(n)}
        self.seen[self.workspace.analysis.key] = new
        if new != old and not was_demo:
            self.before = key, old

    def now_of(self, key):
        return self.seen.setdefault(key, Seen())

    @rule()
    def upload_map(self):
        with self.changing_files() as now:
            self.inputs.add_map([MAP])
            if not now.has_map:
                now.has_map, now.neighbours = True, "queen"

    @rule(file=some.sampled_from(EDITIONS))
    def upload_or_replace(self, file):
        with self.changing_files() as now:
            self.inputs.add_tables([file])
            if now.tables.get(file.name, [None])[0] != file:
                now.tables[file.name] = (file, {}, {})

    @precondition(lambda self: self.now.tables)
    @rule(place=some.sampled_from([0, -1]))
    def remove_table(self, place):
        with self.changing_files() as now:
            self.inputs.remove_table(name := list(now.tables)[place])
            del now.tables[name]

    @precondition(lambda self: self.now.has_map)
    @rule()
    def remove_map(self):
        with self.changing_files() as now:
            self.inputs.clear_map()
            now.has_map, now.neighbours = False, "queen"

    @precondition(lambda self: self.now.tables)
    @rule(file=some.sampled_from([None, *EDITIONS]))
    def replace_or_remove_and_undo(self, file):
        self.upload_or_replace(file) if file else self.remove_table(0)
        if self.before is None:  # it was the same file
            return
        key, old = self.before
        self.inputs.undo()
        assert self.workspace.analysis.key == key
        self.seen[key] = old

    @precondition(lambda self: self.now.tables or self.in_demo)
    @rule(box=some.sampled_from(["map", "table", "gal"]))
    def upload_a_file_that_is_refused(self, box):
        before, inputs = self.workspace.analysis, self.inputs
        if box == "map":
            inputs.add_map([EDITIONS[0]])
        elif box == "table":
            inputs.add_tables([EDITIONS[3], InputFile("a.csv", JUNK)])
        else:
            inputs.add_gal(InputFile("a.gal", JUNK))
        assert self.workspace.analysis is before and inputs.activity.refused.box == box

    @precondition(lambda self: not self.in_demo)
    @rule(place=some.integers(0, 5), to_demo=some.booleans())
    def leave_during_a_download(self, place, to_demo):
        key, asker = self.workspace.analysis.key, self.now
        self.arrival.clear()
        start_download(self.workspace.activity, "KEN", 1, None)
        job = self.workspace.activity.download.job
        self.open_demo() if to_demo else self.reopen(place)
        self.arrival.set()
        assert job.wait(60)
        collect_downloads(self.workspace)
        assert "has come" in self.workspace.activity_of(key).notices[-1]
        if not asker.has_map:
            asker.has_map, asker.neighbours = True, "queen"

    @rule(place=some.integers(0, 5))
    def go_on_in_the_other_browser(self, place):
        self.keeper, self.other = self.other, self.keeper
        held = {work.analysis.key for work in self.other.workspace.works()}
        self.other.workspace.notices.clear()
        if self.reopen(place) in held:
            assert "another browser" in self.other.workspace.notices[0]

    @precondition(lambda self: not self.in_demo and self.now.tables)
    @rule()
    def forget_in_the_other_browser(self):
        key, stale = self.workspace.analysis.key, self.inputs
        self.other.forget(key)
        stale.add_tables([EDITIONS[3]])
        assert any("forgotten in another" in notice for notice in self.workspace.notices)
        self.forgotten.add(key)
        del self.seen[key]

    def reopen(self, place):
        if recent := self.keeper.recent():
            self.keeper.open(key := recent[place % len(recent)].key)
            return key
        return None

    @precondition(lambda self: "a.csv" in self.now.tables and self.now.has_map)
    @rule(kinds=some.sets(some.sampled_from(["mark", "filter", "end", "rook"]), min_size=2))
    def choose(self, kinds):
        _, marks, filters = self.now.tables["a.csv"]
        if "mark" in kinds:
            self.inputs.marks("a.csv")["rows"] = marks["rows"] = [2, 113]
        if "filter" in kinds:
            self.inputs.filters["zone"] = filters["zone"] = ["east"]
        if "end" in kinds:
            self.inputs.choices["end"] = self.now.end = "2006"
        if "rook" in kinds:
            self.inputs.neighbours["neighbors"] = self.now.neighbours = "rook"

    @precondition(lambda self: not self.in_demo)
    @rule()
    def open_demo(self):
        self.workspace.open_dataset(demo(), parse_settings(), "A demo")

    @precondition(lambda self: self.workspace.own_files)
    @rule()
    def back(self):
        self.workspace.return_to_uploads()
        assert self.now.tables or self.now.has_map

    @precondition(lambda self: self.now.runs < 3 and self.workspace.dataset is not None)
    @rule(longer=some.booleans())
    def fit_and_run_longer(self, longer):
        before = len(self.workspace.runs)
        run = fitted(self.workspace)
        if longer:
            start_running_longer(self.workspace, run)
            run = finished(self.workspace)
            assert run.analysis.steps == (1,)
        assert same(run.result.dataset, self.workspace.dataset)
        self.now.runs += len(self.workspace.runs) - before

    @precondition(lambda self: self.in_demo or self.now.has_map)
    @rule()
    def reload(self):
        Visit(DATA, self.workspace)

    @rule(place=some.integers(0, 5))
    def restart(self, place):
        self.start_server()
        if self.reopen(place):
            assert len(self.workspace.runs) == self.now.runs

    @invariant()
    def the_data_are_those_of_the_visible_choices(self):
        key = self.workspace.analysis.key
        if self.in_demo:
            assert same(self.workspace.dataset, demo())
        elif self.now.has_map:
            if self.known.get(key, [None])[0] != self.now:
                self.known[key] = copy.deepcopy(self.now), afresh(self.now)
            assert same(self.workspace.dataset, self.known[key][1])

    @invariant()
    def no_upload_is_lost(self):
        self.server.save()
        listed = {one.key: one.name for one in self.keeper.store.recent()}
        assert not self.forgotten & listed.keys()
        for key, seen in self.seen.items():
            if names := [*seen.tables, *[MAP.name] * seen.has_map]:
                assert listed[key] == ", ".join(names)
        files = [file for file, *_ in self.now.tables.values()] + [MAP] * self.now.has_map
        assert list(self.workspace.data.uploads) == files


Session.TestCase.settings = settings(
    max_examples=10,
    stateful_step_count=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
TestSessions = pytest.mark.slow(Session.TestCase)
