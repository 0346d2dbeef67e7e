"""Writing files so that a failure leaves the old one whole."""

import io
import os
import signal
import sys
import threading
import uuid
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mrf_core.errors import InputError

_STOPS = [stop for stop in signal.Signals if stop.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_OF_A_SET = ".mrf-ppm-partial"  # ends the names of `write_together`'s hidden files


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only once it is complete."""
    target = Path(path).expanduser().resolve()
    with _refusing(path), _hidden_beside(target) as partial:
        with _durable(partial) as file:
            yield file
        partial.replace(target)


def write_together(folder: Path, files: Mapping[str, bytes], remove: Collection[str] = ()) -> None:
    """Writes all the files and removes the others, or else leaves the folder as it was.

    A process that is killed outright may leave some missing, but never old ones beside new.
    """
    targets = {name: (folder / name).resolve() for name in files}
    with _stops_put_off(), ExitStack() as leftovers, ExitStack() as undo:
        partials = {}
        for name, target in targets.items():
            partials[name] = leftovers.enter_context(_hidden_beside(target, _OF_A_SET))
            with _refusing(folder / name), _durable(partials[name]) as file:
                file.write(files[name])
        # From here on nothing needs room, but Windows will not move a file that is open.
        # The first file comes first and goes last, so it can be a record of the others.
        for name, target in reversed((targets | {name: folder / name for name in remove}).items()):
            with _refusing(folder / name):
                if target.is_file():
                    old = target.replace(leftovers.enter_context(_hidden_beside(target, _OF_A_SET)))
                    undo.callback(old.replace, target)
        for name, target in targets.items():
            with _refusing(folder / name):
                undo.callback(partials[name].replace(target).unlink)
        undo.pop_all()


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Raises BlockingIOError if another process has it, and OSError if it cannot be written.

    A claim ends with its process. One that ends well clears what a killed one left.
    """
    # tempfile would try for ever in a folder that Windows refuses.
    with _hidden_beside(folder / "trial") as trial:
        trial.touch()
    with ExitStack() as held:
        if sys.platform == "win32":
            flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
            try:
                held.callback(os.close, os.open(folder / ".mrf-ppm-lock", flags))
            except FileExistsError as error:
                raise BlockingIOError from error
        else:
            import fcntl

            held.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:  # some network drives have no locks
                pass
        yield
        for leftover in folder.glob(f".*{_OF_A_SET}"):
            with suppress(OSError):
                leftover.unlink()


@contextmanager
def _stops_put_off() -> Iterator[None]:
    """Ctrl-C, `kill` and a closed terminal take effect at the end."""
    with ExitStack() as later, ExitStack() as handlers:
        for stop in _STOPS if threading.current_thread() is threading.main_thread() else ():
            usual = signal.signal(stop, lambda got, _: later.callback(signal.raise_signal, got))
            handlers.callback(signal.signal, stop, usual)
        yield


@contextmanager
def _hidden_beside(target: Path, ending: str = ".partial") -> Iterator[Path]:
    path = target.parent / f".{uuid.uuid4().hex[:12]}{ending}"
    try:
        yield path
    finally:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _durable(path: Path) -> Iterator[BinaryIO]:
    with path.open("xb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _refusing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}.",
            "Give a file name in a folder that exists and has room, and close any program that "
            "has the file open.",
        ) from error


def zip_member(name: str) -> zipfile.ZipInfo:
    """With no date, so that the same content always gives the same bytes."""
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = 0o644 << 16
    return member


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(zip_member(name), content)
    return buffer.getvalue()
