"""Keeps users' text as text, and words durations."""

import re

from mrf_core.workspace.wording import for_dashboard

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
# Streamlit finds emoji codes, addresses and arrows after it has read the escapes.
_READ_AFTER_ESCAPES = re.compile(
    r":(?=[\w+/-]+:|//)|(?<=\bww)w(?=\.)|@(?=\w)|<(?=[-=])|-(?=[->])|[>~](?==)", re.IGNORECASE
)
_WORD_JOINER = "\u2060"


def plain(text: object) -> str:
    """Markdown that shows `text` as it is, on one line."""
    one_line = " ".join(str(text).split())
    return _PUNCTUATION.sub(r"\\\1", _READ_AFTER_ESCAPES.sub(rf"\g<0>{_WORD_JOINER}", one_line))


def message(text: object) -> str:
    """`plain` for a refusal or a note of the core's, which may name an argument of `fit`."""
    return "  \n".join(map(plain, for_dashboard(text).splitlines()))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    if seconds < 90 * 60:
        return f"{round(seconds / 60)} min"
    return f"{seconds / 3600:.1f} h" if seconds < 48 * 3600 else f"{round(seconds / 86400)} days"
