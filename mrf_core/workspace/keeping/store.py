"""One person's analyses on disk: for each a folder with its record, its files and its runs."""

import json
import re
import shutil
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mrf_core.errors import InputError
from mrf_core.storage.files import replacing
from mrf_core.workspace.keeping.policy import LIMIT_VARIABLE, QUOTA_VARIABLE
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.state import Work

FORMAT, VERSION = "mrf-ppm analysis", 2
RUNS_KEPT = 12
DAYS_SPARED = 14  # before an analysis may make room for someone else's
_RECORD, _LOST = "analysis.json", "lost.txt"
_KEY, _HASH = re.compile(r"[0-9a-f]{16}"), re.compile(r"[0-9a-f]{64}")
_writing = threading.RLock()  # for reading too: Windows will not replace a file that is open


@dataclass(frozen=True)
class Recent:
    key: str
    name: str
    runs: int
    changed: float | None = None  # when it was last stored
    unfinished: bool = False
    fault: str = ""  # why it cannot be opened
    fitting: bool = False


class Store:
    """The limit is shared with the other folders beside this one. The quota is its own."""

    def __init__(self, folder: Path, limit_bytes: int, quota_bytes: int | None = None) -> None:
        self.folder, self.limit_bytes = folder, limit_bytes
        self.quota_bytes = quota_bytes or limit_bytes
        self.turn = threading.RLock()  # among the browsers that use it
        self._seen: dict[str, bytes | None] = {}  # each record, as last read or written here

    def recent(self) -> list[Recent]:
        """The one changed last comes first."""
        with _writing:
            return self._recent()

    def is_changed_elsewhere(self, key: str) -> bool:
        """Whether another server has changed or forgotten it, since this one last saw it."""
        with _writing:
            return key in self._seen and self._seen[key] != self._record_of(key)

    def take_losses(self) -> list[str]:
        """The names of the analyses that have had to make room. Each is given once."""
        if not (path := self.folder / _LOST).exists():
            return []
        with _writing, suppress(OSError):
            lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
            path.unlink()
            losses = [line.partition(" ")[::2] for line in lines]
            for key, _ in losses:
                self._seen.pop(key, None)  # if it is still open, its next change stores it again
            return [name for _, name in losses]
        return []

    def _recent(self) -> list[Recent]:
        found = []
        for folder in _analyses(self.folder, "*"):
            try:
                document, fault = _document(folder / _RECORD), ""
            except (OSError, ValueError) as error:
                document, fault = {}, str(error) if isinstance(error, InputError) else "Damaged."
            name, unfinished = (
                str(document.get("name") or "An analysis"),
                document.get("unfinished"),
            )
            runs = len(list(folder.glob("runs/*.json")))
            found.append(Recent(folder.name, name, runs, _changed(folder), bool(unfinished), fault))
        return found[::-1]

    def write(self, work: Work) -> None:
        key, folder = work.analysis.key, self._folder_of(work.analysis.key)
        with _writing, _refusing(f"“{work.name}” could not be stored"):
            if work.analysis.data.borrowed is None and self.is_changed_elsewhere(key):
                raise InputError(
                    "Another mrf-ppm has changed it. Reopen it on the Start page to go on from "
                    "that version; your runs are kept."
                    if folder.exists()
                    else "It was forgotten in another mrf-ppm. Save its runs from the Export page."
                )
            with suppress(OSError, json.JSONDecodeError):
                _document(folder / _RECORD)  # a newer release's is left as it is
            for one in (self.folder.parent, self.folder, folder, folder / "files", folder / "runs"):
                one.mkdir(0o700, parents=True, exist_ok=True)
            parts = {
                name: getattr(work, name) for name in ("name", "analysis", "unfinished", "shown")
            }
            try:
                self._write_record(folder, folder / _RECORD, **parts)
            finally:
                if not (folder / _RECORD).exists():
                    shutil.rmtree(folder)
            self._seen[key] = self._record_of(key)
            _prune(folder)
            for run in work.runs:
                self._write_run(folder, run)
            _prune(folder)

    def read(self, key: str) -> tuple[Work, list[str]]:
        """Also gives a sentence for each run that could not be opened."""
        from mrf_core.api import load
        from mrf_core.workspace.keeping.documents import Reader

        folder, runs, faults = self._folder_of(key), [], []
        reader = Reader(lambda name: (folder / "files" / _checked(name, _HASH)).read_bytes())
        with _writing, _refusing("This analysis could not be opened"):
            document, self._seen[key] = _document(folder / _RECORD), self._record_of(key)
            analysis, unfinished = (reader.record(document[n]) for n in ("analysis", "unfinished"))
            for path in _runs(folder):
                try:
                    with _refusing("One of its runs could not be opened"):
                        saved, result = _document(path), load(path.with_suffix(".zip"))
                        record = reader.record(saved["analysis"])
                        runs.append(KeptRun(result, record, saved["description"], key=path.stem))
                except InputError as refusal:
                    faults.append(str(refusal))
        return Work(analysis, tuple(runs), document["shown"], unfinished), faults

    def forget(self, key: str) -> None:
        folder = self._folder_of(key)
        with _writing, _refusing("This analysis could not be forgotten"):
            if folder.exists():
                shutil.rmtree(folder)
            self._seen.pop(key, None)

    def _record_of(self, key: str) -> bytes | None:
        with suppress(OSError):
            return (self._folder_of(key) / _RECORD).read_bytes()
        return None

    def _folder_of(self, key: str) -> Path:
        return self.folder / _checked(key, _KEY)

    def _write_run(self, folder: Path, run: KeptRun) -> None:
        """The saved run is written again only for new names, since it holds the named clusters."""
        from mrf_core.storage import saved_run

        path, record = folder / "runs" / f"{run.key}.json", run.analysis
        naming = json.dumps([dict(record.names), dict(record.labels)])
        known: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            known = _document(path)
        if known.get("naming") != naming or not path.with_suffix(".zip").exists():
            self._put(folder, path.with_suffix(".zip"), saved_run.to_bytes(run.view))
        made = known.get("made", run.made)
        self._write_record(
            folder, path, description=run.description, made=made, naming=naming, analysis=record
        )

    def _write_record(self, folder: Path, path: Path, **parts: Any) -> None:
        """After the files that it names, so that a crash leaves the earlier record whole."""
        from mrf_core.workspace.keeping.documents import Contents, as_bytes, as_document

        contents: Contents = {}
        document = {name: as_document(part, contents) for name, part in parts.items()}
        for name, content in contents.items():
            if not (folder / "files" / name).exists():
                self._put(folder, folder / "files" / name, as_bytes(content))
        heading = {"format": FORMAT, "version": VERSION, "files": list(contents)}
        text = json.dumps(heading | document, indent=1).encode()
        if not path.exists() or path.read_bytes() != text:
            self._put(folder, path, text)

    def _put(self, folder: Path, path: Path, data: bytes) -> None:
        self._make_room(folder, len(data) - (path.stat().st_size if path.exists() else 0))
        with replacing(path) as file:
            file.write(data)

    def _make_room(self, folder: Path, growth: int) -> None:
        """The oldest go first, and none unless that makes room."""
        quota = min(self.quota_bytes, self.limit_bytes)
        if _size(folder) + growth > quota:
            variable = LIMIT_VARIABLE if quota == self.limit_bytes else QUOTA_VARIABLE
            raise InputError(
                f"It is larger than the limit of {quota / 1e6:,.0f} MB. Save its runs "
                f"from the Export page, or start the server with a higher {variable}."
            )
        sizes = {one: _size(one) for one in _analyses(self.folder.parent, "*/*")}
        over_limit = sum(sizes.values()) + growth - self.limit_bytes
        over_quota = sum(sizes[one] for one in sizes if one.parent == self.folder) + growth - quota
        spared_since, going = time.time() - DAYS_SPARED * 86400, []
        for one in sizes:
            if one.parent != self.folder:
                goes = over_limit > 0 and _changed(one) < spared_since
            elif goes := one != folder and max(over_limit, over_quota) > 0:
                over_quota -= sizes[one]
            if goes:
                over_limit -= sizes[one]
                going.append(one)
        if over_limit > 0:
            raise InputError(
                "The server's store is full of other people's work. Save your runs from the "
                f"Export page, or start the server with a higher {LIMIT_VARIABLE}."
            )
        for one in going:
            _evict(one)


def _evict(folder: Path) -> None:
    """Leaves a note for its owner, who may not be back before the server restarts."""
    name = "An analysis"
    with suppress(OSError, ValueError, KeyError):
        name = " ".join(str(_document(folder / _RECORD)["name"]).split())
    shutil.rmtree(folder)
    with (folder.parent / _LOST).open("a", encoding="utf-8") as note:
        print(folder.name, name, file=note)


def _document(path: Path) -> dict[str, Any]:
    document = json.loads(path.read_bytes())
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path.name} is not an analysis")
    if document.get("version") not in range(1, VERSION + 1):
        raise InputError("It was stored by a newer mrf-ppm. Upgrade to open it.")
    return document


def _analyses(root: Path, pattern: str) -> list[Path]:
    """The oldest first. Only folders of our own layout count, since these may be deleted."""
    folders = (runs.parent for runs in root.glob(f"{pattern}/runs"))
    return sorted((one for one in folders if _KEY.fullmatch(one.name)), key=_changed)


def _runs(folder: Path) -> list[Path]:
    def made(path: Path) -> float:
        with suppress(OSError, ValueError, KeyError, TypeError):
            return float(_document(path)["made"])
        return 0.0

    return sorted(folder.glob("runs/*.json"), key=made)


def _prune(folder: Path) -> None:
    for path in _runs(folder)[:-RUNS_KEPT]:
        path.unlink()
        path.with_suffix(".zip").unlink(missing_ok=True)
    with suppress(ValueError, KeyError):  # a damaged record may name any of them
        records = [folder / _RECORD, *_runs(folder)]
        named = {name for path in records for name in _document(path)["files"]}
        for path in folder.glob("files/*"):
            if path.name not in named:
                path.unlink()


def _stats(folder: Path) -> Iterator[Any]:
    for path in [*folder.glob("*.json"), *folder.glob("*/*")]:
        with suppress(OSError):  # another server may be writing
            yield path.stat()


def _size(folder: Path) -> int:
    return sum(stat.st_size for stat in _stats(folder))


def _changed(folder: Path) -> float:
    return max((stat.st_mtime for stat in _stats(folder)), default=0.0)


def _checked(name: str, pattern: re.Pattern[str]) -> str:
    if not pattern.fullmatch(name):
        raise ValueError(f"{name[:40]!r} is not the name of a stored file")
    return name


@contextmanager
def _refusing(failure: str) -> Iterator[None]:
    try:
        yield
    except InputError as refusal:
        raise InputError(f"{failure}. {refusal}") from None
    except OSError as error:
        fix = (
            "Check that the store's folder has room and can be written to, or forget the analysis."
        )
        raise InputError(f"{failure}: {error.strerror or error}. {fix}") from None
    except Exception as error:  # json, zipfile, numpy and GEOS each have their own
        raise InputError(f"{failure}: it is damaged ({str(error)[:120]}). Forget it.") from error
