"""Why our slope can be far from the mean group and CCE estimates."""

from collections.abc import Iterator

from mrf_core.inputs.variables.terms import read_bin
from mrf_core.posterior.view import View

_FAR = 0.25  # of the larger of two slopes
_TITLES = {"mean group": "the mean group estimate", "cce": "the CCE estimate"}


def mean_group_notes(result: View) -> Iterator[str]:
    dataset, table = result.dataset, result.baselines
    ours = [*result.regions[list(result.coefficient_names[1:])].mean(), *result.common["estimate"]]
    for at, name in enumerate((*dataset.x_names, *dataset.controls)):
        found, value = table.iloc[:, 3 * at : 3 * at + 3], ours[at]
        far = {
            row: other
            for row, (other, low, high) in found.loc[list(_TITLES)].iterrows()
            if (value < low or value > high)
            and abs(value - other) >= _FAR * max(abs(value), abs(other))
        }
        if far and not read_bin(name):
            others = " and ".join(f"{_TITLES[row]} is {other:.3g}" for row, other in far.items())
            reason = _reason(result, value, far, found.iloc[:, 0].to_dict())
            label = result.labels.get(name, name)
            yield f"Our slope on {label} averages {value:.3g}, while {others}: {reason}."


def _reason(result: View, value: float, far: dict[str, float], slopes: dict[str, float]) -> str:
    settings, changes = result.settings, slopes["differences"]
    if not settings.region_effects:
        return "ours also compares regions, where a region's own regression follows it over time"
    if "cce" not in far and settings.time_effects:
        return "that one has no time effects, so trends that all regions share can enter it"
    is_near_changes = all(abs(value - changes) < abs(other - changes) / 2 for other in far.values())
    if settings.errors == "gp" and is_near_changes:
        return (
            "with errors that persist, ours is a short-run slope, from one time to the next, and "
            "a regression in levels also takes in the long run"
        )
    if "cce" in far:
        return (
            "CCE takes out shared trends that each region follows to its own degree, and ours "
            + (
                "only those that move regions equally"
                if settings.time_effects
                else "leaves them in"
            )
        )
    return "that one counts all regions alike, however little their covariate moves"
