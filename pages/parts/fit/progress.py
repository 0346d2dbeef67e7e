"""A fit under way, with a provisional map and answer as soon as it has one."""

from dataclasses import replace

import streamlit as st

from mrf_core.outputs.maps.layers import label_layer
from mrf_core.workspace.activity import Provisional
from mrf_core.workspace.jobs import Job
from mrf_core.workspace.state import Workspace
from pages.parts.maps.view import show_maps
from pages.parts.results.answer import show_finding
from pages.parts.shell import background

_POLL_SECONDS = 0.5
_CAUTION = (
    "One early guess of the sampler, not yet checked. The borders and the number of clusters "
    "will change, and the differences may turn out to be noise."
)


@st.fragment(run_every=_POLL_SECONDS)
def watch_fit(workspace: Workspace, job: Job) -> None:
    background.show_progress(job, "Fit")
    st.caption("You can switch pages or refresh. The fit carries on.")
    preview = workspace.activity.preview
    if isinstance(preview, Provisional):
        _show_answer(preview)
        return
    if preview is None or preview.dataset.shapes is None:
        return
    if preview.layer is None:
        layer = label_layer(preview.dataset, preview.labels, "Provisional map", _CAUTION)
        preview.layer = replace(layer, marks=())
    show_maps(preview.dataset.shapes, [preview.layer], key="provisional", height=440, legends=False)


def _show_answer(answer: Provisional) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning("**Provisional.** The fit goes on until it settles.", icon=":material/warning:")
        st.button("Stop here", on_click=answer.enough.set, disabled=answer.enough.is_set())
    show_finding(answer.result)
    if answer.layer is not None:
        show_maps(answer.result.dataset.shapes, [answer.layer], key="provisional", height=380)
