"""Ask the question, choose the method, start the fit and watch it."""

import numpy as np
import streamlit as st

from mrf_core.errors import InputError
from mrf_core.families import Family
from mrf_core.inputs.wording import counted, time_span
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import parse_settings
from mrf_core.workspace.fitting import drop_stale_ending, resume_fit, start_fit
from mrf_core.workspace.jobs import State
from mrf_core.workspace.offers import obstacle
from mrf_core.workspace.presets import departures, describe, model_formula, nearest_preset
from mrf_core.workspace.state import Workspace
from pages.parts.fit import form
from pages.parts.fit.progress import watch_fit
from pages.parts.fit.question import choose_question
from pages.parts.shell import background, frame, steps


def show_data(dataset: Dataset, family: Family) -> None:
    regions = len(dataset.ids)
    missing = int(np.isnan(dataset.y).sum())
    st.markdown(f"**Model:** {frame.plain(model_formula(dataset))}")
    facts = [
        f"{counted(regions, 'region')}, with {counted(len(dataset.edges), 'neighbour link')}",
        f"{time_span(dataset.time_labels)}, "
        f"with {counted(missing, 'missing cell') if missing else 'no missing cells'}",
    ]
    size = dataset.exposure_name or dataset.weights_name
    if size or not family.has_errors:
        sized = f", {family.size.phrase.format(size=size)}" * bool(size)
        facts.append(f"{family.outcomes.capitalize()}{sized}: {family.model}")
    if dataset.controls:
        facts.append(f"One slope everywhere for {', '.join(dataset.controls)}")
    frame.bullets(facts)
    steps.link("Data", "Change variables, controls, weights or counts", icon=":material/edit:")


def show_controls(workspace: Workspace, dataset: Dataset, refusal: InputError | None) -> None:
    if refusal is None and (reason := obstacle(dataset, workspace.settings)):
        refusal = InputError(reason)
    with st.container(horizontal=True, vertical_alignment="center"):
        key = f"start-{workspace.analysis.key}"  # so a press never fits what another tab opened
        pressed = st.button("Fit", key, type="primary", disabled=refusal is not None, width=160)
        if refusal is None and workspace.find_run(dataset, workspace.settings):
            st.caption("You have fitted these data and settings, so the result opens at once.")
    with frame.refusals(stop=False):
        if refusal is not None:
            raise refusal
        if pressed:
            if start_fit(workspace):
                st.rerun()
            steps.go_to("Results")
    drop_stale_ending(workspace)
    if job := workspace.fit:
        background.show_ending(job, "Fit")


def offer_interrupted_fit(workspace: Workspace) -> None:
    key = workspace.analysis.key
    if (record := workspace.interrupted.get(key)) is None:
        return
    what = "Run longer" if record.steps else f"A fit ({describe(parse_settings(**record.request))})"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(frame.plain(f"{what} was under way when the server stopped."))
        pressed = st.button("Start it again", type="primary")
        if st.button("Dismiss"):
            workspace.interrupted.pop(key, None)
            st.rerun()
    if pressed:
        with frame.refusals(stop=False):
            resume_fit(workspace, record)
            st.rerun()


def show_departures(workspace: Workspace, preset: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if changed := departures(workspace.settings, preset):
            st.caption(frame.plain(f"Changed below: {', '.join(changed)}."), width="content")
            st.button("Reset", type="tertiary", on_click=form.apply_preset, args=(workspace,))
        elif left := workspace.left_behind:
            names = ", ".join(departures(left, nearest_preset(left))) or nearest_preset(left)
            note = f"These are other data, so your settings were left behind ({names})."
            st.caption(frame.plain(note), width="content")
            st.button("Use them here", type="tertiary", on_click=workspace.take_settings_along)


def show_form(workspace: Workspace, dataset: Dataset) -> None:
    form.load(workspace)
    with st.container():
        offer_interrupted_fit(workspace)
    question = st.container()
    method, data = st.columns([3, 2], border=True)
    with method:
        preset = form.choose_preset(workspace, dataset)
    with data:
        show_data(dataset, workspace.settings.outcome)
    controls = st.container()
    st.subheader("Expert settings", anchor=False)
    refusal = form.edit_settings(workspace, len(dataset.ids))
    with question:
        choose_question(workspace, dataset)
    with method:
        show_departures(workspace, preset)
    with controls:
        show_controls(workspace, dataset, refusal)


workspace = frame.open_page("Fit", "Find the clusters, and the regression that each one follows.")
dataset = frame.need_dataset(workspace)
job = workspace.fit
if job is not None and job.active:
    form.forget()
    watch_fit(workspace, job)
    st.stop()
if job is not None and job.state is State.DONE:
    workspace.fit = None
    steps.go_to("Results")
if steps.is_leaving():
    form.forget()
    st.progress(1.0, "Opening the results")
else:
    show_form(workspace, dataset)
