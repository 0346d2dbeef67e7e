"""Numbers and lists as people read them."""

import math
from collections.abc import Iterable, Sequence

NOT_AVAILABLE = "–"
_MOST_DIGITS = 15


def number(value: float, digits: int = 3) -> str:
    """To `digits` significant digits, keeping every digit before the point."""
    if not math.isfinite(value):
        return NOT_AVAILABLE
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if -5 <= magnitude < 12:
        text = f"{value:,.{max(digits - 1 - magnitude, 0)}f}"
    else:
        text = f"{value:.{digits - 1}e}"
    return text.replace("-", "−")


def round_number(value: float) -> str:
    """A value that is already round, such as a class break, with no trailing zeros."""
    mantissa, e, exponent = number(value, 12).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def digits_to_tell_apart(values: Iterable[float], least: int = 3) -> int:
    """The fewest significant digits at which different values print differently."""
    distinct = {float(value) for value in values if math.isfinite(value)}
    for digits in range(least, _MOST_DIGITS):
        if len({number(value, digits) for value in distinct}) == len(distinct):
            return digits
    return _MOST_DIGITS


def interval(estimate: float, low: float, high: float) -> str:
    if not math.isfinite(estimate):
        return NOT_AVAILABLE
    if math.isnan(low) and math.isnan(high):
        return number(estimate)
    digits = digits_to_tell_apart([low, high])
    return f"{number(estimate, digits)} ({number(low, digits)} to {number(high, digits)})"


def decimal_places(widths: Iterable[float]) -> int | None:
    """For estimates side by side, from their intervals' widths. None if no one number suits."""
    known = sorted(width for width in widths if 0 < width < math.inf)
    if not known or known[0] < 1e-5 or known[-1] > 1e12:
        return None
    narrowest = max(known[0], known[len(known) // 2] / 10)
    return max(1 - math.floor(math.log10(narrowest)), 0)


def fixed(value: float, places: int | None) -> str:
    if places is None or not math.isfinite(value):
        return number(value, 4)
    return f"{value:,.{places}f}".replace("-", "−")


def percent(share: float) -> str:
    """Never rounds to 0% or 100% what is not."""
    if not math.isfinite(share):
        return NOT_AVAILABLE
    if 1e-9 < share < 0.01:
        return "<1%"
    if 0.99 < share < 1 - 1e-6:
        return ">99%"
    return f"{share:.0%}"


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def listed(items: Sequence[str], most: int = 5) -> str:
    """As in "a, b and c", or "a, b and 7 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    comma = "; " if any(", " in item for item in items) else ", "  # as in "Lincoln, NE"
    return " and ".join(filter(None, [comma.join(items[:-1]), *items[-1:]]))
