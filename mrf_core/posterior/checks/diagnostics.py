"""Whether a run can be trusted, in numbers and in plain words."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from mrf_core.model.arrays import Floats, Ints
from mrf_core.posterior.checks.mixing import rhat_and_ess
from mrf_core.posterior.partitions import Labels, pair_overlaps
from mrf_core.posterior.run import Draws, Run

LARGEST_RHAT, _RHAT_TO_STOP, _RHAT_SETTLED = 1.05, 1.035, 1.1
LEAST_ESS, _ESS_TO_STOP = 100, 150
LEAST_AGREEMENT = 0.9
_DOMINANT_SHARE = 0.95
_MANY_MORE_CLUSTERS = 5
_PAIRS = 100


@dataclass(frozen=True, eq=False)
class Diagnostics:
    converged: bool
    headline: str
    advice: tuple[str, ...]
    table: pd.DataFrame  # by quantity: rhat, ess
    agreement: float  # 1 when draws of different chains are as alike as draws of one chain


def diagnose(
    run: Run, draws: Draws, traces: dict[str, Floats], estimate: Ints, partitions: Labels, own: bool
) -> Diagnostics:
    """`partitions` are (chains, draws, N). `own` says that they are all the sampler's clusters."""
    rows, index = map(rhat_and_ess, traces.values()), pd.Index(list(traces), name="quantity")
    table, agreed = pd.DataFrame([*rows], index, ["rhat", "ess"], float), agreement(partitions)
    headline, remedy = _verdict(run, int(draws.sweeps[0]), table, agreed)
    advice = _curve_advice(run)
    if own:
        advice = [*_partition_advice(run, estimate), *advice, *_count_advice(run)]
    return Diagnostics(not remedy, headline, (*remedy, *advice), table, agreed)


def doublings_needed(found: Diagnostics, allowed: int) -> int:
    """How often to double a run before it is judged again.

    The test is stricter than the verdict, so that a run does not stop at a lucky pass. One that
    fails, and could pass with twice the draws, may go one doubling beyond those `allowed`. One that
    could not pass even then stops.
    """
    rhat, ess = found.table["rhat"].max(), found.table["ess"].min()
    disagree = found.agreement < LEAST_AGREEMENT
    if not (rhat > _RHAT_TO_STOP or ess < _ESS_TO_STOP or disagree):
        return 0
    if ess * 2 ** (allowed + 1) < LEAST_ESS:
        return 0
    if allowed > 0:
        return 2 if 8 * ess < _ESS_TO_STOP and allowed > 2 else 1  # the last ones cost the most
    return int(allowed == 0 and not (disagree or found.converged))


def is_settling(found: Diagnostics) -> bool:
    """Whether the chains are far enough apart that their early draws may still be burn-in."""
    return bool(found.table["rhat"].max() > _RHAT_SETTLED or found.agreement < LEAST_AGREEMENT)


def agreement(labels: Labels) -> float:
    """The lowest, over pairs of chains, of 1 - (likeness within them - likeness between them).

    Likeness is the mean pair overlap of two draws. Doubt in the posterior lowers both
    alike, so only chains that sit in different places score below 1.
    """
    chains, kept, regions = labels.shape
    if chains == 1:
        return np.nan
    half = kept // 2
    pairs = min(half, _PAIRS, max(5, 20_000 // regions))
    early = np.linspace(0, half - 1, pairs).astype(int)

    def likeness(first: int, second: int) -> float:
        return float(pair_overlaps(labels[first, early], labels[second, early + half]).mean())

    within = [likeness(chain, chain) for chain in range(chains)]
    each = combinations(range(min(chains, 8)), 2)
    gaps = [(within[a] + within[b] - likeness(a, b) - likeness(b, a)) / 2 for a, b in each]
    return 1 - max(0.0, *gaps)


def _verdict(run: Run, sweeps: int, table: pd.DataFrame, agreement: float) -> tuple[str, list[str]]:
    rhat, ess = table["rhat"].max(), table["ess"].min()
    longer = f"Run longer, or fit again with {4 * sweeps:,} sweeps."
    if sweeps > run.sweeps and len(run.draws) > 1 and run.averaged is None:
        longer += f" To save time, try only λ = {run.chosen_lam:g}."
    published = run.settings.sampler == "paper"
    if published:
        longer += " The published sampler moves one region at a time: the default one mixes better."
    failures = []
    if agreement < LEAST_AGREEMENT:
        shown = np.floor(100 * agreement) / 100
        failures.append(f"agreement is {shown:.2f}, and should be at least {LEAST_AGREEMENT}")
    if rhat > LARGEST_RHAT:
        shown = np.ceil(100 * rhat) / 100
        failures.append(f"R-hat is {shown:.2f}, and should be at most {LARGEST_RHAT}")
    if run.chains > 1 and (agreement < LEAST_AGREEMENT or rhat > 1.2):
        return "Not converged: the chains disagree.", [
            f"Chains from different starts settled on different answers: {'; '.join(failures)}. "
            "Treat the number of clusters and their borders as one of several good descriptions. "
            "Certainty and the coefficients by region pool all chains, so rely on those.",
            f"{longer} If they still disagree, view fewer clusters, or use more chains.",
        ]
    if ess < LEAST_ESS:
        failures.append(
            f"the draws are worth about {int(ess)} independent ones, and {LEAST_ESS} are needed"
        )
    if failures:
        return "Not converged yet: the run was too short.", [
            f"The estimates are not settled: {'; '.join(failures)}. {longer}"
        ]
    if run.chains == 1:
        return "Not checked: one chain cannot show whether it is stuck.", [
            "Fit again with at least two chains, and see whether they agree."
        ]
    if published and not np.isfinite(table["ess"].get("clusters", np.nan)):
        return "Not checked: the number of clusters never changed.", [
            "The published sampler cannot merge or split clusters, so all its chains can be stuck "
            "in the same place. Fit again with the default sampler to check."
        ]
    return "Converged: the chains agree, and the run was long enough.", []


def _partition_advice(run: Run, estimate: Ints) -> list[str]:
    share = np.bincount(estimate).max() / len(estimate)
    checked = run.held_out is not None and run.settings.question != "levels"
    if share < _DOMINANT_SHARE or checked:  # there, the held-out check has had its say
        return []
    holds = "every region" if share == 1 else f"nearly everything ({share:.1%} of the regions)"
    cause = (
        "The regions may really behave alike. Look at a smaller λ to check."
        if run.settings.priors.partition == "potts"
        else "This prior tends to do that on large maps and at large λ. Try the default priors."
    )
    return [f"One cluster holds {holds}. {cause}"]


def _curve_advice(run: Run) -> list[str]:
    curve, chosen = run.curve, run.chosen_lam
    if len(curve) == 1 or run.settings.spread:  # there the answer is averaged over λ
        return []
    advice = []
    if chosen == curve.index[-1]:
        advice.append(
            f"The chosen λ, {chosen:g}, is at the upper edge of the grid. If the map still changes "
            "between the last two values, fit again with larger ones."
        )
    elif chosen == curve.index[0]:
        advice.append(
            "The chosen λ, 0, is at the lower edge of the grid: neighbours are no more alike than "
            "other regions. Check that the data are joined to the right regions."
            if chosen == 0
            else f"The chosen λ, {chosen:g}, is at the lower edge of the grid. Try smaller values."
        )
    if _too_noisy(run):
        advice.append(
            "The curve is too noisy to choose λ from: another seed could choose a distant value. "
            "Fit again with more sweeps, or check that your findings hold at other values of λ."
        )
    return advice


def _count_advice(run: Run) -> list[str]:
    """Where regions differ by degrees, the prior sets the count, and sharply so on large maps."""
    chosen = run.curve.index.get_loc(run.chosen_lam)
    nearby = run.draws[max(chosen - 1, 0) : chosen + 2]
    counts = {draws.lam: round(np.median(draws.cluster_counts)) for draws in nearby}
    least = min(counts.values())
    if counts[run.chosen_lam] < max(1.5 * least, least + _MANY_MORE_CLUSTERS):
        return []
    each = ", ".join(f"{count} at λ = {lam:g}" for lam, count in counts.items())
    return [
        f"The number of clusters follows the smoothing: about {each}. The regions may differ by "
        "degrees and not in kinds, so do not report that number as a finding."
    ]


def _too_noisy(run: Run) -> bool:
    """Whether Monte Carlo error could change the verdict on a λ that is not next to the chosen."""
    curve = run.curve
    chosen = curve.index.get_loc(run.chosen_lam)
    if run.settings.select == "marginal":
        score = curve["log_marginal"].to_numpy()
        variance = curve["log_marginal_se"].to_numpy() ** 2
        noise = np.sqrt(np.abs(variance - variance[chosen]))
        margin, matters = score[chosen] - score, noise > 0.5
    else:
        if run.chains == 1:
            return False
        totals = np.array([draws.predictive.sum(axis=1) for draws in run.draws])
        score, allowed = curve["predictive"].to_numpy(), curve["predictive_se"].to_numpy()
        variance = totals.var(axis=1, ddof=1) / run.chains
        noise = np.sqrt(variance + variance[score.argmax()])
        margin, matters = np.abs(score.max() - score - allowed), noise > np.maximum(allowed, 1.0)
        matters[score.argmax()] = False
    distant = (np.abs(np.arange(len(curve)) - chosen) > 1) | (len(curve) < 4)
    return bool((distant & matters & (margin < 2 * noise)).any())
