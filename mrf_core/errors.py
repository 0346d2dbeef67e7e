"""The exceptions that callers are meant to catch."""


class InputError(ValueError):
    """A refusal of a user's input. The message names the cause and the fix."""


class Cancelled(Exception):
    """A fit was stopped on request."""
