"""Which column of a user's map holds the table's ids."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from mrf_core.errors import InputError, Message, Option
from mrf_core.inputs.columns import sounds_like_place
from mrf_core.inputs.join.evidence import HINT, Evidence, Side, Target, weigh
from mrf_core.inputs.join.keys import Key, by_any_name, name_keys
from mrf_core.inputs.join.spelling.ids import code_key, label_key, label_of, match_ids
from mrf_core.inputs.join.spelling.suggestions import suggest
from mrf_core.inputs.wording import quoted

_MOST_COLUMNS = 6


@dataclass(frozen=True, eq=False)
class Pairing:
    key: Key  # the map's
    evidence: Evidence


def evidence_on(
    key: Key, candidates: list[Key], ids: Key, names: Mapping[str, str], matches: Mapping[str, str]
) -> Evidence:
    """For these matches of the table's `ids` to the map's `key`."""
    spell: Callable[[str], str] = label_key if key.is_wordy else code_key
    on_map: dict[str, list[str]] = {}
    if not key.is_wordy:
        columns = [other.rows for other in name_keys(key, candidates)[:_MOST_COLUMNS]]
        for id, *own in zip(key.rows, *columns, strict=True):
            if id is not None:
                on_map[id] = [name for name in (label_of(id), *own) if name and name != id]
    side = Side(ids.name, {id: spell(id) for id in ids.ids}, names)
    return weigh(matches, side, Target(key.name, len(key.ids), key.spellings, on_map))


def pairings(ids: Key, names: Mapping[str, str], candidates: list[Key]) -> list[Pairing]:
    """The map's columns that share some of the ids, the likeliest first."""
    shared = {key: ids.shared_with(key) for key in candidates}
    sharing = [key for key in candidates if shared[key] >= min(2, len(ids.ids))]
    sharing.sort(key=lambda key: (key.name != ids.name, -shared[key], -len(key.ids)))
    found = [
        Pairing(key, evidence_on(key, candidates, ids, names, match_ids(ids.ids, key.ids, _any)))
        for key in sharing[:_MOST_COLUMNS]
    ]
    most = max((p.evidence.count for p in found if not p.evidence.fault), default=0)

    def merit(pairing: Pairing) -> tuple[float, ...]:
        evidence, key = pairing.evidence, pairing.key
        wins_by_title = evidence.has_same_title and evidence.count >= 0.8 * most
        sound = not evidence.fault, evidence.names_agree, wins_by_title
        return *sound, evidence.count, len(key.ids), sounds_like_place(key.name)

    return sorted(found, key=merit, reverse=True)


def choose_map_key(ids: Key, names: Mapping[str, str], candidates: list[Key]) -> Key | None:
    """The likeliest column, however weak: the join is judged once it has its suggestions."""
    # A column that lists other names gives suggestions, and no ids.
    single = [key for key in candidates if not (key.is_wordy and "|" in "".join(key.ids))]
    found = pairings(ids, names, single)
    if not found or (found[0].evidence.fault and 2 * found[0].evidence.count < len(ids.ids)):
        return _nearly_matching(ids, candidates) or next((p.key for p in found), None)
    best, *rivals = found
    for rival in rivals:
        ours, theirs = best.key.spellings, rival.key.spellings
        common = ids.spellings.keys() & ours.keys() & theirs.keys()
        is_as_good = (
            not (best.evidence.fault or best.evidence.has_same_title or rival.evidence.fault)
            and rival.evidence.count == best.evidence.count
            and rival.evidence.weight > best.evidence.weight - HINT
        )
        if is_as_good and sum(ours[id] != theirs[id] for id in common) > len(common) / 4:
            raise InputError(
                f"The ids in {quoted(ids.name)} match the map's columns {quoted(best.key.name)} "
                f"and {quoted(rival.key.name)} equally well, but these give them to different "
                "shapes.",
                Message("Set ", Option("region_id"), " to the right one."),
            )
    return best.key


def _any(_spellings: list[str]) -> bool:
    return True


def _nearly_matching(ids: Key, candidates: list[Key]) -> Key | None:
    """A column that matches most ids once suggestions are accepted, as 13 does 13000."""
    own = dict(zip(ids.ids, ids.ids, strict=True))
    finest = sorted(candidates, key=lambda key: -len(key.ids))[:12]
    found = {}
    for key in finest:
        dictionary = partial(by_any_name, key, finest if key.is_wordy else [])
        found[key] = len(suggest(own, {id: id for id in key.ids}, {}, dictionary))
    enough = [key for key in finest if 2 * found[key] > max(2, min(len(own), len(key.ids)))]
    return max(enough, key=found.__getitem__, default=None)
