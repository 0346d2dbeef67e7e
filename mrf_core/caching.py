"""A property that is worked out once."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached(Generic[Value]):
    """Like functools.cached_property, with a lock for each instance and property.

    On Python 3.11 that one has a lock for each class, so one user's work would block another's.
    """

    def __init__(self, work: Callable[[Any], Value]) -> None:
        self._work, self.__doc__ = work, work.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        values, key = instance.__dict__, f"{self._name} lock"
        with values.setdefault(key, threading.RLock()):
            try:
                if self._name not in values:
                    values[self._name] = self._work(instance)
            finally:
                values.pop(key, None)  # a lock cannot be copied or pickled
        return values[self._name]
