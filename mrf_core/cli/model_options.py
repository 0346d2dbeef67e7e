"""The command line's model and sampler arguments."""

import argparse
import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mrf_core.errors import InputError
from mrf_core.families import DEFAULT_FAMILY, FAMILIES
from mrf_core.model.priors import NAMED_PRIORS
from mrf_core.model.settings import (
    ERRORS,
    NOISES,
    SAMPLERS,
    SELECTIONS,
)

_PASSED_AS_THEY_ARE = (
    "errors",
    "sampler",
    "select",
    "sweeps",
    "chains",
    "seed",
    "noise",
    "family",
    "spread",
)
_BETWEEN_ITEMS = re.compile(r"[,\s]+(?![^\[]*\])")  # but not inside mu0=[0, 1]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model and sampler").add_argument
    add(
        "--region-effects",
        nargs="?",
        const="level",
        choices=("level", "trend"),
        help="each region has its own level, or with 'trend' a level and a trend",
    )
    add(
        "--time-effects",
        nargs="?",
        const="shared",
        choices=("shared", "cluster"),
        help="each time has its own shock, or with 'cluster' each cluster has its own path",
    )
    add(
        "--spread",
        action=argparse.BooleanOptionalAction,
        help="let regions differ within a cluster, to tell regimes from gradients "
        "(default: on with effects, with a family other than gaussian, and for one period)",
    )
    add("--noise", choices=NOISES, help="whose noise differs (default: region with effects)")
    models = "; ".join(f"{name}: {family.model}" for name, family in FAMILIES.items())
    add("--family", choices=list(FAMILIES), default=DEFAULT_FAMILY, help=models)
    add("--clusters", default="auto", help="how many to report: auto (default), all or a number")
    add(
        "--priors",
        action="append",
        default=[],
        help="default or paper; KEY=VALUE pairs such as partition=dp,a0=2; JSON; or a .json file. "
        "Later ones change earlier ones: --priors paper,a0=1",
    )
    add("--errors", choices=ERRORS, default="gp", help="correlated over time (default), or not")
    add("--sampler", choices=SAMPLERS, default="default", help="paper: Algorithm 1 as published")
    add(
        "--lam",
        action="extend",
        nargs="+",
        help="spatial smoothing: auto (default), one number, or several such as 0,0.5,1",
    )
    add("--select", choices=SELECTIONS, help="what chooses lambda (default: follows the model)")
    add("--sweeps", type=int, metavar="N", help="for each chain and lambda, burn-in included")
    add("--chains", type=int, metavar="N", help="default: 4")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")


def request_from(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords of `fit`, for `resolve`."""
    priors: dict[str, Any] = {}
    for text in args.priors:
        priors |= _priors(text.strip())
    others = {name: getattr(args, name) for name in _PASSED_AS_THEY_ARE}
    others["region_effects"] = args.region_effects == "level" or args.region_effects or False
    others["time_effects"] = args.time_effects == "shared" or args.time_effects or False
    others["clusters"] = int(args.clusters) if args.clusters.isdecimal() else args.clusters
    return others | {"priors": priors, "lam": _lambdas(",".join(args.lam or ["auto"]))}


def _priors(text: str) -> dict[str, Any]:
    if text.lower().endswith(".json"):
        try:
            return _json_object(Path(text).read_bytes())
        except OSError as error:
            raise InputError(f"Cannot read --priors {text}: {error.strerror}.") from error
    if text.startswith("{"):
        return _json_object(text)
    priors: dict[str, Any] = {}
    for item in _BETWEEN_ITEMS.split(re.sub(r"\s*=\s*", "=", text).strip(", ")):
        key, equals, value = item.partition("=")
        if equals:
            priors[key] = _value(value)
        elif key in NAMED_PRIORS:
            priors |= asdict(NAMED_PRIORS[key])
        else:
            raise InputError(
                f"--priors has {item!r}. Use default, paper, JSON, or pairs such as "
                "partition=mfm,b0=0.5 (a list is written mu0=[0,1])."
            )
    return priors


def _json_object(text: str | bytes) -> dict[str, Any]:
    example = """Write it like '{"partition": "mfm"}', or as partition=mfm."""
    try:
        value = json.loads(text)
    except ValueError as error:
        raise InputError(f"--priors is not valid JSON ({error}). {example}") from error
    if not isinstance(value, dict):
        raise InputError(f"--priors is not a JSON object. {example}")
    return value


def _value(text: str) -> Any:
    if text.startswith("["):
        return [_value(item.strip()) for item in text.strip("[]").split(",")]
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.lower(), text)


def _lambdas(text: str) -> str | list[float]:
    if text == "auto":
        return text
    try:
        return [float(item) for item in text.strip("[]").replace(",", " ").split()]
    except ValueError:
        raise InputError(
            f"--lam is {text!r}. Use auto, one number, or several such as 0,0.5,1."
        ) from None
