"""GeoDa's GAL format. libpysal's reader would turn the id 01003 into 1003."""

import re
from collections.abc import Iterable

from mrf_core.errors import InputError
from mrf_core.inputs.files import InputFile, reading
from mrf_core.inputs.neighbours.edges import neighbour_lists
from mrf_core.inputs.tables.decoding import decode
from mrf_core.inputs.wording import quoted
from mrf_core.model.dataset import Dataset

GAL_ID = "gal_id"
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def read_gal(file: InputFile) -> tuple[dict[str, list[str]], str | None]:
    """Each id's neighbours, and the map's column that the header says the ids come from."""
    with reading(file.name, "a GAL file"):
        header, _, body = decode(file.data, None, []).strip().replace("\r", "\n").partition("\n")
        fields = _words(header)
        count = fields[1] if len(fields) > 1 else header.strip()
        if not count.isdigit():
            raise InputError("A GAL file starts with its number of regions, and this one does not.")
        words, lists, at = _words(body), {}, 0
        while at < len(words):
            id, size = words[at], "".join(words[at + 1 : at + 2])
            if not size.isdigit() or at + 2 + int(size) > len(words) or id in lists:
                raise InputError(
                    f"The entry for {quoted(id)} is not a new id, a count and that many "
                    "neighbours. Export the file again."
                )
            lists[id] = words[at + 2 : at + 2 + int(size)]
            at += 2 + int(size)
        if len(lists) != int(count):
            raise InputError(
                f"It announces {count} regions and lists {len(lists)}. Export it again."
            )
    return lists, fields[-1] if len(fields) >= 4 else None


def gal_ids(ids: Iterable[object]) -> list[str] | None:
    """As single words, which is all that the format allows. None if they are that already."""
    texts = list(map(str, ids))
    words = [re.sub(r'[\s"]', "_", text) for text in texts]
    if len(set(words)) < len(words):
        words = [f'"{text}"' for text in texts]
    return None if words == texts else words


def gal_text(dataset: Dataset) -> str:
    """The header names the column of the exported regions that holds these same ids."""
    words = gal_ids(dataset.ids)
    ids = words or list(map(str, dataset.ids))
    lines = [f"0 {len(ids)} regions {GAL_ID if words else 'id'}"]
    for id, others in zip(ids, neighbour_lists(len(ids), dataset.edges), strict=True):
        lines += [f"{id} {len(others)}", " ".join(ids[other] for other in others)]
    return "\n".join(lines) + "\n"


def _words(text: str) -> list[str]:
    return [in_quotes or bare for in_quotes, bare in _WORD.findall(text)]
