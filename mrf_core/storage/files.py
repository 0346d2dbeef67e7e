"""Writing files so that a failure leaves the old one whole."""

from __future__ import annotations

import io
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from mrf_core.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write, which takes the place of `path` only once it is complete."""
    target = Path(path).expanduser().resolve()
    partial = target.parent / f".{uuid.uuid4().hex[:12]}.partial"
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}. Give a file name in a "
            "folder that exists and has room, and close any program that has the file open."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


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
