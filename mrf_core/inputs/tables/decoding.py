"""Bytes to text."""

import codecs
import re
import unicodedata
from itertools import pairwise
from typing import Any

from mrf_core.errors import InputError, Message, Option, bad_value
from mrf_core.inputs.wording import Notes, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORD = re.compile(rb"[\x40-\x7e\x80-\xff]{1,200}")
_STRAY = re.compile("[\udc80-\udcff]")
_SAMPLE_WORDS = 2_000

# The letters in ordinary use for each Latin code page, by language. Earlier ones win a tie.
_LATIN = (
    ("cp1252", "áàâãäåæçéèêëíîïñóôõöøœúùûüßìò"),
    ("cp1252", "áæðéíóöúýþ"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíĺľňóôřšťúůýžćđ"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1250", "ăâîşţ"),
    ("cp1254", "çğıİöşüâ"),
    ("cp1257", "āčēģīķļņšūžąęėįųõäöü"),
    ("mac_roman", "áàâãäåæçéèêëíîïñóôõöøúùûüß"),
    ("cp850", "áàâãäåæçéèêëíîïñóôõöøúùûüß"),
)
_SIGNS = "\u00a0°€£–—’‘“”„…²µ©«»ºª±×‰"
# For each East Asian code page, the national standard and its rows of everyday characters.
_EAST_ASIAN = (
    ("cp949", "euc_kr", [(0xA1, 0xA3), (0xB0, 0xC8)]),
    ("cp932", "euc_jp", [(0xA1, 0xA5), (0xB0, 0xCF)]),
    ("gb18030", "gb2312", [(0xA1, 0xA3), (0xB0, 0xD7)]),
    ("cp950", "big5", [(0xA1, 0xC6)]),
    ("euc_jp", "euc_jp", [(0xA1, 0xA5), (0xB0, 0xCF)]),
)
_OTHER_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r", "cp866")


def check_encoding(encoding: str | None) -> None:
    try:
        b"a".decode(encoding or "utf-8", "ignore")
    except (LookupError, TypeError, ValueError):
        raise bad_value(
            "encoding", quoted(encoding), "Give one such as utf-8, cp1252, cp932 or gb18030."
        ) from None


def decode(data: bytes, encoding: str | None, notes: Notes) -> str:
    stated = encoding or _marked(data)
    if stated:
        try:
            return data.decode(stated).removeprefix("\ufeff")
        except UnicodeError:
            fix = (
                Message("Leave ", Option("encoding"), " unset, so that it is found.")
                if encoding
                else "Export it again."
            )
            raise InputError(f"It is not valid {stated} text.", fix) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = guess_encoding(data, notes)
    text = data.decode(encoding, "surrogateescape")
    if text.isascii():
        return text
    # Stray bytes in UTF-8 come from text pasted in on Windows.
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def guess_encoding(data: bytes, notes: Notes) -> str:
    """Judged on the words that are not ASCII, since a table has too few for a general detector."""
    try:
        data.decode()
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    words = _foreign_words(data)
    as_utf8 = [word.decode("utf-8", "replace") for word in words]
    if 3 * sum("\ufffd" not in word for word in as_utf8) >= len(words) and len(words) > 1:
        notes.append("The text is UTF-8 with stray bytes, which were read as cp1252.")
        return "utf-8"
    sample = b" ".join(words)
    scores = [(_latin_score(sample, name, letters), name) for name, letters in _LATIN]
    scores += [(_east_asian_score(sample, *entry), entry[0]) for entry in _EAST_ASIAN]
    scores += [(_alphabet_score(sample, name), name) for name in _by_detector(sample)]
    best = max(score for score, _ in scores)
    encoding = next(name for score, name in scores if score >= best - 0.02)
    example = words[0].decode(encoding, "replace")
    notes.append(
        Message(
            f"The text was read as {encoding}. If {quoted(example)} is garbled, set ",
            Option("encoding"),
            ".",
        )
    )
    return encoding


def recoded(frame: Any, encoding: str) -> Any:
    """A table that was read as Latin-1, which passes every byte through, in its real encoding."""

    def decode(text: Any) -> Any:
        is_plain = not isinstance(text, str) or text.isascii()
        return text if is_plain else text.encode("latin-1", "replace").decode(encoding, "replace")

    for name in frame.select_dtypes(["str", "object"]):
        frame[name] = frame[name].map(decode)
    return frame.rename(columns=decode)


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:400:2].count(0) for start in (0, 1))
    if max(even, odd) > max(len(data[:400]) / 5, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _foreign_words(data: bytes) -> list[bytes]:
    words: dict[bytes, None] = {}
    for line in data.splitlines():
        if not line.isascii():
            words |= dict.fromkeys(word for word in _WORD.findall(line) if not word.isascii())
            if len(words) >= _SAMPLE_WORDS:
                break
    return list(words)


def _latin_score(sample: bytes, encoding: str, letters: str) -> float:
    """The share of accents that are usual, in words where they are a minority and keep the case."""
    usual = set(letters + letters.upper() + _SIGNS)
    good = total = 0
    for word in sample.decode(encoding, "replace").split(" "):
        foreign = [letter for letter in word if not letter.isascii()]
        total += len(foreign)
        accents = sum(letter not in _SIGNS for letter in foreign)
        if (accents <= 0.6 * len(word) or len(word) == 1) and not _breaks_case(word):
            good += sum(letter in usual for letter in foreign)
    return good / max(total, 1)


def _east_asian_score(
    sample: bytes, encoding: str, standard: str, rows: list[tuple[int, int]]
) -> float:
    text = sample.decode(encoding, "replace")
    foreign = [letter for letter in text if not letter.isascii()]
    codes = [letter.encode(standard, "replace") for letter in foreign]
    good = sum(len(c) == 2 and any(low <= c[0] <= high for low, high in rows) for c in codes)
    # An accent and the letter after it can pass for one character, in the middle of a word.
    inside_words = len(re.findall(r"[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
    return (good - inside_words - 3 * text.count("\ufffd")) / max(len(foreign), 1)


def _alphabet_score(sample: bytes, encoding: str) -> float:
    """The share of letters in words of one non-Latin alphabet that keep the case."""
    good = total = 0
    for word in sample.decode(encoding, "replace").split():
        total += len(word)
        scripts = {
            unicodedata.name(letter, "?").split()[0] for letter in word if letter not in _SIGNS
        }
        if len(scripts) == 1 and not scripts & {"LATIN", "?", "BOX"} and not _breaks_case(word):
            good += len(word)
    return 0.95 * good / max(total, 1)


def _breaks_case(word: str) -> bool:
    return any(
        first.islower() and second.isupper() and not (first + second).isascii()
        for first, second in pairwise(word)
    )


def _by_detector(sample: bytes) -> list[str]:
    """Other alphabets differ only in their letters' frequencies, which the detector knows."""
    from charset_normalizer import from_bytes

    found = from_bytes(sample, cp_isolation=list(_OTHER_ALPHABETS))
    sure = [match.encoding for match in found if match.coherence > 0.2 and len(sample) > 80]
    return [*sure, *_OTHER_ALPHABETS]
