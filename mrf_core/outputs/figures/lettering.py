"""Fonts, wrapped titles and keys, measured in inches before anything is drawn."""

from functools import cache
from typing import Any, NamedTuple

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

SWATCH, GAP = 0.12, 0.05
_BETWEEN_COLUMNS = 0.14
_MOST_LINES, _LONGEST_LINE = 3, 400
# Journals ask for Helvetica or Arial, and Liberation Sans has Arial's measures.
_FONTS = ("Arial", "Liberation Sans", "DejaVu Sans")
# Fonts with the East Asian letters that those lack, where the system has one.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Yu Gothic"),
    *("Arial Unicode MS", "PingFang SC", "WenQuanYi Zen Hei"),
)


class Key(NamedTuple):
    """Where a legend's entries go, from its top left corner."""

    places: list[tuple[float, float]]
    texts: list[list[str]]  # the lines of each
    width: float
    height: float


@cache
def settings() -> dict[Any, Any]:
    installed = set(font_manager.get_font_names())
    return {
        "font.family": [*filter(installed.__contains__, _FONTS + _FALLBACK_FONTS), "sans-serif"],
        "text.parse_math": False,  # a column may be called "$ per $"
        "text.usetex": False,
        "text.hinting": "no_hinting",  # so that text is as wide in a PNG as it was measured
        "hatch.linewidth": 0.3,
        "svg.fonttype": "none",  # text stays editable
        "svg.hashsalt": "mrf-ppm",
        "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
        "savefig.bbox": "standard",
    }


def line_height(size: float) -> float:
    return 1.3 * size / 72


def text_width(text: str, size: float, weight: str = "normal") -> float:
    font = FontProperties(size=size, weight=weight)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def wrapped(
    text: str, width: float, size: float, weight: str = "normal", most: int = _MOST_LINES
) -> list[str]:
    rest = " ".join(
        "".join(c if c.isprintable() else " " for c in text[: _LONGEST_LINE * most]).split()
    )
    lines: list[str] = []
    while rest and len(lines) < most:
        end = min(len(rest), _LONGEST_LINE)
        while end > 1 and (needed := text_width(rest[:end], size, weight)) > width:
            end = max(min(end - 1, int(end * width / needed) + 1), 1)
        if end < len(rest):
            breaks = (rest.rfind(" ", end // 3, end + 1), rest.rfind("_", 0, end) + 1, end)
            end = next(place for place in breaks if place > 0)
        lines.append(rest[:end])
        rest = rest[end:].lstrip()
    return [*lines[:-1], lines[-1][:-1] + "…"] if rest else lines


def key_layout(labels: list[str], width: float, size: float, column: bool = False) -> Key:
    """In as few rows as fit, read across, with the columns in line. Or as one `column`."""
    texts = [wrapped(label, width - SWATCH - GAP, size) or [""] for label in labels]
    needs = [
        SWATCH + GAP + max(text_width(line, size) for line in lines) + _BETWEEN_COLUMNS
        for lines in texts
    ]
    for down in range(len(labels) if column else 1, len(labels) + 1):
        across = -(-len(labels) // down)
        widths = [max(needs[place::across]) for place in range(across)]
        if sum(widths) <= width + _BETWEEN_COLUMNS / 2:
            break
    places, top = [], 0.0
    for start in range(0, len(labels), across):
        row = texts[start : start + across]
        places += [(sum(widths[:place]), top) for place in range(len(row))]
        top += max(map(len, row)) * line_height(size) + 0.035
    return Key(places, texts, sum(widths) - _BETWEEN_COLUMNS, top)
