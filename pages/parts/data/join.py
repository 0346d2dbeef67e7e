"""The join report: what did not match on each side, and the way to match it."""

import pandas as pd
import streamlit as st

from mrf_core.errors import InputError
from mrf_core.inputs.join.joined import Join
from mrf_core.inputs.wording import counted, name_and_id
from mrf_core.workspace.inputs import Inputs
from pages.parts.data.widgets import Form
from pages.parts.shell import frame

_LIST_HEIGHT = 215
_MOST_SUGGESTED = 40


def show_join(inputs: Inputs) -> list[str]:
    """Returns the notes that the report makes needless."""
    try:
        join = inputs.linked().join
    except InputError:  # shown with the data's other refusals
        _offer_undo(inputs)
        return []
    if join.atlas is None:
        return []
    if join.matches:
        pairs = (join.pair(id, join.matches[id]) for id in join.examples())
        shown = " · ".join(f"{frame.plain(row)} → **{frame.plain(to)}**" for row, to in pairs)
        st.markdown(f"Your row → its outline: {shown}")
    _show_report(inputs, join)
    return join.notes()


def _offer_undo(inputs: Inputs) -> None:
    if accepted := inputs.choices.get("matches"):
        label = f"Undo {counted(len(accepted), 'match', 'matches')}"
        st.button(label, on_click=inputs.choices.pop, args=("matches", None))


def _show_report(inputs: Inputs, join: Join) -> None:
    in_table, on_map = join.only_in_table, join.only_on_map
    accepted = inputs.choices.get("matches") or {}
    title = f"Join: {counted(len(set(join.matches.values())), 'region')} matched"
    if in_table or on_map:
        title += f", {len(in_table):,} only in the table, {len(on_map):,} only on the map"
    icon = ":material/check:"
    # A bundled map is wider than most tables, and the totals of a table are on no map.
    needs_a_look = bool(join.suggestions or (in_table and on_map and not join.bundled))
    if needs_a_look:
        title, icon = f":orange[**{title}**]", ":material/warning:"
    with st.expander(title, expanded=needs_a_look or bool(accepted), icon=icon):
        if not (in_table or on_map):
            st.caption("Every id of the table is on the map, and every region of the map has rows.")
        else:
            _show_lists(join)
            _show_suggestions(inputs, join)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            if in_table and on_map:
                _match_one(inputs, join)
            if join.suggestions:
                st.button(
                    f"Accept {counted(len(join.suggestions), 'suggestion')}",
                    type="primary",
                    on_click=_accept,
                    args=(inputs, join.suggestions),
                )
            _offer_undo(inputs)


def _show_lists(join: Join) -> None:
    assert join.atlas is not None
    in_table = pd.DataFrame({"Id": join.only_in_table}, dtype="str")
    in_table["Name"] = in_table["Id"].map(join.names)
    on_map = pd.DataFrame({"Id": join.only_on_map}, dtype="str")
    on_map["Name"] = on_map["Id"].map(join.atlas.shapes["name"])
    sides = (
        (in_table, "**Only in the table**: left out of the fit"),
        (on_map, "**Only on the map**: drawn grey"),
    )
    for column, (rows, title) in zip(st.columns([3, 2]), sides, strict=True):
        column.markdown(title)
        if rows.empty:
            column.caption("None.")
            continue
        shown = rows.drop(columns="Name") if rows["Name"].equals(rows["Id"]) else rows
        column.dataframe(shown, hide_index=True, height=_LIST_HEIGHT if len(rows) > 5 else "auto")


def _show_suggestions(inputs: Inputs, join: Join) -> None:
    if not join.suggestions:
        return
    labels, count = join.labels(), len(join.suggestions)
    more = f" (the first {_MOST_SUGGESTED} of {count:,})" if count > _MOST_SUGGESTED else ""
    st.markdown(f"**These may be the same regions**{more}")
    with st.container(height=_LIST_HEIGHT if count > 4 else "content", border=False, gap="xsmall"):
        for id, target in list(join.suggestions.items())[:_MOST_SUGGESTED]:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.button("Join", key=f"join-{id}", on_click=_accept, args=(inputs, {id: target}))
                own = name_and_id(join.names[id], id)
                st.markdown(f"{frame.plain(own)} → {frame.plain(labels[target])}")


def _match_one(inputs: Inputs, join: Join) -> None:
    form, labels = Form(inputs.view, "match"), join.labels()
    ids = dict.fromkeys([*join.suggestions, *join.only_in_table])
    id = form.one("unmatched", "Match this id of the table", list(ids), width=280)
    form.values.setdefault(f"partner of {id}", join.suggestions.get(id))
    targets = {target: labels[target] for target in join.only_on_map}
    target = form.one(
        f"partner of {id}", "to this region of the map", targets, placeholder="Choose", width=280
    )
    st.button("Match", disabled=target is None, on_click=_accept, args=(inputs, {id: target}))


def _accept(inputs: Inputs, matches: dict[str, str]) -> None:
    inputs.choices["matches"] = (inputs.choices.get("matches") or {}) | matches
