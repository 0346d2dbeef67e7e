"""A command as it is typed in this system's shell."""

import re
import shlex
import sys
from collections.abc import Iterable

_PLAIN_IN_CMD = re.compile(r"[\w@+=:./\\-]+")


def command_line(words: Iterable[object]) -> str:
    quote = _for_cmd if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _for_cmd(word: str) -> str:
    """cmd knows only double quotes. `subprocess.list2cmdline` would leave its &, ^ and > bare."""
    if _PLAIN_IN_CMD.fullmatch(word):
        return word
    # Backslashes are doubled where a quotation mark follows them.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
