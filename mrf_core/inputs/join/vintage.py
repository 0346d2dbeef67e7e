"""Saying that a map is older than a table's regions, so that they are not taken as misspelt."""

import re
from collections.abc import Iterable, Mapping

from mrf_core.errors import ForCode, Message
from mrf_core.inputs.join import bundled as maps
from mrf_core.inputs.join.bundled import BY_COUNTRY, MAPS, UNDRAWN, Bundled
from mrf_core.inputs.wording import WARNING, Notes, listing, quoted, with_names

_COUNTIES, _NEW_COUNTIES = "us-counties", "us-counties-2023"


def age(year: str) -> str:
    return f"The map has the borders of {year}, and the table's may be newer." if year else ""


def how_to_fetch(area: str) -> ForCode:
    return ForCode(
        f"fetch_regions({quoted(area)}), or --fetch-regions, downloads a map that may have them.",
        "“Download a map” may have them.",
    )


def known_to_lack(names: Mapping[str, str], bundled: Bundled | None) -> dict[str, str]:
    """Of these ids, those of real regions that the map lacks, with the country of each."""
    if bundled and bundled.map not in BY_COUNTRY:
        return {}
    hits = maps.look_up({*names, *names.values()})
    hits = hits[(hits["map"] == UNDRAWN) & (hits["key"].str.len() > 2)]
    if bundled and bundled.parts:
        hits = hits[hits["part"].isin(bundled.parts)]
    elif not hits.empty:
        hits = hits[hits["part"] == hits.groupby("part")["text"].nunique().idxmax()]
    parts = dict(zip(hits["text"], hits["part"], strict=True))
    found = {id: part for id, name in names.items() if (part := parts.get(id) or parts.get(name))}
    return found if bundled or len(found) >= max(3, len(names) / 3) else {}


def lacking(names: Mapping[str, str], bundled: Bundled | None, year: str = "") -> str:
    """Why the map lacks some of these ids, where that is known."""
    if year == "2024" and any(re.match(r"UK[C-N](\d|\b)", id) for id in names):
        return "NUTS has no UK from its edition of 2024 on. Download that of 2021."
    if found := known_to_lack(names, bundled):
        country = next(iter(found.values()))
        return Message(
            f"The bundled map of {maps.part_name(country)} has the borders of "
            f"{MAPS['divisions'].year}, and lacks {with_names(list(found), dict(names))}: they are "
            "newer than the map, or of another level. Regions that kept their names may have "
            "changed too. ",
            how_to_fetch(country),
        )
    return _other_counties(names, bundled)


def redrawn(codes: Iterable[str], bundled: Bundled) -> Notes:
    names = maps.redrawn(bundled.map, codes)
    if not names:
        return []
    return [
        f"{WARNING}The map has the borders of {bundled.year}, and today's {listing(names)} "
        f"cover{'s' * (len(names) == 1)} other ground. If the table's regions are newer than the "
        "map, give a map of their year."
    ]


def _other_counties(names: Mapping[str, str], bundled: Bundled | None) -> str:
    """On a user's own map, only long codes are sure to be counties."""
    asked = [id for id in names if bundled or (id.isdecimal() and len(id) > 3)]
    if not asked or (bundled and bundled.map not in (_COUNTIES, _NEW_COUNTIES)):
        return ""
    old, new = (maps.identify(asked, name).keys() for name in (_COUNTIES, _NEW_COUNTIES))
    is_new = bool(bundled and bundled.map == _NEW_COUNTIES)
    ids, other = (old - new, _COUNTIES) if is_new else (new - old, _NEW_COUNTIES)
    if not ids or not (bundled or 2 * len(new) > len(asked)):
        return ""
    return (
        f"The US counties {with_names(sorted(ids), dict(names))} are "
        f"{'older' if is_new else 'newer'} than the map. The bundled {quoted(other)} has the "
        f"borders of {MAPS[other].year}."
    )
