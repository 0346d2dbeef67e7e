"""Matches by name that the code or the parent beside the name speaks against."""

from collections.abc import Iterator

import pandas as pd

from mrf_core.inputs.columns import has_word, sounds_like_place
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.keys import candidate_keys, first_rows
from mrf_core.inputs.join.spelling.ids import code_key, code_of, label_key, label_of
from mrf_core.inputs.tables.roles import CODE_WORDS


def contradicted(join: Join, table: pd.DataFrame, pairs: dict[str, str]) -> list[str]:
    """The ids that differ from their region in something that most pairs agree on."""
    assert join.atlas is not None
    rows = first_rows(table, join.key).set_axis(join.key.ids).loc[list(pairs)]
    codes = [code_of(id) if label_of(id) else None for id in pairs]
    on_map = pd.DataFrame(join.atlas.rows).set_axis(join.atlas.row_ids)
    traits = list(_traits(on_map[~on_map.index.duplicated()]))
    regions, found = pd.Index(list(pairs.values())), set[str]()
    for is_place, own in _traits(rows.assign(**{"code in the id": codes})):
        own = own.set_axis(regions)
        rivals = (trait for is_titled, trait in traits if is_place or is_titled)
        everywhere = max(rivals, key=lambda trait: (trait[regions] == own).sum(), default=None)
        if everywhere is None:
            continue
        theirs = everywhere[regions]
        differs = (own != theirs) & own.notna() & theirs.notna()
        if (own == theirs).sum() >= max(3, 3 * differs.sum()):
            # Bavaria for Bayern is no other place, where neither side has the other's word.
            found.update(rows.index[differs & (own.isin(everywhere) | theirs.isin(own))])
    return sorted(found)


def _traits(rows: pd.DataFrame) -> Iterator[tuple[bool, pd.Series]]:
    """Whether a column is named as a place, and its spellings. A code starts with its parent's."""
    for key in candidate_keys(rows):
        is_place = sounds_like_place(key.name) or has_word(key.name, rf"{CODE_WORDS}|adm\d?|name")
        cells = pd.Series(key.rows, rows.index, dtype="str")
        if key.is_wordy and len(key.ids) < 0.9 * len(rows):  # a parent, and not another name
            yield is_place, cells.map(label_key, na_action="ignore")
        elif not key.is_wordy and (is_place or rows[key.name].dtype.kind not in "iuf"):
            yield is_place, cells.map(code_key, na_action="ignore")
            if (width := max(map(len, key.ids))) > 3:
                yield is_place, cells.str.zfill(width).str[:2]
