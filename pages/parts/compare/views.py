"""The three things that a run can be compared with."""

from __future__ import annotations

from typing import TYPE_CHECKING

import streamlit as st

from mrf_core.fitting.stability import stability
from mrf_core.outputs.comparison import Clustering, Comparison, stability_verdict
from mrf_core.outputs.text.numbers import listed
from mrf_core.outputs.text.provenance import differences
from mrf_core.outputs.text.vocabulary import SMOOTHING, lambdas_of
from mrf_core.rivals.matching import rivals_of
from mrf_core.workspace.jobs import fingerprint
from mrf_core.workspace.kept_run import KeptRun
from mrf_core.workspace.state import Workspace
from pages.parts.compare.display import remembered, show_comparison
from pages.parts.results.answer import show_finding, show_trust
from pages.parts.shell import background, frame, steps

if TYPE_CHECKING:
    from mrf_core.api import Result

_AVERAGED = -1.0  # in place of a λ, since to a select box None means that nothing is chosen


def compare_runs(workspace: Workspace, run: KeptRun) -> None:
    runs = [one for one in workspace.runs if _share_regions(one, run)]
    others = [other for other in runs if other is not run]
    if not others:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(
                "There is only one run on these regions so far. "
                "Fit another to compare, say, queen and rook.",
                icon=":material/info:",
            )
            steps.link("Neighbours", "Change the neighbours")
            steps.link("Fit", "Change the settings")
        if len(lambdas_of(run.result)) == 1:
            return
    left, right = st.columns(2, gap="large")
    with left:
        first_title, first = _choose_run(workspace, "A", run, runs)
    with right:
        second_title, second = _choose_run(workspace, "B", others[-1] if others else run, runs)
    for column, result in ((left, first), (right, second)):
        with column:
            show_finding(result)
            show_trust(result)
    with frame.refusals():
        comparison = Comparison(
            Clustering.of_result(first_title, first), Clustering.of_result(second_title, second)
        )
    show_comparison(comparison, differences(first, second))


def compare_methods(workspace: Workspace, run: KeptRun) -> None:
    result = run.view
    matches, reasons = rivals_of(result)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        titles = {key: match.method.title for key, match in matches.items()}
        usual = "published" if "published" in titles else "mfm"
        match = matches[remembered(workspace, "Method", titles, usual, width=320)]
        rival, dataset, seed = match.method, match.dataset, result.settings.seed
        st.caption(frame.plain(rival.description))
    for reason in dict.fromkeys(reasons.values()):
        absent = listed([title for title in reasons if reasons[title] == reason])
        st.caption(frame.plain(f"Not offered for this run: {absent}, since {reason}."))
    labels = background.run(
        workspace,
        rival.title,
        key=(fingerprint(dataset), result.settings),
        task=lambda progress, cancel: rival.labels(dataset, seed, progress, cancel),
        button="Run it on these data",
        needs_sampler=not rival.needs_slopes,
    )
    if labels is not None:
        first = Clustering.of_result(f"A · {run.label}{_at(result.fixed_lam)}", result)
        second = Clustering.of_labels(f"B · {rival.title}", dataset, labels)
        show_comparison(Comparison(first, second))
        show_trust(result)


def compare_seeds(workspace: Workspace, run: KeptRun) -> None:
    result = run.view
    st.markdown(
        "The sampler is random, so another seed can give another map. This check repeats "
        f"**{frame.plain(run.label)}**{_at(result.fixed_lam)} with other seeds."
    )
    counts = {count: f"{count} refits" for count in (5, 20, 100)}
    refits = remembered(workspace, "Refits", counts, 5, width=200)
    mean_rand = background.run(
        workspace,
        "Stability check",
        key=(run.key, result.fixed_lam, result.asked, refits),
        task=lambda progress, cancel: stability(result, refits, progress, cancel),
        button="Run the check",
    )
    if mean_rand is not None:
        with st.container(horizontal=True, vertical_alignment="center", gap="large", border=True):
            st.metric("Mean Rand index", f"{mean_rand:.3f}", width="content")
            st.markdown(frame.plain(stability_verdict(result, mean_rand)))


def _share_regions(one: KeptRun, other: KeptRun) -> bool:
    first, second = (run.result.dataset.ids.astype(str) for run in (one, other))
    return len(first.intersection(second)) > 1


def _at(lam: float | None) -> str:
    return "" if lam is None else f" at λ = {lam:g}"


def _choose_run(
    workspace: Workspace, side: str, default: KeptRun, offered: list[KeptRun]
) -> tuple[str, Result]:
    runs = {run.label: run for run in (*offered, default)}
    # A new run, or another on show, starts the choice afresh.
    scope = (default.label, len(runs))
    with st.container(horizontal=True):
        labels = {label: label for label in runs}
        run = runs[remembered(workspace, f"Run {side}", labels, default.label, scope=scope)]
        grid, chosen = lambdas_of(run.result), run.result.fixed_lam
        names = {_AVERAGED: "All, averaged"} if chosen is None else {}
        names |= {lam: f"{lam:g}" + " (chosen)" * (lam == chosen) for lam in grid}
        start = _AVERAGED if run.lam is None else run.lam
        if side == "B" and len(runs) == 1:
            start = grid[0] if start != grid[0] else grid[-1]
        picked = remembered(
            workspace, SMOOTHING, names, start, scope=(side, run.label, start), width=180
        )
    lam = None if picked == _AVERAGED else picked
    # Only the run's number, or a narrow map would cut off the λ.
    return f"{side} · {run.label.partition(':')[0]}{_at(lam)}", run.view_at(lam, run.clusters)
