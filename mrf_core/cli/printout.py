"""What `mrf-ppm fit` says of its result."""

from collections.abc import Mapping
from typing import Any

from mrf_core.cli.quoting import command_line
from mrf_core.outputs.manuscript.summary import Summary
from mrf_core.outputs.text.narrative import details, headline
from mrf_core.posterior.view import View

_PAIRS = {"drop_cells": "--drop-cell", "add_links": "--add-link", "remove_links": "--remove-link"}


def finding(result: View) -> str:
    points = "\n".join(f"- {sentence}" for sentence in details(result))
    table = str(Summary(result, with_pattern=False))
    return "\n\n".join(["\n".join(headline(result)), table, points])


def verdict(result: View) -> str:
    diagnostics = result.diagnostics
    return "\n".join([diagnostics.headline, *(f"- {advice}" for advice in diagnostics.advice)])


def concerns(result: View) -> list[str]:
    return [
        f"Warning: {concern.text}"
        + (f" {concern.remedy}: {as_flags(concern.changes)}" if concern.changes else "")
        for concern in result.concerns
    ]


def as_flags(changes: Mapping[str, Any]) -> str:
    """Keywords of `fit`, as they are typed in a shell."""
    words: list[object] = []
    dropped = []
    for name, value in changes.items():
        flag = _PAIRS.get(name, f"--{name.replace('_', '-')}")
        if value is False or value is None:
            dropped.append(f"leave out {flag}")
        elif value is True:
            words.append(flag)
        else:
            for item in value if isinstance(value, list | tuple) else [value]:
                words += [flag, *(item if name in _PAIRS else [item])]
    return "; ".join(filter(None, [command_line(words), *dropped]))
