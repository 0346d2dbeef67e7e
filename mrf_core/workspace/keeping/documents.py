"""A record as JSON, with each of its files named by the hash of its content."""

import hashlib
import io
import zipfile
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any
from weakref import WeakKeyDictionary

from mrf_core.inputs.files import InputFile
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import parse_settings
from mrf_core.storage.saved_dataset import read_dataset, write_dataset
from mrf_core.workspace.options import Options
from mrf_core.workspace.presets import request_of
from mrf_core.workspace.record import Analysis, Data, Display, Map, Neighbours, Table

_RECORDS = {kind.__name__: kind for kind in (Analysis, Data, Display, Map, Neighbours, Table)}
_hashes: WeakKeyDictionary[InputFile | Dataset, str] = WeakKeyDictionary()

Contents = dict[str, InputFile | Dataset]  # by hash


def as_document(value: Any, contents: Contents) -> Any:
    """Adds to `contents` what the document names by hash."""
    if isinstance(value, InputFile | Dataset):
        if value not in _hashes:
            _hashes[value] = hashlib.sha256(as_bytes(value)).hexdigest()
        contents[_hashes[value]] = value
        named = {"name": value.name} if isinstance(value, InputFile) else {}
        return {"kind": "File" if named else "Dataset", "sha256": _hashes[value], **named}
    if isinstance(value, Options):
        return {"kind": "Options", "pairs": list(value.items())}
    if is_dataclass(value):
        parts = {one.name: as_document(getattr(value, one.name), contents) for one in fields(value)}
        return {"kind": type(value).__name__, **parts}
    return [as_document(item, contents) for item in value] if isinstance(value, tuple) else value


def as_bytes(content: InputFile | Dataset) -> bytes:
    if isinstance(content, InputFile):
        return content.data
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        write_dataset(archive, content)
    return buffer.getvalue()


class Reader:
    """Records that name the same content share one copy of it."""

    def __init__(self, fetch: Callable[[str], bytes]) -> None:
        self._fetch = fetch
        self._known: dict[tuple[str, str | None], InputFile | Dataset] = {}

    def record(self, document: Any) -> Any:
        if not isinstance(document, dict):
            return tuple(map(self.record, document)) if isinstance(document, list) else document
        kind = document["kind"]
        if kind in ("File", "Dataset"):
            return self._content(document["sha256"], document.get("name"))
        if "settings" in document:  # version 1 held them with every default made
            request = request_of(parse_settings(**document["settings"]["arguments"]))
            document = document | {"request": as_document(Options(request), {})}
        if kind == "Options":
            return Options(document["pairs"])
        names = [one.name for one in fields(_RECORDS[kind]) if one.name in document]
        return _RECORDS[kind](**{name: self.record(document[name]) for name in names})

    def _content(self, sha256: str, name: str | None) -> InputFile | Dataset:
        if (sha256, name) not in self._known:
            data = self._fetch(sha256)
            if hashlib.sha256(data).hexdigest() != sha256:
                raise ValueError(f"{name or 'its data set'} has changed on disk")
            content = (
                InputFile(name, data) if name else read_dataset(zipfile.ZipFile(io.BytesIO(data)))
            )
            self._known[sha256, name], _hashes[content] = content, sha256
        return self._known[sha256, name]
