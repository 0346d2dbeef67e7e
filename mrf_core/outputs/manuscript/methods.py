"""A methods paragraph for a manuscript, written from the run's settings."""

import numpy as np

from mrf_core.inputs.wording import counted, time_span
from mrf_core.outputs.text.numbers import listed
from mrf_core.outputs.text.pattern import pattern_sentences
from mrf_core.outputs.text.vocabulary import (
    SCORES,
    checked,
    cluster_noun,
    count_of,
    draws_of,
    held_out,
    label,
    lambdas_of,
    worded,
)
from mrf_core.posterior.borders.reading import APART, STEEP
from mrf_core.posterior.view import View

CITATION = (
    "Pan, T., Hu, G. and Shen, W. (2024). Identifying latent groups in spatial panel data using a "
    "Markov random field constrained product partition model. Statistica Sinica. "
    "doi:10.5705/ss.202021.0247."
)
_EVERY_NAME = 1000
_PRIORS = {
    "potts": "a Potts mixture",
    "mfm": "a mixture of finite mixtures",
    "dp": "a Dirichlet process",
}
_NEIGHBOURS = {
    "queen": "queen contiguity",
    "rook": "rook contiguity",
    "knn": "nearest neighbours",
}
_NOISE = {
    "cluster": "for each cluster",
    "region": "for each region",
    "common": "common to all regions",
}


def methods(result: View) -> str:
    """The paragraph, a blank line, and the citation."""
    parts = (_data, _model, _named, _errors, _prior, _sampling, _pattern, _reporting)
    return f"{' '.join(filter(None, (part(result) for part in parts)))}\n\n{CITATION}"


def _names(result: View, names: list[str]) -> str:
    return listed([label(result, name) for name in names], _EVERY_NAME)


def _data(result: View) -> str:
    dataset = result.dataset
    version = result.run.versions.get("mrf-ppm", "")
    return (
        f"We grouped {len(dataset.ids):,} regions, observed in "
        f"{time_span(dataset.time_labels)} "
        f"({np.isfinite(dataset.y).sum():,} observations), with a "
        "Bayesian spatial partition model that builds on that of Pan, Hu and Shen, as implemented "
        f"in {f'mrf-ppm {version}'.strip()}."
    )


def _model(result: View) -> str:
    dataset, settings = result.dataset, result.settings
    slopes = f"{'slopes' if len(dataset.x_names) > 1 else 'a slope'} on "
    shared = {
        "an intercept": settings.cluster_levels,
        "a path of time effects": settings.paths,
        slopes + _names(result, list(dataset.x_names)): bool(dataset.x_names),
    }
    further = {
        "an effect for each region": settings.region_effects is True,
        "a level and a linear trend for each region": settings.region_effects == "trend",
        "an effect for each period": settings.time_effects is True,
        f"{_names(result, list(dataset.controls))} with the same slope in all clusters": bool(
            dataset.controls
        ),
    }
    family = settings.outcome
    link = f" with a {family.link_name} link" * (family.ratio is not None)
    text = (
        f"In {family.model} of {label(result, dataset.y_name)}{link}, the regions of a cluster "
        "share "
        f"{listed([part for part, used in shared.items() if used]) or 'their errors’ scale'}."
    )
    if settings.spread:
        text += (
            " Each region departs from its cluster by a field that is smooth on the neighbour "
            "graph, plus scatter of its own; either may be absent."
        )
    if any(further.values()):
        text += (
            f" The model also includes {listed([part for part, used in further.items() if used])}."
        )
    return text


def _named(result: View) -> str:
    parts = {"border": "a step between the sides of {}", "explain": "a linear effect of {}"}
    named = [parts[role].format(_names(result, [*t])) for role, t in result.dataset.named.items()]
    rival = ", beside a second smooth field over distance" * (result.dataset.centres is not None)
    return f"Each coefficient also has {listed(named)}{rival}." * bool(named)


def _errors(result: View) -> str:
    dataset, settings = result.dataset, result.settings
    size = worded(result, settings.outcome.size.method)
    if not settings.outcome.has_errors:
        text = f"The dispersion was estimated{f', and {size}' * (dataset.exposure is not None)}."
        if settings.spread:
            persists = settings.errors == "gp" and len(dataset.times) > 1
            kind = f"{'persist over time and ' * persists}may be shared by neighbours"
            kind = "are independent" if settings.cluster_levels else kind
            text += f" The likelihood is a Laplace approximation, with errors that {kind}."
        return text
    over_time = "correlated over time" if settings.errors == "gp" else "independent over time"
    errors = result.run.errors
    if len(dataset.times) == 1:
        return f"Errors are Gaussian{f', with {size}' * (dataset.weights_name is not None)}."
    is_shared = errors is not None and not result.context.papers_model and errors.spatial.pull > 0
    if is_shared:
        over_time += (
            " and correlated between neighbours"
            if settings.errors == "iid"
            else " and between neighbours"
        )
        over_time += " (a simultaneous autoregression)" * settings.spread
    text = f"Errors are Gaussian, {over_time}, with a variance {_NOISE[settings.noise]}"
    if dataset.weights_name is not None:
        text += f" and {size}"
    return f"{text}."


def _prior(result: View) -> str:
    settings, run, lambdas = result.settings, result.run, lambdas_of(result)
    arguments = result.dataset.recipe.get("arguments")
    rule = arguments.get("neighbors") if isinstance(arguments, dict) else None
    graph = counted(len(result.dataset.edges), "link")
    if isinstance(rule, str) and rule in _NEIGHBOURS:
        graph = f"{_NEIGHBOURS[rule]}, {graph}"
    choice = f"was fixed at {result.lam:g}"
    if len(lambdas) > 1:
        among = f"among {len(lambdas)} values from {lambdas[0]:g} to {lambdas[-1]:g}"
        choice = f"was set to {result.lam:g} by the {SCORES[settings.select]}, {among}"
        if result.fixed_lam is None:
            choice = f"was averaged over, {among}"
        elif result.lam != run.chosen_lam:
            choice = (
                f"was set to {result.lam:g} by hand; {among}, the {SCORES[settings.select]} "
                f"favoured {run.chosen_lam:g}"
            )
    return (
        f"The prior on partitions is {_PRIORS[settings.priors.partition]} that favours placing "
        f"neighbours ({graph}) together, with a strength λ that {choice}."
    )


def _sampling(result: View) -> str:
    verdict = "passed" if result.diagnostics.converged else "did not pass"
    return (
        f"We ran {counted(result.run.chains, 'Markov chain')} of "
        f"{int(draws_of(result).sweeps[0]):,} sweeps, burn-in included (seed "
        f"{result.settings.seed}), which {verdict} the software's convergence checks."
    )


def _pattern(result: View) -> str:
    if result.pattern is None:
        return ""
    rule = (
        "In each draw, a link between neighbours is a border if it joins two connected patches "
        f"whose clusters differ by over {STEEP:g} times the root mean square difference that the "
        f"field and the scatter make between neighbours, or by {APART:g} times for clusters that "
        "are strewn over the map. A coefficient has regimes if most draws have a border in it, and "
        "otherwise differs gradually or in a scattered way, as the field or the scatter carries "
        "more."
    )
    return " ".join([rule, *pattern_sentences(result)])


def _reporting(result: View) -> str:
    shown = count_of(result)
    text = f"We report {counted(shown, cluster_noun(result))}"
    if shown == result.auto_clusters:
        text += ", the number that the software chose."
    else:
        text += f"; the software's own choice was {result.auto_clusters}."
    if shown > 1 and not result.estimates.own:
        text += " They come from k-means on the regions' posterior mean coefficients."
    text += (
        " Intervals are 95% posterior intervals."
        if result.context.posterior_only
        else " Intervals are 95% posterior intervals, widened for shocks that all regions share."
    )
    if checked(result).empty:
        return f"{text} Differences between regions were not checked on held-out data."
    return (
        f"{text} We call a difference confirmed only if it came back in {held_out(result)}, "
        "with a 95% interval for the share that came back above zero."
    )
