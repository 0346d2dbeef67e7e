"""Reading a table's ids as regions of a bundled map, and choosing the map."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from mrf_core.caching import cached
from mrf_core.inputs.join import bundled as maps
from mrf_core.inputs.join.bundled import BY_COUNTRY, MAPS, Bundled, best_readings, part_sizes
from mrf_core.inputs.join.evidence import SURE, Evidence, Kind, Side, Target, weigh
from mrf_core.inputs.join.keys import Key, names_of
from mrf_core.inputs.join.spelling.forms import is_telling, lookup_keys, name_words
from mrf_core.inputs.join.spelling.ids import bare_names
from mrf_core.inputs.join.vintage import known_to_lack

_AMONG_ALL_MAPS = 3 * SURE  # the evidence that short codes need to pick one country
_NUMBER = 2  # the rank of a division's bare number, which most countries have


@dataclass(frozen=True, eq=False)
class MapCandidate:
    """The table's ids, taken as regions of one bundled map."""

    bundled: Bundled
    found: pd.DataFrame  # text (the id), part, code and cost
    side: Side
    looked_up: Mapping[str, str]  # by id: itself, or its name
    is_by_name: bool  # the names beside the ids were looked up, and not the ids
    is_chosen: bool  # by the user

    @classmethod
    def empty(cls, wanted: Bundled, key: Key) -> Self:
        own = dict(zip(key.ids, key.ids, strict=True))
        return cls(wanted, maps.look_up([]), Side(key.name, own, own), own, False, False)

    @cached
    def evidence(self) -> Evidence:
        return self.weigh(dict(self.found[["text", "code"]].to_numpy()))

    @cached
    def is_of_another_level(self) -> bool:
        """Guinea's regions have the names of a few of its prefectures, which are what is drawn."""
        evidence = self.evidence
        if evidence.kind is not Kind.NAME or evidence.of_map >= 0.6 or not self.bundled.parts:
            return False
        undrawn = known_to_lack({id: self.looked_up[id] for id in evidence.matches}, self.bundled)
        return len(undrawn) >= 0.75 * evidence.count

    @property
    def is_contradicted(self) -> bool:
        """Other lists have codes such as ME01 too, so a country's never outweigh their names."""
        evidence, is_guessed = self.evidence, self.bundled.map in BY_COUNTRY and not self.is_chosen
        return is_guessed and len(evidence.names.differing) > 1 and not evidence.names_agree

    def weigh(self, matches: Mapping[str, str], among: Collection[str] | None = None) -> Evidence:
        """`among` is what is left of the map, if the user has kept only some of it."""
        name, parts = self.bundled.map, self.bundled.parts or tuple(set(self.found["part"]))
        names = {code: [shown] for code, shown in maps.names_in(name, parts).items()}
        size = len(names) if among is None else min(len(names), len(among))
        target = Target(MAPS[name].codes, size, maps.spellings_of(name, self.bundled.parts), names)
        return weigh(matches, self.side, target, hints=self.is_chosen)

    def matches(self, is_one_region: Callable[[list[str]], bool]) -> dict[str, str]:
        """Of several ids for one region the best wins, unless they are its names over time."""
        rivals, misnamed = defaultdict(list), set(self.evidence.names.differing)
        for cost, text, code in self.found[["cost", "text", "code"]].itertuples(index=False):
            # Beside Sofia City, Sofia is not the city, whichever is spelled more like the map.
            rank = "city" not in name_words(text), text in misnamed, cost, text != code
            rivals[code].append((rank, text))
        matches: dict[str, str] = {}
        for code, ranked in rivals.items():
            ranks, texts = zip(*sorted(ranked), strict=True)
            if len(texts) > 1 and not is_one_region(list(texts)):
                texts = texts[:1] if ranks[0] < ranks[1] else ()
            matches |= dict.fromkeys(texts, code)
        return matches


def likely_readings(
    table: pd.DataFrame, key: Key, wanted: Bundled | None = None
) -> list[MapCandidate]:
    """The best that the evidence allows, with any that are as good."""
    sound = [r for r in readings(table, key, wanted) if not r.evidence.fault and _stands_out(r)]
    most = max((reading.evidence.count for reading in sound), default=0)
    best = [reading for reading in sound if reading.evidence.count == most]
    best = [reading for reading in best if not reading.is_by_name] or best
    # Thirty names that are a whole map are no coincidence, whatever larger map has them too.
    best = [reading for reading in best if reading.evidence.of_map >= 0.9] or best
    earlier = {reading.bundled.map for reading in best}
    best = [reading for reading in best if MAPS[reading.bundled.map].follows not in earlier]
    if wanted and best and best[0].evidence.weight < SURE:
        # US states' numbers fit Turkey's provinces, but their gaps fit only the US.
        others = likely_readings(table, key)
        if any(other.evidence.weight >= SURE for other in others):
            return [r for r in best if any(other.bundled.map == wanted.map for other in others)]
    return best


def readings(table: pd.DataFrame, key: Key, wanted: Bundled | None) -> list[MapCandidate]:
    """By the ids; and by the names beside them too, unless the ids leave no doubt."""
    names, own = names_of(table, key), dict(zip(key.ids, key.ids, strict=True))
    found = _readings(key, own, names, wanted, is_by_name=False)
    if any(
        not (r.evidence.fault or r.evidence.names.elsewhere or r.is_contradicted) for r in found
    ):
        return found
    bare = bare_names(names.values())
    names = {id: bare[name] for id, name in names.items()}
    return found if names == own else found + _readings(key, names, own, wanted, is_by_name=True)


def _stands_out(reading: MapCandidate) -> bool:
    """Among hundreds of maps, some country has a North and a South, or an AL and a CA."""
    evidence = reading.evidence
    if reading.is_chosen:
        return True
    is_most_of_a_map = evidence.of_map >= 0.8 and evidence.count >= 10 and evidence.of_table >= 0.2
    if reading.is_contradicted:
        return False
    if evidence.count < 3 or not (evidence.of_table > 0.5 or is_most_of_a_map):
        return False
    if not reading.bundled.parts or evidence.names_agree:
        return True
    if reading.is_of_another_level:
        return False
    telling = sum(is_telling(reading.looked_up[id]) for id in evidence.matches)
    if evidence.kind is Kind.NAME and telling >= 3:
        return evidence.of_table >= 0.8 or evidence.of_map >= 0.6 or telling >= 5
    is_beyond_search = evidence.of_table >= 0.9 and evidence.surprise >= _AMONG_ALL_MAPS
    is_code = evidence.kind is not Kind.NAME
    is_whole = evidence.of_map >= 0.6 and evidence.count >= 10
    return (is_code and is_beyond_search) or is_whole


def _readings(
    key: Key,
    texts: Mapping[str, str],
    names: Mapping[str, str],
    wanted: Bundled | None,
    is_by_name: bool,
) -> list[MapCandidate]:
    asked = pd.DataFrame({"id": list(texts), "text": list(texts.values())})
    hits = maps.look_up(set(texts.values()))
    hits = hits[hits["map"].isin([wanted.map] if wanted else MAPS)].merge(asked)
    hits = hits.drop(columns="text").rename(columns={"id": "text"})
    if wanted and wanted.parts:
        found = [(wanted, best_readings(hits[hits["part"].isin(wanted.parts)], []))]
    else:
        is_us = False if wanted else (hits["map"] == "divisions") & _only_us(hits)
        found = list(_by_map(hits[(hits["rank"] != _NUMBER) & ~pd.Series(is_us, hits.index)]))
    most = max((len(own) for _, own in found), default=0)
    title = None if is_by_name else key.name
    side = Side(title, {id: lookup_keys(text)[0] for id, text in texts.items()}, names)
    return [
        MapCandidate(bundled, own, side, texts, is_by_name, wanted is not None)
        for bundled, own in found
        if 2 * len(own) >= most
    ]


def _only_us(hits: pd.DataFrame) -> pd.Series:
    """US states have a map of their own, unless the table goes beyond them."""
    in_us = hits["part"] == "USA"
    abroad = hits.loc[~in_us & (hits["map"] == "divisions") & (hits["rank"] != _NUMBER), "text"]
    beyond = set(abroad) - set(hits.loc[in_us | (hits["map"] == "us-states"), "text"])
    return in_us & (len(beyond) < 5)


def _by_map(hits: pd.DataFrame) -> Iterator[tuple[Bundled, pd.DataFrame]]:
    for name, own in hits.groupby("map"):
        whole = best_readings(own[own["is_whole"]], [])
        yield Bundled(str(name)), whole
        if own["is_whole"].all():
            continue
        local = best_readings(own, ["part"])
        counts = local.groupby("part")["code"].nunique()
        counts = counts[counts > whole["code"].nunique()]
        for part in counts.index[counts == counts.max()]:
            yield Bundled(str(name), (part,)), local[local["part"] == part]
        if name in BY_COUNTRY:  # the names of several countries' divisions, in one table
            named = local[local["key"].str.len() > 3].groupby("part")["code"].nunique()
            sizes = part_sizes(str(name))
            parts = tuple(part for part, n in named.items() if n >= max(3, 0.6 * sizes[part]))
            if len(parts) > 1:
                yield Bundled(str(name), parts), best_readings(own[own["part"].isin(parts)], [])
