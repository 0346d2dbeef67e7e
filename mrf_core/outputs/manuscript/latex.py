"""The regression table as LaTeX. Whatever a user calls things is set as text."""

import re
import unicodedata
from itertools import groupby

from mrf_core.outputs.manuscript.regression import Panel, RegressionTable, Row

_PREAMBLE = r"% Needs \usepackage{booktabs,tabularx} in the preamble."
_OTHER_SCRIPTS = (
    "% Some letters need XeLaTeX or LuaLaTeX and a font that has them. pdfLaTeX sets ?."
)
_LINES_ON_A_PAGE, _LONGEST_WORD = 38, 12
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu - pi rho varsigma sigma "
    "tau upsilon phi chi psi omega"
)
_MATH = {
    **{chr(ord("α") + at): f"\\{name}" for at, name in enumerate(_GREEK.split()) if name != "-"},
    **{"−": "-", "²": "{}^2", "³": "{}^3", "₂": "{}_2", "×": r"\times", "±": r"\pm"},
    **{"≤": r"\leq", "≥": r"\geq", "µ": r"\mu", "Δ": r"\Delta", "ℓ": r"\ell", "·": r"\cdot"},
}
_WORDS = {
    **{"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "|": "textbar"},
    **{"<": "textless", ">": "textgreater", "`": "textasciigrave", "°": "textdegree"},
    **{"€": "texteuro", "£": "pounds", "…": "dots", "–": "textendash", "—": "textemdash"},
    **{"“": "textquotedblleft", "”": "textquotedblright", "‘": "textquoteleft"},
    **{"’": "textquoteright", '"': "textquotedblright", "ß": "ss", "ø": "o", "Ø": "O"},
    **{"æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ł": "l", "Ł": "L", "ı": "i"},
}
_SPELLINGS = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    **{letter: f"\\ensuremath{{{source}}}" for letter, source in _MATH.items()},
    **{letter: f"\\{name}{{}}" for letter, name in _WORDS.items()},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def latex(table: RegressionTable) -> str:
    """Floats to \\input. A table too long for a page goes on in another."""
    pages: list[list[Panel]] = [[]]
    for panel in table.panels:
        lines = sum(len(p.estimates) + len(p.facts) + 4 for p in [*pages[-1], panel])
        if pages[-1] and lines > _LINES_ON_A_PAGE:
            pages.append([])
        pages[-1].append(panel)
    body = []
    for place, panels in enumerate(pages):
        body += [
            r"\begin{table}[htbp]",
            *[r"\addtocounter{table}{-1}"] * (place > 0),
            rf"\caption{{{escaped(table.title)}{' (continued)' * (place > 0)}}}",
            *[r"\label{tab:clusters}"] * (place == 0),
            r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}",
            *(line for panel in panels for line in _tabular(panel)),
            *[rf"\emph{{Notes:}} {escaped(table.notes)}"] * (panels is pages[-1]),
            r"\end{table}",
        ]
    text = "\n".join(body)
    return "\n".join([_PREAMBLE, *[_OTHER_SCRIPTS] * (not text.isascii()), text, ""])


def escaped(text: str) -> str:
    text = unicodedata.normalize("NFC", text)
    # No dashes from hyphens.
    return re.sub("-(?=-)", "-{}", " ".join(map(_word, text.split(" "))))


def _word(word: str) -> str:
    """A long one, such as a column's name, may break at its punctuation."""
    pieces = re.split(r"(?<=[_/(.>=])(?=[^\d.])", word) if len(word) > _LONGEST_WORD else [word]
    return r"\allowbreak{}".join(
        "".join(
            "".join(map(_spelling, run))
            if known
            else rf"\ifdefined\Umathchar{{}}{''.join(run)}\else?\fi{{}}"
            for known, run in groupby(piece, lambda letter: bool(_spelling(letter)))
        )
        for piece in pieces
    )


def _spelling(letter: str) -> str:
    """Empty for a letter that pdfLaTeX's own fonts lack."""
    if letter in _SPELLINGS or letter.isascii():
        return _SPELLINGS.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return ""


def _tabular(panel: Panel) -> list[str]:
    count = len(panel.headings) - 1
    first = r">{\raggedright\arraybackslash}p{0.19\linewidth}"
    others = rf"*{{{count}}}{{>{{\centering\arraybackslash}}X}}"
    title = rf"\multicolumn{{{count + 1}}}{{@{{}}l}}{{\emph{{{panel.title}}}}} \\"
    return [
        rf"\begin{{tabularx}}{{\linewidth}}{{@{{}}{first}{others}@{{}}}}",
        *[title] * bool(panel.title),
        r"\toprule",
        _row(panel.headings),
        r"\midrule",
        *(_row(row) + r" \addlinespace[2pt]" for row in panel.stacked()),
        *[r"\midrule"] * bool(panel.estimates and panel.facts),
        *map(_row, panel.facts),
        r"\bottomrule",
        r"\end{tabularx}\par\medskip",
    ]


def _row(row: Row) -> str:
    """The braces keep a leading [ or * from being read as an option of the line before."""
    label, *cells = (r"\par ".join(map(escaped, cell.split("\n"))) for cell in row)
    return " & ".join([f"{{{label}}}", *cells]) + r" \\"
