"""Tables of figures as text, for a terminal or for the report."""

from dataclasses import dataclass

NONE = "–"


@dataclass(frozen=True)
class TextTable:
    """A titled table of formatted cells, for a terminal or for HTML."""

    title: str
    header: list[str]
    rows: list[list[str]]

    def aligned(self) -> str:
        rows = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join([self.title, *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)])


def percent(share: float | None) -> str:
    return NONE if share is None else f"{share:.1%}"
