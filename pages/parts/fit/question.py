"""The first choice of a fit: what the regions of a cluster share."""

import streamlit as st

from mrf_core.model.dataset import Dataset
from mrf_core.workspace.offers import question_obstacles
from mrf_core.workspace.state import Workspace
from pages.parts.shell.frame import STATIC, message

_CHOICES = {
    "levels": ("Level and slopes", "One regression line fits all the regions of a cluster."),
    "slopes": ("Slopes", "Each region has its own level and noise, and each time its own shock."),
    "paths": ("A path over time", "They rise and fall together, with or without covariates."),
}


def choose_question(workspace: Workspace, dataset: Dataset) -> None:
    obstacles = question_obstacles(dataset, workspace.settings)
    st.subheader("What should the regions of a cluster share?", anchor=False)
    for column, (question, (title, line)) in zip(st.columns(3), _CHOICES.items(), strict=True):
        is_chosen = question == workspace.settings.question
        reason = obstacles[question]
        card = column.container(
            key=f"card-{'chosen' if is_chosen else question}",
            border=True,
            horizontal=True,
            wrap=False,
            vertical_alignment="center",
            height="stretch",
        )
        card.image((STATIC / "questions" / f"{question}.svg").read_text(encoding="utf-8"))
        with card.container(gap="xxsmall"):
            st.button(
                f"**{title}**",
                key=f"question-{question}",
                type="tertiary",
                icon=f":material/radio_button_{'checked' if is_chosen else 'unchecked'}:",
                disabled=bool(reason),
                on_click=workspace.ask,
                args=(question,),
            )
            st.caption(f"Not with these data. {message(reason)}" if reason else line)
