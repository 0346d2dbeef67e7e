"""A refusal offers an option only after the file has been read with it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from mrf_core.errors import InputError
from mrf_core.inputs.wording import quoted

Remedy = tuple[str, dict[str, Any]]  # when it applies, and options as the user would give them


class Misread(InputError):
    """A refusal that other reading options may cure. Its message stands without them."""

    def __init__(self, message: str, remedies: Sequence[Remedy] = ()) -> None:
        super().__init__(message)
        self.remedies = remedies


def with_advice(refusal: Misread, works: Callable[[dict[str, Any]], bool]) -> InputError:
    advice = {}
    for condition, options in refusal.remedies:
        with suppress(InputError):
            if condition not in advice and works(options):
                settings = " and ".join(f"{name} to {_text(options[name])}" for name in options)
                advice[condition] = f"{condition}, set {settings}."
    return InputError(" ".join([str(refusal), *advice.values()]))


def _text(value: Any) -> str:
    return quoted(value) if isinstance(value, str) else str(value)
