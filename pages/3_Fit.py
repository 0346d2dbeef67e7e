"""Choose the method, start the fit and watch it."""

import numpy as np
import streamlit as st

from mrf_core.errors import InputError
from mrf_core.inputs.wording import counted
from mrf_core.jobs import State
from mrf_core.model.dataset import Dataset
from mrf_core.session.fitting import model_formula, start_fit
from mrf_core.session.presets import departures
from mrf_core.session.workspace import Workspace
from pages.parts.fit import form
from pages.parts.shell import background, frame, steps


def show_data(dataset: Dataset) -> None:
    regions, times = dataset.y.shape
    missing = int(np.isnan(dataset.y).sum())
    st.markdown(f"**Model:** {frame.plain(model_formula(dataset))}, with a fit for each cluster")
    frame.bullets(
        [
            f"{counted(regions, 'region')}, with {counted(len(dataset.edges), 'neighbour link')}",
            f"{counted(times, 'time')}, from {dataset.time_labels[0]} to {dataset.time_labels[-1]}",
            counted(missing, "missing cell") if missing else "No missing cells",
        ]
    )
    steps.link("Data", "Change the data", icon=":material/edit:")


def show_controls(workspace: Workspace, dataset: Dataset, refusal: InputError | None) -> None:
    job = workspace.fit
    if job is not None and job.active:
        background.watch(job, "Fit")
        st.caption("You can switch pages or refresh. The fit carries on.")
        return
    if job is not None and job.state is State.DONE:
        workspace.fit = None
        steps.go_to("Results")
    if steps.is_leaving():
        st.progress(1.0, "Opening the results")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Fit", type="primary", disabled=refusal is not None, width=160)
        if refusal is None and workspace.find_run(dataset, workspace.settings):
            st.caption("You have fitted these data and settings, so the result opens at once.")
    with frame.refusals(stop=False):
        if refusal is not None:
            raise refusal
        if pressed:
            if start_fit(workspace, dataset):
                st.rerun()
            steps.go_to("Results")
    if job is not None:
        background.show_ending(job, "Fit")


def show_departures(workspace: Workspace, preset: str) -> None:
    if changed := departures(workspace.settings, preset):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(frame.plain(f"Changed below: {', '.join(changed)}."), width="content")
            st.button("Reset", type="tertiary", on_click=form.apply_preset, args=(workspace,))


workspace = frame.open_page("Fit", "Find the clusters, and the regression that each one follows.")
dataset = frame.need_dataset(workspace)
method, data = st.columns([3, 2], gap="medium", border=True)
with method:
    preset = form.choose_preset(workspace)
with data:
    show_data(dataset)
controls = st.container()
st.subheader("Expert settings", anchor=False)
refusal = form.edit_settings(workspace)
with method:
    show_departures(workspace, preset)
with controls:
    show_controls(workspace, dataset, refusal)
