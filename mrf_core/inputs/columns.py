"""Finding a column by the name that a user gives, and what names suggest about columns."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import pandas as pd
from rapidfuzz import fuzz, process

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.provenance import aliases_of
from mrf_core.inputs.wording import listing, quoted

TOTAL_WORDS = (
    r"totals?|totale|sum|summe|insgesamt|gesamt|ensemble|all|average|mean|annual|合計|合计|总计"
)

_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i"}
)
_YEAR = r"years?|yr|annees?|an|jahre?|anos?|anno|jaar|ar|aar|vuosi|rok|ev|yil|tahun|год|έτος"
_PART_OF_YEAR = (
    r"quarter|qtr|trimestre|quartal|kwartaal|month|mois|monat|mes|mese|maand|week|semester"
)
_TIME = (
    rf"{_YEAR}|{_PART_OF_YEAR}|time|date|datetime|timestamp|day|period[eo]?n?|zeit|zeitraum|datum"
    r"|stichtag|fecha|data|tid|wave|t|yearmonth|yyyymm|ym|millesime"
)
_PLACE = (
    r"geo\w*|\w*fips\w*|regi(on|ao)\w*|reg|countr(y|ies)|count(y|ies)|states?|area|location|nuts\d?"
    r"|iso\d?|provinc\w*|district|munici\w*|commune|depart\w*|dep|cod(geo|mun|dep|reg)|kreis\w*"
    r"|gemeinde|\w*land|pays|pais|uf|unidade|estado|territor\w*|prefecture|entity|tract|city|ags"
    r"|lad\w*|mnemonic|authority|canton|kommune?|zone|division|economy"
)
_PLACE_IN_OTHER_SCRIPTS = r"地域|都道府県|市区町村|地区|省|지역|시도|регион"


def without_accents(text: str) -> str:
    """In lower case, too."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", plain)  # puts Korean syllables back together


def words_of(name: object) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return re.findall(r"[^\W_]+", without_accents(spaced))


def has_word(name: object, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words_of(name))


def sounds_like_time(name: object) -> bool:
    return has_word(name, _TIME) or bool(
        re.search(r"^[年月]$|年[度份次月]|時間|时间|연도|시점", str(name))
    )


def sounds_like_part_of_year(name: object) -> bool:
    return has_word(name, _PART_OF_YEAR) or str(name) == "月"


def sounds_like_place(name: object) -> bool:
    text = str(name).lower()
    return text == "id" or has_word(name, _PLACE) or bool(re.search(_PLACE_IN_OTHER_SCRIPTS, text))


def lookup_column(frame: pd.DataFrame, name: Any) -> Any | None:
    """The column with this name; else the one that has it in another case or as an alias."""
    if isinstance(name, str | int) and name in frame.columns:
        return name
    aliases = [pair for pair in aliases_of(frame).items() if pair[1] in frame.columns]
    for known in ([(column, column) for column in frame.columns], aliases):
        found = {column for other, column in known if _folded(other) == _folded(name)}
        if len(found) == 1:
            return found.pop()
    return None


def find_column(frame: pd.DataFrame, name: Any, role: str, holder: str = "table") -> Any:
    column = lookup_column(frame, name)
    if column is None:
        raise InputError(missing_column(frame, name, role, holder))
    if not isinstance(frame.columns.get_loc(column), int):
        raise InputError(f"The {holder} has several columns named {quoted(name)}. Rename them.")
    return column


def missing_column(frame: pd.DataFrame, name: Any, role: str, holder: str = "table") -> str:
    names = [str(column) for column, kind in frame.dtypes.items() if kind.name != "geometry"]
    close = process.extractOne(
        str(name), names, scorer=fuzz.WRatio, processor=str.casefold, score_cutoff=80
    )
    hint = f" Did you mean {quoted(close[0])}?" if close else ""
    return Message(
        f"The {holder} has no column {quoted(name)} (given as ",
        Option(role),
        f").{hint} Use one of its columns: {listing(names, 60)}.",
    )


def unique_names(names: Iterable[str]) -> list[str]:
    """A repeated name becomes 'name (2)'."""
    taken: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for name in names:
        candidate = name
        while candidate in taken:
            uses[name] += 1
            candidate = f"{name} ({uses[name] + 1})"
        taken[candidate] = None
    return list(taken)


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Users keep ids and times in the index as often as in columns. Never changes `frame`."""
    levels = {
        name: frame.index.get_level_values(position)
        for position, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    }
    has_own_labels = frame.index.nlevels == 1 and not frame.index.equals(pd.RangeIndex(len(frame)))
    if frame.index.name is None and has_own_labels and "index" not in frame.columns:
        levels["index"] = frame.index
    flat = frame.reset_index(drop=True)
    for name, values in levels.items():
        flat[name] = values
    return flat


def _folded(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
