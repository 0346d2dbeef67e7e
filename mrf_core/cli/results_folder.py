"""The folder of `--out`: it holds one run's results, and nobody else's file is lost in it."""

import hashlib
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mrf_core.errors import InputError
from mrf_core.inputs.wording import listing
from mrf_core.storage.files import claimed, write_together

RECORD = ".mrf-ppm-files"  # the checksum and name of each file that a run wrote


class ResultsFolder:
    def __init__(self, path: Path, names: Collection[str], sources: Collection[str]) -> None:
        """`names` are all that any run may write, and `sources` are this run's inputs."""
        self.path, self._names = path.expanduser(), names
        self._inputs = {Path(source).expanduser().resolve() for source in sources}

    @contextmanager
    def prepared(self, wanted: Collection[str]) -> Iterator[None]:
        """Made and claimed before the fit, and taken away again if nothing comes to be in it."""
        with ExitStack() as tidying, ExitStack() as claim:
            try:
                for path in reversed((self.path, *self.path.parents)):
                    if not path.exists():
                        tidying.callback(_remove_if_empty, path)
                self.path.mkdir(parents=True, exist_ok=True)
                claim.enter_context(claimed(self.path))
            except BlockingIOError as error:
                tidying.pop_all()
                raise InputError(
                    f"Another run is writing to {self.path}. Wait for it, or give another --out."
                ) from error
            except OSError as error:
                cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
                raise InputError(
                    f"Cannot write to the folder {self.path}: {cause}. Give another with --out."
                ) from error
            self._check(wanted, self._ours())
            yield

    def write(self, files: Mapping[str, bytes]) -> list[str]:
        """In place of the last run's. Returns what stays, though it has the name of a result."""
        ours = self._ours()
        self._check(files, ours)
        # The record is first, so that a killed process leaves no file without its line.
        lines = [*ours.values(), *(_line(name, content) for name, content in files.items())]
        stale = [name for name in ours if name not in files and not self._is_input(name)]
        write_together(self.path, {RECORD: b"\n".join(lines) + b"\n", **files}, remove=stale)
        return [name for name in self._names if name not in files and (self.path / name).exists()]

    def _ours(self) -> dict[str, bytes]:
        """The files that are as a run wrote them, with their lines of the record."""
        found = {}
        with suppress(OSError):
            recorded = (self.path / RECORD).read_bytes().splitlines()
            for name in self._names:
                with suppress(OSError):
                    if (line := _line(name, (self.path / name).read_bytes())) in recorded:
                        found[name] = line
        return found

    def _is_input(self, name: str) -> bool:
        return (self.path / name).resolve() in self._inputs

    def _check(self, wanted: Collection[str], ours: Collection[str]) -> None:
        taken = [name for name in wanted if (self.path / name).exists()]
        for name in taken:
            target = self.path / name
            if self._is_input(name):
                raise InputError(
                    f"The results would replace your input {target}. Give another --out."
                )
            if target.is_dir():
                raise InputError(
                    f"{target} is a folder, and a result needs its name. Change --out."
                )
        # Releases up to 0.2.0 kept no record, and replaced their results.
        is_unrecorded = not (self.path / RECORD).exists() and zipfile.is_zipfile(
            self.path / "run.zip"
        )
        if not is_unrecorded and (others := [name for name in taken if name not in ours]):
            raise InputError(
                f"The results would replace {listing(others)} in {self.path}, which no run wrote "
                "or which changed since.",
                "Move or delete what is there, or give another --out.",
            )


def _line(name: str, content: bytes) -> bytes:
    return f"{hashlib.sha256(content).hexdigest()}  {name}".encode()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
