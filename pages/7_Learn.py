"""Nine ideas behind the method, each as something to try."""

import streamlit as st

from pages.parts.shell import frame

frame.open_page("Learn", "Each idea behind the method is something to try. Your data are not used.")

from pages.parts.learn import data, gradient, lab, placebo, priors, sampling  # noqa: E402

LESSONS = {
    "Simpson's paradox": data.show_paradox,
    "Errors over time": data.show_errors,
    "Priors on the map": priors.show_priors,
    "The sampler": sampling.show_sampler,
    "Simulation lab": lab.show_lab,
    "Choosing λ": sampling.show_curves,
    "Regimes or a gradient": gradient.show_gradient,
    "A step at a line": gradient.show_line,
    "A placebo": placebo.show_placebo,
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
with frame.refusals():
    LESSONS[lesson]()
