"""Knows the row of totals that people put under a table in a spreadsheet."""

import re
from collections.abc import Sequence

LABEL = r"(grand )?(totals?|sum|summe|gesamt|totale|totaal):?"
_LABEL = re.compile(LABEL, re.IGNORECASE)
_FIGURE = re.compile(r"[-+]?[0-9][0-9.,' ]*(E[-+]?[0-9]+)?%?", re.IGNORECASE)


def is_total(cells: Sequence[str]) -> bool:
    """Whether a row holds a word such as `Total`, and after it nothing but numbers."""
    filled = filter(None, map(str.strip, cells))
    return bool(_LABEL.fullmatch(next(filled, ""))) and all(map(_FIGURE.fullmatch, filled))
