"""A refusal offers an option only after the file has been read with it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from mrf_core.errors import InputError, Message, Option

Trial = tuple[str, dict[str, Any]]  # when it applies, and options as the user would give them


class Misread(InputError):
    """A refusal that other reading options may cure. Its message stands without them."""

    def __init__(self, message: str, trials: Sequence[Trial] = ()) -> None:
        super().__init__(message)
        self.trials = trials


def with_advice(refusal: Misread, works: Callable[[dict[str, Any]], bool]) -> InputError:
    remedies = {}
    for condition, options in refusal.trials:
        with suppress(InputError):
            if condition not in remedies and works(options):
                parts = [part for item in options.items() for part in (" and ", Option(*item))]
                remedies[condition] = Message(f"{condition}, set ", *parts[1:], ".")
    return InputError(refusal.message, *remedies.values())
