"""The regression table and the methods paragraph as a Word document."""

import io
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt

from mrf_core.outputs.manuscript.regression import Panel, RegressionTable, plain

_TEXT_INCHES, _LABEL_INCHES = 6.3, 1.3  # fits both A4 and letter paper
_THICK, _THIN = 8, 4  # eighths of a point


def word(table: RegressionTable, methods: str) -> bytes:
    document = docx.Document()
    properties = document.core_properties
    properties.author = properties.comments = ""
    section, style = document.sections[0], document.styles["Normal"]
    section.left_margin = section.right_margin = Inches((8.5 - _TEXT_INCHES) / 2)
    style.font.name, style.font.size = "Times New Roman", Pt(11)
    _write(document.add_paragraph(), table.title, 11).bold = True
    for panel in table.panels:
        if panel.title:
            _write(document.add_paragraph(), panel.title, 10, before=8).italic = True
        _add_panel(document, panel)
    notes = document.add_paragraph()
    _write(notes, f"Notes: {table.notes}", 9, before=4)
    notes.paragraph_format.keep_with_next = False
    _write(document.add_paragraph(), "Methods", 11, before=24).bold = True
    for paragraph in methods.split("\n\n"):
        document.add_paragraph(plain(paragraph))
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()


def _add_panel(document: Any, panel: Panel) -> None:
    rows, count = [panel.headings, *panel.stacked(), *panel.facts], len(panel.headings) - 1
    grid = document.add_table(len(rows), count + 1)
    grid.autofit = False
    widths = [Inches(_LABEL_INCHES), *[Inches((_TEXT_INCHES - _LABEL_INCHES) / count)] * count]
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    under = {0: _THIN, len(panel.stacked()): _THIN, len(rows) - 1: _THICK}
    for place, (row, texts) in enumerate(zip(grid.rows, rows, strict=True)):
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            cell.width = widths[column]
            _write(cell.paragraphs[0], text, 9, before=2)
            if column:
                cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
            _rule(cell, top=_THICK * (place == 0), bottom=under.get(place, 0))


def _write(paragraph: Any, text: str, size: int, before: int = 0) -> Any:
    layout = paragraph.paragraph_format
    layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(1), 1
    layout.keep_with_next = True
    run = paragraph.add_run(text)
    run.font.size = Pt(size)
    return run


def _rule(cell: Any, **weights: int) -> None:
    borders = OxmlElement("w:tcBorders")
    for side, weight in weights.items():
        if weight:
            looks = {qn("w:val"): "single", qn("w:sz"): str(weight), qn("w:color"): "000000"}
            borders.append(OxmlElement(f"w:{side}", looks))
    cell._tc.get_or_add_tcPr().append(borders)
