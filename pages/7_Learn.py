"""Six ideas behind the method, each as something to try."""

import streamlit as st

from pages.parts.shell import frame as shell

shell.open_page("Learn", "Each idea behind the method is something to try. Your data are not used.")

from pages.parts.learn import data as learn_data  # noqa: E402
from pages.parts.learn import lab as learn_lab  # noqa: E402
from pages.parts.learn import priors as learn_priors  # noqa: E402
from pages.parts.learn import sampling as learn_sampling  # noqa: E402

LESSONS = {
    "Simpson's paradox": learn_data.show_paradox,
    "Errors over time": learn_data.show_errors,
    "Priors on the map": learn_priors.show_priors,
    "The sampler": learn_sampling.show_sampler,
    "Simulation lab": learn_lab.show_lab,
    "Choosing λ": learn_sampling.show_curves,
}

lesson = st.segmented_control(
    "Lesson",
    list(LESSONS),
    default=next(iter(LESSONS)),
    required=True,
    key="lesson",
    bind="query-params",
    label_visibility="collapsed",
)
with shell.refusals():
    LESSONS[lesson]()
