"""The core's messages, made fit for a terminal."""

import codecs
import re
import unicodedata

SPELL_OUT = "mrf-ppm-spell-out"  # how streams treat what their encoding lacks, as cp1252 does λ
_SIGNS = {"−": "-", "≤": "<=", "≥": ">=", "→": "->", "≈": "~"}
_TERMINAL_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# Other keywords, such as decimal, are their flag's name as they stand.
_FLAGS = {
    "set matches to 'suggested'": "--accept-suggestions",
    "add_links": "--add-link",
    "remove_links": "--remove-link",
} | {
    keyword: f"--{keyword.replace('_', '-')}"
    for keyword in (
        *("region_id", "date_order", "drop_invalid"),
        *("region_column", "time_column", "variable_column"),
    )
}
# What is quoted is the user's own text. A keyword in a path or file name is, too.
_QUOTE_OR_KEYWORD = re.compile(
    rf"(?<!\w)'[^']*'|(?<![\w/\\-])({'|'.join(_FLAGS)})(?![\w/\\=]|\.\w)"
)


def printable(text: str) -> str:
    return _TERMINAL_CONTROLS.sub(" ", text)


def with_flags(message: str) -> str:
    """A refusal or a note, naming the flag where it named a Python keyword."""
    return printable(_QUOTE_OR_KEYWORD.sub(lambda found: _FLAGS.get(found[0], found[0]), message))


def _spelled(character: str) -> str:
    """What has no plain spelling is escaped, so that a region's name is not lost."""
    name = unicodedata.name(character, "").lower().replace("lamda", "lambda").split()
    if name[:3] == ["greek", "small", "letter"] and len(name) == 4:
        return name[3]
    return _SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)
