"""Names to show, which tell apart regions that are called the same."""

from collections.abc import Iterator

import pandas as pd

from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.join.keys import Key, candidate_keys, first_rows


def display_names(join: Join, table: pd.DataFrame, ids: list[str]) -> dict[str, str]:
    """'Lincoln, NE' if the map or the table has such a column, and else 'Lincoln (31111)'."""
    known = pd.Series(join.names) if join.atlas is None else join.atlas.shapes["name"]
    names = known.loc[ids]
    twins = names[names.duplicated(keep=False)]
    if twins.empty:
        return names.to_dict()
    numbered = twins + " (" + twins.index.to_series() + ")"
    options = list(_qualified(join, table, twins))
    most = max((texts.nunique() for texts in options), default=0)
    enough = [texts for texts in options if texts.nunique() >= max(1, 0.95 * most)]
    best = min(enough, key=lambda texts: texts.str.len().mean(), default=numbered)
    names.update(best.drop_duplicates(keep=False).combine_first(numbered))
    return names.to_dict()


def _qualified(join: Join, table: pd.DataFrame, twins: pd.Series) -> Iterator[pd.Series]:
    regions = pd.Series(join.key.ids).map(join.matches)
    sources = [(first_rows(table, join.key), regions.to_numpy())]
    if join.atlas is not None:
        sources.insert(0, (join.atlas.rows, join.atlas.row_ids))
    for frame, ids in sources:
        for key in candidate_keys(frame.select_dtypes(exclude="number")):
            if _reads_as_a_place(key):
                texts = pd.Series(key.rows, dtype="str").groupby(ids).first()
                pairs = pd.DataFrame({"name": twins, "text": texts.reindex(twins.index)}).dropna()
                full = [text if name in text else f"{name}, {text}" for name, text in pairs.values]
                yield pd.Series(full, pairs.index, dtype="str")


def _reads_as_a_place(key: Key) -> bool:
    return not any(letter.isdigit() for id in key.ids[:50] for letter in id)
