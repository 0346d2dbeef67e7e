"""What can be asked of a data set, so that no page offers what would then be refused."""

from weakref import WeakKeyDictionary

from mrf_core.errors import InputError
from mrf_core.model.dataset import Dataset
from mrf_core.model.settings import Settings, parse_settings, resolve
from mrf_core.regression.identification import check_model
from mrf_core.workspace.presets import EFFECTS, METHODS, PRESETS, RECOMMENDED, preset_for

_known: WeakKeyDictionary[Dataset, dict[Settings, str]] = WeakKeyDictionary()


def obstacle(dataset: Dataset, settings: Settings) -> str:
    """Why a fit would be refused before it samples. Empty if it would not."""
    known = _known.setdefault(dataset, {})
    if settings not in known:
        try:
            check_model(dataset, settings)
            known[settings] = ""
        except InputError as refusal:
            known[settings] = refusal.message
    return known[settings]


def question_obstacles(dataset: Dataset, settings: Settings) -> dict[str, str]:
    """By question. An expert setting that stands in the way bars none: it can be changed."""
    plain = preset_for(RECOMMENDED, settings)
    return {
        name: obstacle(dataset, parse_settings(**{**plain, **asked}))
        for name, asked in EFFECTS.items()
    }


def offered_methods(dataset: Dataset, settings: Settings) -> list[str]:
    """One period or a named border brings spread, which the paper's model has not."""
    return [
        name
        for name, preset in PRESETS.items()
        if name == RECOMMENDED
        or (
            preset.family == settings.family
            and resolve(METHODS[name], dataset) == preset
            and not obstacle(dataset, preset)
        )
    ]
