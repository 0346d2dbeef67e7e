"""What became of the last change of files: its refusal, or the ways to take it back."""

import streamlit as st

from mrf_core.workspace.inputs import Inputs
from pages.parts.shell import frame


def show_refused(inputs: Inputs, box: str) -> None:
    activity = inputs.activity
    with st.container(key=f"refused-{box}"):
        if (refused := activity.refused) is None or refused.box != box:
            return
        st.error(
            f"{frame.message(refused.reason)}  \nNothing was changed.", icon=":material/error:"
        )
        take = {"map": inputs.add_map, "table": inputs.add_tables}.get(box)
        with st.container(horizontal=True):
            st.button("Dismiss", on_click=setattr, args=(activity, "refused", None))
            if take and refused.files:
                label = "Take it anyway, to set its options"
                st.button(label, type="tertiary", on_click=take, args=(refused.files, True))


def offer_ways_back(inputs: Inputs) -> None:
    activity = inputs.activity
    with st.container(key="ways-back", horizontal=True, vertical_alignment="center"):
        if (earlier := activity.left_behind) is not None and inputs.data.tables:
            name = frame.plain(earlier.tables[0].file.name)
            st.markdown(
                f"A clean start, without your choices for the earlier {name}.", width="content"
            )
            st.button("Carry them over", on_click=inputs.carry_choices_over)
        if any(change.loses for change in activity.changes):
            st.button(
                frame.plain(f"Undo {activity.changes[-1].what}"),
                key="undo-files",
                type="tertiary",
                icon=":material/undo:",
                help="Brings back the files and the choices as they were before.",
                on_click=inputs.undo,
            )
