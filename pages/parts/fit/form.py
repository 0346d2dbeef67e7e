"""The widgets for every prior and sampler setting. The workspace holds their values."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from mrf_core.errors import InputError
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import MOST_CLUSTERS
from mrf_core.workspace.offers import offered_methods
from mrf_core.workspace.presets import (
    FOLLOWING,
    PAPERS,
    PRESETS,
    PUBLISHED,
    RECOMMENDED,
    Request,
    flattened,
    nearest_preset,
    unflattened,
)
from mrf_core.workspace.state import Workspace

_PRESET_NOTES = {
    RECOMMENDED: "Gives each region its own estimate, and tests whether they change at borders "
    "or by degrees.",
    PAPERS: "All the regions of a cluster share one line. It does not test for borders.",
    PUBLISHED: "That model with the priors and sampler of Pan, Hu and Shen. On large maps it "
    "finds only one or two clusters.",
}
_CHOICES: dict[str, dict[Any, str]] = {
    "region_effects": {False: "None", True: "A level each", "trend": "A level and a trend each"},
    "time_effects": {False: "None", True: "Shared by all", "cluster": "A path for each cluster"},
    "noise": {
        "auto": "Automatic",
        "cluster": "By cluster",
        "region": "By region",
        "common": "The same everywhere",
    },
    "spread": {"auto": "Automatic", True: "Regions may differ", False: "None: all alike"},
    "clusters": {"auto": "Automatic", "all": "All that the sampler holds"},
    "partition": {"potts": "Potts", "mfm": "Mixture of finite mixtures", "dp": "Dirichlet process"},
    "errors": {"gp": "Correlated over time", "iid": "Independent"},
    "select": {
        "auto": "Automatic",
        "predictive": "Predictive score",
        "marginal": "Marginal likelihood",
    },
    "sampler": {"default": "Adaptive, with split and merge", "paper": "As published"},
}
_OF_THE_QUESTION = ("region_effects", "time_effects", "noise", "spread", "select")
# Typed as text: lists, or whole numbers too large for a number box.
_TYPED = {"lam": "Values of λ to try", "mu0": "Mean of the coefficients", "seed": "Seed"}


def choose_preset(workspace: Workspace, dataset: Dataset) -> str:
    offered = [*offered_methods(dataset, workspace.settings), st.session_state[_key("preset")]]
    presets = [preset for preset in PRESETS if preset in offered]
    return st.radio(
        "**Method**",
        presets,
        captions=[_PRESET_NOTES[preset] for preset in presets],
        key=_key("preset"),
        on_change=apply_preset,
        args=(workspace,),
    )


def apply_preset(workspace: Workspace) -> None:
    workspace.use_method(st.session_state[_key("preset")])
    forget()


def forget() -> None:
    """The next `load` fills the widgets again. Once hidden, a browser has lost their values."""
    st.session_state.pop(_key("shown"), None)


def edit_settings(workspace: Workspace, regions: int) -> InputError | None:
    """Draws the widgets and stores their values. Returns what is wrong with them, if anything."""
    with st.expander("Effects, spread, noise and the number of clusters"), st.grid(5):
        _terms(regions)
    with st.expander("Spatial smoothing (λ) and errors"), st.grid(3):
        _smoothing_and_errors()
    with st.expander("Priors"):
        _priors()
    with st.expander("Sampler"), st.grid(4):
        _sampler()
    workspace.request, refusal = _read(workspace.request)
    st.session_state[_key("shown")] = workspace.request
    return refusal


def _terms(regions: int) -> None:
    _choice(
        "region_effects", "Region effects", "What is each region's own, and so forms no cluster."
    )
    _choice("time_effects", "Time effects", "A shock at each time, such as a national recession.")
    _choice("spread", "Spread within clusters", "Letting regions differ within a cluster is what "
            "tells regimes from a gradient. Automatic allows it with effects, for counts and "
            "shares, for one period and for a named border.")  # fmt: skip
    _choice("noise", "Noise", "Automatic is by region with effects or spread, else by cluster.")
    counts = [*range(1, min(regions, MOST_CLUSTERS) + 1), st.session_state[_key("clusters")]]
    _choice("clusters", "Number of clusters", "Automatic follows the pattern that is found. "
            "The Results page shows any other number, with no new fit.",
            counts)  # fmt: skip


def _smoothing_and_errors() -> None:
    _typed("lam", "How strongly neighbours pull toward one cluster; 0 is no pull. Give one "
           "number, or several with spaces between.", placeholder="Automatic")  # fmt: skip
    _choice("select", "Choose λ by", "Automatic is the marginal likelihood with spread or the "
            "paper's priors, and otherwise the predictive score.")  # fmt: skip
    _choice("errors", "Errors", "Correlated errors keep slow swings from passing for a slope.")


def _priors() -> None:
    partition = st.session_state[_key("partition")]
    independent = st.session_state[_key("errors")] == "iid"
    st.markdown("**Clusters**")
    with st.grid(4):
        _choice("partition", "Prior on partitions", "Only Potts holds up on large maps.")
        _number("poisson_rate", "Expected components, less one", unused=partition == "dp")
        _number("gamma", "Evenness of sizes, γ", unused=partition != "mfm")
        _number("concentration", "Readiness to open a cluster", unused=partition != "dp")
    st.markdown("**Coefficients**: normal, with variance σ² / precision")
    with st.grid(4, vertical_alignment="bottom"):
        _typed("mu0", "One number for all, or one for each, the intercept's first.")
        _number("precision", "Precision")
        st.toggle(
            "Priors on a standard scale",
            key=_key("standardize"),
            help="Units then change no cluster. Results stay in the data's units.",
        )
    st.markdown("**Errors**: gamma priors on 1/σ², on the share of noise α and on persistence ℓ")
    with st.grid(6):
        for place, symbol in enumerate(("1/σ²", "α", "ℓ")):
            _number(f"a{place}", f"{symbol}, shape", unused=independent and place > 0)
            _number(f"b{place}", f"{symbol}, rate", unused=independent and place > 0)


def _sampler() -> None:
    _choice("sampler", "Sampler", "The published one moves a single region at a time.")
    for name, meaning in {
        "sweeps": "Passes over all regions, for each chain and λ, burn-in included.",
        "chains": "Runs from different starts. With two or more, they check each other.",
    }.items():
        st.number_input(
            name.title(), value=None, step=1, placeholder="Automatic", key=_key(name), help=meaning
        )
    _typed("seed", "The same data, settings and seed give the same result.")


def _choice(name: str, label: str, meaning: str, further: Sequence[Any] = ()) -> None:
    options = _CHOICES[name] | {one: str(one) for one in further if one not in _CHOICES[name]}
    st.selectbox(label, options, format_func=options.__getitem__, key=_key(name), help=meaning)


def _number(name: str, label: str, unused: bool = False) -> None:
    st.number_input(label, step=0.1, format="%g", key=_key(name), disabled=unused)


def _typed(name: str, meaning: str, placeholder: str | None = None) -> None:
    st.text_input(_TYPED[name], key=_key(name), help=meaning, placeholder=placeholder)


def _key(name: str) -> str:
    """A question's widgets are new each time that it is set from outside them.

    A browser that has not caught up sends their old values with its next click, undoing the choice.
    """
    version = st.session_state.get("fit-version", 0) if name in _OF_THE_QUESTION else ""
    return f"fit-{name}{version}"


def load(workspace: Workspace) -> None:
    """Fills the widgets when the page is opened, or the settings were changed elsewhere."""
    state, request = st.session_state, workspace.request
    if _key("preset") in state and state.get(_key("shown")) == request:
        return
    state["fit-version"] = state.get("fit-version", 0) + 1
    state[_key("shown")], state[_key("preset")] = request, nearest_preset(workspace.settings)
    for name, value in flattened(request).items():
        value = "auto" if value is None and name in _CHOICES else value
        state[_key(name)] = _as_text(value) if name in _TYPED else value


def _read(request: Request) -> tuple[Request, InputError | None]:
    """A bad box keeps its earlier value, and loses no other's."""
    before, refusal = flattened(request), None
    values = dict(before)
    for name in before:
        if name != "family" and _key(name) in st.session_state:
            try:
                unflattened(before | {name: (value := _value(name))})
                values[name] = value
            except InputError as fault:
                refusal = refusal or fault
    try:
        return request if values == before else unflattened(values), refusal
    except InputError as fault:  # each is sound, but not with the others
        return request, fault


def _value(name: str) -> Any:
    value = st.session_state[_key(name)]
    if name == "lam" and value.strip().lower() in ("", "auto"):
        return "auto"
    if name in _TYPED:
        return _as_numbers(name, value)
    return None if value == "auto" and name in FOLLOWING else value


def _as_text(value: Any) -> str:
    numbers = () if value is None else value if isinstance(value, tuple) else (value,)
    return " ".join(str(number).removesuffix(".0") for number in numbers)


def _as_numbers(name: str, text: str) -> Any:
    """A comma between digits is refused: 0,5 could be one number or two."""
    words = [word.rstrip(",;") for word in text.split()] or ["0"]
    try:
        numbers = [int(word) if word.isdecimal() else float(word) for word in words]
    except ValueError:
        raise InputError(
            f"{_TYPED[name]}: {text!r} cannot be read. "
            "Give numbers with a decimal point, and spaces between them."
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers
