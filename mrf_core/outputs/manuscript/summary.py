"""What `Result.summary` returns: the regression table, as text, HTML, Markdown, LaTeX or Word."""

import html
import re
import textwrap
from os import PathLike
from pathlib import Path

from mrf_core.errors import InputError
from mrf_core.outputs.manuscript.latex import latex
from mrf_core.outputs.manuscript.methods import methods
from mrf_core.outputs.manuscript.regression import Panel, Row, regression_table
from mrf_core.posterior.view import View
from mrf_core.storage.files import replacing

_NARROWEST_TEXT, _NARROWEST_COLUMN = 72, 15
_MARKDOWN = re.compile(r"([\\`*_{}\[\]<>|#$~&^@])")
_RULE = "1px solid currentColor"


class Summary:
    """Print it, show it in a notebook, or `save` it. `methods` is a paragraph for a paper."""

    def __init__(self, result: View, with_pattern: bool = True) -> None:
        """The notes open with the pattern, unless the finding stands above the table."""
        self._table = regression_table(result, with_pattern)
        self.methods = methods(result)

    def __repr__(self) -> str:
        table = self._table
        blocks = [_text_lines(panel) for panel in table.panels]
        width = max(_NARROWEST_TEXT, *(len(line) for block in blocks for line in block))
        parts = [table.title, *map("\n".join, blocks)]
        return "\n\n".join([*parts, textwrap.fill(table.notes, width)])

    def as_latex(self) -> str:
        """Needs the packages booktabs and tabularx."""
        return latex(self._table)

    def as_markdown(self) -> str:
        table = self._table
        parts = [f"**{_markdown(table.title)}**"]
        for panel in table.panels:
            heading, *rows = (
                f"| {' | '.join(map(_markdown, row))} |"
                for row in (panel.headings, *panel.estimates, *panel.facts)
            )
            rule = "|:--|" + ":-:|" * (len(panel.headings) - 1)
            parts += [f"*{panel.title}*"] * bool(panel.title) + ["\n".join([heading, rule, *rows])]
        return "\n\n".join([*parts, f"*Notes:* {_markdown(table.notes)}"]) + "\n"

    def as_html(self) -> str:
        table = self._table
        return (
            f"<div><p><b>{html.escape(table.title)}</b></p>{''.join(map(_html, table.panels))}"
            f"<p><small><i>Notes:</i> {html.escape(table.notes)}</small></p></div>"
        )

    def as_word(self) -> bytes:
        """With the methods paragraph."""
        from mrf_core.outputs.manuscript.word import word

        return word(self._table, self.methods)

    def save(self, path: str | PathLike[str]) -> None:
        """In the format that the name ends in: .tex, .docx, .md, .html or .txt."""
        makers = {".tex": self.as_latex, ".md": self.as_markdown, ".html": self.as_html}
        makers[".txt"] = self.__repr__
        suffix = Path(path).suffix.lower()
        if suffix not in (*makers, ".docx"):
            raise InputError(f"End the name {str(path)!r} in .docx, {', '.join(makers)}.")
        content = makers[suffix]().encode(errors="replace") if suffix in makers else self.as_word()
        with replacing(path) as file:
            file.write(content)

    _repr_html_ = as_html


def _text_lines(panel: Panel) -> list[str]:
    body = [*panel.estimates, *panel.facts]
    widths = [max(_NARROWEST_COLUMN, *map(len, column)) for column in zip(*body, strict=True)]
    wrapped = list(map(textwrap.wrap, panel.headings, widths))
    depth = max(map(len, wrapped))
    headings = zip(*([""] * (depth - len(lines)) + lines for lines in wrapped), strict=True)

    def line(row: Row) -> str:
        cells = map(str.center, row[1:], widths[1:])
        return "  ".join([row[0].ljust(widths[0]), *cells]).rstrip()

    rule, split = "-" * (sum(widths) + 2 * len(widths) - 2), len(panel.estimates)
    sections = [list(map(line, rows)) for rows in (headings, body[:split], body[split:])]
    lines = [text for section in sections if section for text in (rule, *section)]
    return [*[panel.title] * bool(panel.title), *lines, rule]


def _markdown(text: str) -> str:
    is_interval = re.fullmatch(r"\[[−\d.,e+ ]+\]", text)
    return text if is_interval else _MARKDOWN.sub(r"\\\1", text)


def _html(panel: Panel) -> str:
    rows = [panel.headings, *panel.stacked(), *panel.facts]
    lines = []
    for place, row in enumerate(rows):
        tag = "td" if place else "th"
        top = _RULE if place in (0, 1, len(panel.stacked()) + 1) else "0"
        cells = (
            f'<{tag} style="text-align:{"center" if column else "left"};padding:1px 8px;border:0;'
            f'white-space:pre-line;vertical-align:top;border-top:{top}">{html.escape(text)}</{tag}>'
            for column, text in enumerate(row)
        )
        lines.append(f'<tr style="background:none">{"".join(cells)}</tr>')
    return (
        f"<i>{panel.title}</i>"
        f'<table style="width:100%;border-collapse:collapse;border-bottom:{_RULE};margin:0 0 1em;'
        f'font-size:0.875em">{"".join(lines)}</table>'
    )
