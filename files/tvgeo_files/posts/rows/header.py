"""The header of a table of posts in a text file or a workbook, and the rows below it that hold no post."""

from collections import Counter
from collections.abc import Sequence
from functools import reduce

import pyarrow as pa

from tvgeo_files.buffer import Remark
from tvgeo_files.posts.rows.choices import Choices, is_header
from tvgeo_files.tables.totals import LABEL, is_total
from tvgeo_schemas.arrow import either, matches, starting
from tvgeo_schemas.errors import InputError
from tvgeo_schemas.formats.by_name.roles import ROLE_OF, letters

_DIGITS = b"0123456789"


class PostHeader:
    """The names of the columns, made distinct as pandas does it: `id`, `id.1`, `Unnamed: 7`."""

    def __init__(self, cells: Sequence[str], choices: Choices) -> None:
        self._choices = choices
        self._name(cells)

    def _name(self, cells: Sequence[str]) -> None:
        self.least = max(at for at, cell in enumerate(cells, 1) if cell.strip())
        self.names: list[str] = []
        seen: Counter[str] = Counter()
        for name in map(str.strip, cells[: self.least]):
            self.names.append(f"{name}.{seen[name]}" if seen[name] else name)
            seen[name] += 1
        self._own = set(self.names)
        self.widen(len(cells))

    def widen(self, width: int) -> None:
        self.names += (f"Unnamed: {at}" for at in range(len(self.names), width))

    def are_data(self, cells: pa.RecordBatch) -> bool:
        """Most rows have a cell that starts with a digit, as no blank row or header has."""
        firsts = reduce(either, cells.columns)
        if matches(firsts, rf"(?i)^\s*({LABEL})?\s*$", ~starting(firsts, _DIGITS)).any():
            return False
        for at in range(cells.num_columns):
            if (has_digit := starting(cells[at], _DIGITS)).all():
                return True
            cells = cells.filter(~has_digit) if has_digit.any() else cells
        rows = zip(*(column.fill_null("").to_pylist() for column in cells.columns), strict=True)
        return not any(not any(row) or self._is_new_header(row) for row in rows)

    def is_data(self, cells: Sequence[str]) -> bool | Remark:
        """A blank row is none, nor is a header where files were joined."""
        if not any(map(str.strip, cells)):
            return False
        if self._is_new_header(cells):
            self._name(cells)
            return False
        if is_total(cells):
            return Remark("total row", skips=True)
        if len(cells) < self.least or any(cells[len(self.names) :]):
            raise InputError(f"the row has {len(cells)} cells, but the header has {len(self.names)}")
        return True

    def _is_new_header(self, cells: Sequence[str]) -> bool:
        if [each.strip() for each in cells[: self.least]] == self.names[: self.least]:
            return True
        is_alike = 2 * len(self._own.intersection(map(str.strip, cells))) > min(len(cells), self.least)
        return (
            not any(each.strip()[:1].isdigit() for each in cells)
            and (is_alike or all(letters(each) in ROLE_OF for each in cells))
            and is_header(cells, self._choices)
        )
