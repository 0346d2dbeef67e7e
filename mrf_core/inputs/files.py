"""Files as named bytes. Archives are unpacked in memory, so their paths never reach a disk."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from mrf_core.errors import InputError
from mrf_core.inputs import limits

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DEEPEST_NESTING = 3
_COMPRESSIONS: dict[str, tuple[bytes, Any]] = {
    ".gz": (rb"\x1f\x8b\x08", gzip),
    ".bz2": (rb"BZh[1-9]1AY&SY", bz2),
    ".xz": (rb"\xfd7zXZ\x00", lzma),
}


@dataclass(frozen=True)
class InputFile:
    name: str
    data: bytes = field(repr=False)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem


def open_file(source: Any) -> InputFile:
    """From a path, bytes or an open file."""
    if isinstance(source, str | os.PathLike):
        source = _from_path(source)
    elif isinstance(source, bytes | bytearray):
        source = InputFile("the file", bytes(source))
    elif hasattr(source, "read"):
        source = _from_stream(source)
    elif not isinstance(source, InputFile):
        raise InputError(f"Give a file's path, or an open file, not a {type(source).__name__}.")
    _check_size(source.name, len(source.data))
    return source


def as_list(source: Any) -> list[Any]:
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("No file was given. Give at least one.")
    return sources


def is_workbook(data: bytes) -> bool:
    """Workbooks are zip archives too."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def unpack(file: InputFile) -> list[InputFile]:
    """The members of a zip, gzip, bzip2 or xz archive, or the file itself."""
    members: list[InputFile] = []
    pending, room = [(file, 0)], limits.MAX_UNPACKED_BYTES
    with reading(file.name, "an archive"):
        while pending:
            current, depth = pending.pop(0)
            inner = _members(current, room)
            if inner is None:
                members.append(current)
                continue
            room -= sum(len(member.data) for member in inner)
            pending += [(member, depth + 1) for member in inner]
            if depth >= _DEEPEST_NESTING or len(pending) > limits.MAX_ARCHIVE_MEMBERS:
                raise InputError("It holds too many archives. Unpack the file that you need.")
    return members


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Turn a library's failure on a damaged file into a refusal that names the file."""
    try:
        yield
    except InputError as error:
        raise error.about(name) from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a Rust reader's panic is not an Exception
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"{name} could not be read as {kind} ({detail}). It may be damaged or cut short: "
            "download or export it again."
        ) from error


def _from_path(source: str | os.PathLike[str]) -> InputFile:
    if "://" in str(source):
        raise InputError(f"{source} is a web address. Download the file, and give its path.")
    try:
        path = Path(source).expanduser()
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the path of a file in it.")
        _check_size(path.name, path.stat().st_size)
        with path.open("rb") as stream:
            return InputFile(path.name, stream.read(limits.MAX_FILE_BYTES + 1))
    except FileNotFoundError:
        raise InputError(f"There is no file {source}. Check the path.") from None
    except OSError as error:
        raise InputError(f"{source} cannot be opened: {error.strerror}.") from None


def _from_stream(stream: Any) -> InputFile:
    if hasattr(stream, "seekable") and stream.seekable():
        stream.seek(0)
    data = stream.read(limits.MAX_FILE_BYTES + 1)
    name = Path(str(getattr(stream, "name", "the file"))).name
    return InputFile(name, data.encode() if isinstance(data, str) else data)


def _check_size(name: str, size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {limits.MAX_FILE_BYTES // limits.MEGABYTE} MB. "
            "Zip it, or keep only the part that you need."
        )


def _members(file: InputFile, room: int) -> list[InputFile] | None:
    for suffix, (start, library) in _COMPRESSIONS.items():
        if re.match(start, file.data):
            with library.open(io.BytesIO(file.data)) as stream:
                size = 0
                while block := stream.read(8 * limits.MEGABYTE):
                    size += len(block)
                    _check_room(size, room)
            name = file.name[: -len(suffix)] if file.suffix == suffix else file.name
            return [InputFile(name, library.decompress(file.data))]
    if not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        entries = archive.infolist()
        _check_room(sum(entry.file_size for entry in entries), room)
        if is_workbook(file.data):
            return None
        if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
            raise InputError(
                f"It holds {len(entries):,} files, and the limit is "
                f"{limits.MAX_ARCHIVE_MEMBERS:,}. Unpack the file that you need."
            )
        return [_extract(archive, entry) for entry in entries if _is_content(entry)]


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> InputFile:
    if entry.flag_bits & 1:
        raise InputError("It is protected by a password. Unpack it, and give the files.")
    with archive.open(entry) as stream:
        # The declared size has been checked, so a member that lies about it is cut off there.
        return InputFile(entry.filename.replace("\\", "/"), stream.read(entry.file_size))


def _is_content(entry: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(entry.filename.replace("\\", "/"))
    return not (entry.is_dir() or "__MACOSX" in path.parts or path.name.startswith("."))


def _check_room(size: int, room: int) -> None:
    if size > room:
        raise InputError(
            f"It unpacks to more than the limit of "
            f"{limits.MAX_UNPACKED_BYTES // limits.MEGABYTE:,} MB. Keep only the part you need."
        )
