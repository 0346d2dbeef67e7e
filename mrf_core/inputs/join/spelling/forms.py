"""The forms under which a place's name is looked up, from the strictest to the loosest."""

import re

from mrf_core.inputs.columns import without_accents
from mrf_core.inputs.join.spelling.ids import code_key, loose_key, remembered, without_marks

_FILLERS = frozenset(
    ("the", "of", "and", "de", "del", "do", "da", "du", "des", "di", "la", "le", "et", "y", "und")
)
_IN_FULL = {
    **{"st": "saint", "ste": "sainte", "rep": "republic", "dem": "democratic", "is": "islands"},
    **{"fed": "federated", "sts": "states", "peoples": "people", "eq": "equatorial"},
    **{"kep": "kepulauan", "prov": "province", "sta": "santa"},
    **dict.fromkeys(("г", "м", "город", "місто", "град", "столица", "stolitsa", "shahri"), "city"),
    **dict.fromkeys(("respublika", "republik", "republique", "republica"), "republic"),
    **dict.fromkeys(("comunitat", "comunidade"), "comunidad"),
}
# Words that say what kind of area it is, and not which.
_KINDS = frozenset(
    """county parish borough census area municipio municipality province provincia state estado
    region regione regiao department departement departamento district oblast krai kray prefecture
    ken sheng canton kanton governorate voivodeship wojewodztwo land freistaat territory union
    autonomous autonoma comunidad republic lan fylke zupanija kraj megye judetul provinsi dki
    daerah istimewa khusus ibukota tinh okrug wilaya maakunta apskritis maakond область обл краи
    республика автономныи автономная округ облысы вобласць محافظة ولاية منطقة استان
    περιφερεια provincie provinz persekutuan""".split()  # noqa: SIM905
)
# The same, in scripts that put no space before or after them.
_JOINED_KINDS = re.compile(
    r"(?<=\w\w)((壮族|回族|维吾尔)?自治区|特别行政区|[省市県县縣府都]|특별자치[시도]|특별시|광역시|도)$"
    r"|^จังหวัด"
)
# Words that tell one place from its namesake, or a group from its member.
_QUALIFIER = re.compile(
    r"(north|south)(east|west)?(ern)?|(east|west)(ern)?|central|middle|upper|lower|new|old|former"
    r"|greater|inner|outer|democratic|people|equatorial|british|french|dutch|american|rural|urban"
    r"|nord|norte|sud|sur|sul|est|este|ost|ouest|oeste|haute?s?|bas(se)?s?|alt[oa]|baj[oa]|nuev[oa]"
    r"|ober|nieder|excluding|excl|including|other|rest|total|all|[0-9]+|[ivx]{1,4}|[a-z]"
)
# Initials before a name, unless they are compass points, and a tag or footnotes after it.
_ADDITIONS = re.compile(
    r"^(?![NSEW.]+ )([A-Z]\.?){2,3} (?=\w)|(?<=[^\W\d])( \([^ ()]+\)|[ ,-]*\d\d?([, ]+\d\d?)*)$"
)


@remembered
def name_words(name: str) -> tuple[str, ...]:
    plain = re.sub(r"['’]s\b|['’`]", "", without_accents(without_marks(name)))
    words = re.findall(r"[^\W_]+", plain)
    return tuple([_IN_FULL.get(word, word) for word in words if word not in _FILLERS] or words)


@remembered
def lookup_keys(text: str) -> tuple[str, str, str]:
    """As it is spelled; its words in any order; those without the kind of area. '' for none."""
    text = without_marks(text)
    if re.search(r"[0-9]", text):
        # The Census Bureau's long ids, such as 0500000US06001, end in the code.
        return code_key(re.sub(r"^0[45]0+US", "", text)), "", ""
    words = sorted(name_words(text))
    if text.isascii() and sum(map(len, words)) <= 4 and len(words) > 1:  # a code such as US-AL
        return loose_key(text), "", ""
    bare = sorted(word for word in name_words(_JOINED_KINDS.sub("", text)) if word not in _KINDS)
    return loose_key(text), " ".join(words), " ".join(bare)


def core_of(name: str) -> str:
    """The words that say which place it is. '' for a name such as North."""
    words = [
        word for word in name_words(_JOINED_KINDS.sub("", name)) if not _QUALIFIER.fullmatch(word)
    ]
    return " ".join([word for word in words if word not in _KINDS] or words)


def without_additions(name: str) -> str:
    """'W.P. Labuan', 'Limburg (NL)' and 'Nunavut 5' lose them, and 'Sudan (former)' does not."""
    bare = _ADDITIONS.sub("", name)
    lost = qualifiers_of(name) - qualifiers_of(bare)
    return name if any(len(word) > 1 and word.isalpha() for word in lost) else bare


def is_telling(name: str) -> bool:
    """Many countries have a Central Province."""
    return any(word not in _KINDS for word in core_of(name).split())


@remembered
def qualifiers_of(name: str) -> frozenset[str]:
    joins_places = re.search(r"(?i)[+&]| (and|et|und|y|og) ", name)
    return frozenset(filter(_QUALIFIER.fullmatch, name_words(name))) | (
        {"and"} if joins_places else set()
    )
