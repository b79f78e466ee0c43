"""Reads the rows of each sheet of an .xlsx workbook, as a stream. Formulas give their stored results."""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import IO
from xml.parsers import expat

from tvgeo_files.archives import ZIP_ERRORS, zip_member
from tvgeo_files.posts.diagnosis import no_posts_in
from tvgeo_files.posts.rows.table import (
    TITLE_LINES,
    Choices,
    Header,
    Remark,
    RowFrame,
    is_header,
    with_records,
)
from tvgeo_files.posts.window import Fault
from tvgeo_schemas import limits
from tvgeo_schemas.decoding import TOO_LARGE
from tvgeo_schemas.errors import InputError

_BUILT_IN_DATES = frozenset(map(str, (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))))
_NOT_A_CODE = re.compile(r'"[^"]*"|\[[^]]*\]|\\.')
_ESCAPE = re.compile(r"_x(00[0-7][0-9A-F])_")
_COLUMN = re.compile(r"[A-Z]{1,3}")

_Element = tuple[str, dict[str, str], str]
"""An element that has ended: its name, attributes and text."""


def workbook_rows(file: IO[bytes], choices: Choices) -> Iterator[tuple[str, Iterator[RowFrame]]]:
    """Yield each sheet's name and rows. Raises InputError if the workbook cannot be opened."""
    try:
        book = _Workbook(zipfile.ZipFile(file))
    except InputError:
        raise
    except (*ZIP_ERRORS, KeyError):
        raise InputError("this workbook is damaged; open it and save it again, or save it as CSV") from None
    of_posts = [name for name, part in book.sheets.items() if _may_hold_posts(book.rows(part), choices)]
    for name, part in book.sheets.items():
        if of_posts and name not in of_posts:
            yield name, iter([Remark("sheet without posts", skips=True)])
        else:
            yield name, with_records(_named(book.rows(part), choices), choices)


def _may_hold_posts(rows: Iterator[tuple[int, list[str]]], choices: Choices) -> bool:
    try:
        return any(is_header(cells, choices) for _, cells in islice(rows, TITLE_LINES))
    except (KeyError, IndexError, ValueError):
        return True  # reading it says what is wrong


def _named(rows: Iterator[tuple[int, list[str]]], choices: Choices) -> Iterator[RowFrame]:
    line, above = 1, []
    try:
        for line, cells in islice(rows, TITLE_LINES):  # noqa: B007 - an error names the last row read
            if is_header(cells, choices):
                break
            above.append(cells)
        else:
            yield from [Fault(1, no_posts_in(max(above, key=len)))] if above else []
            return
        header = Header(cells + [""] * (limits.COLUMNS - len(cells)), choices)
        for line, cells in rows:
            if row := header.row(line, cells, is_padded=False):
                yield row
    except InputError as error:
        yield Fault(line, f"{error}; reading of this sheet stops here")
    except (KeyError, IndexError, ValueError):
        yield Fault(line, "the sheet is damaged after this row; save the workbook again, or as CSV")


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        parts = {
            each["Id"]: each["Target"] for each in self._all("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self.sheets = {
            sheet["name"]: "xl/" + parts[sheet["id"]].removeprefix("/").removeprefix("xl/")
            for sheet in self._all("xl/workbook.xml", "sheet")
        }
        is_1904 = any(
            each.get("date1904") in ("1", "true") for each in self._all("xl/workbook.xml", "workbookPr")
        )
        self._day_zero = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)
        self._date_styles = self._find_date_styles()
        self._strings = list(self._shared_strings())

    def rows(self, part: str) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and cells of each row that has any."""
        cells: list[str] = []
        value, number, size = "", 0, 0
        for name, attributes, text in self._elements(part):
            if name in ("v", "t"):
                value += text
            elif name == "c":
                column = _column(attributes.get("r", ""), len(cells))
                if value:
                    cells += [""] * (column - len(cells)) + [self._shown(value, attributes)]
                    size += len(cells[-1])
                elif "r" not in attributes:
                    cells.append("")
                value = ""
            elif name == "row":
                number = int(attributes.get("r", number + 1))
                yield from [(number, cells)] if any(cells) else []
                cells, size = [], 0
            if size + len(value) > limits.RECORD_BYTES or len(cells) > limits.COLUMNS:
                raise InputError(TOO_LARGE)

    def _shown(self, value: str, cell: dict[str, str]) -> str:
        match cell.get("t", "n"):
            case "s":
                return self._strings[int(value)]
            case "b":
                return "TRUE" if value == "1" else "FALSE"
            case "n" if int(cell.get("s", 0)) in self._date_styles and 0 <= float(value) < 2_900_000:
                moment = self._day_zero + timedelta(seconds=round(float(value) * 86_400))
                if float(value) < 1:
                    return moment.time().isoformat()
                return moment.isoformat(" ").removesuffix(" 00:00:00")
        return _unescaped(value)

    def _find_date_styles(self) -> set[int]:
        """The styles that show a number as a date, which is all that marks a cell as one."""
        dates, formats = set(_BUILT_IN_DATES), []
        for name, attributes, _ in islice(self._elements("xl/styles.xml"), limits.VALUES):
            if name == "numFmt" and re.search(
                "[dyhs]", _NOT_A_CODE.sub("", attributes["formatCode"][:255].lower())
            ):
                dates.add(attributes["numFmtId"])
            elif name == "xf":
                formats.append(attributes.get("numFmtId"))
            elif name == "cellStyleXfs":
                formats.clear()
        return {style for style, each in enumerate(formats) if each in dates}

    def _shared_strings(self) -> Iterator[str]:
        pieces: list[str] = []
        size = 0
        for name, _, text in self._elements("xl/sharedStrings.xml"):
            size += len(text) + 32
            if size > limits.SHARED_STRINGS_BYTES:
                most = limits.SHARED_STRINGS_BYTES // limits.MB
                raise InputError(f"the workbook's texts are over the limit of {most} MB; save it as CSV")
            if name == "t":
                pieces.append(text)
            elif name == "rPh":  # how the text is pronounced
                del pieces[-1:]
            elif name == "si":
                yield _unescaped("".join(pieces))
                pieces.clear()

    def _all(self, part: str, wanted: str) -> list[dict[str, str]]:
        elements = islice(self._elements(part), limits.VALUES)
        return [attributes for name, attributes, _ in elements if name == wanted]

    def _elements(self, part: str) -> Iterator[_Element]:
        if part in self._archive.namelist():
            yield from _Xml().elements(zip_member(self._archive, self._archive.getinfo(part)))


class _Xml:
    """Parses XML as a stream, within the limits on a record. Names lose their prefixes."""

    def __init__(self) -> None:
        self._open: list[dict[str, str]] = []
        self._ended: list[_Element] = []
        self._text: list[str] = []

    def elements(self, chunks: Iterator[bytes]) -> Iterator[_Element]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text.append, self._refuse
        unfinished = 0
        try:
            for chunk in chunks:
                parser.Parse(chunk)
                unfinished = 0 if self._ended else unfinished + len(chunk)
                if unfinished > limits.RECORD_BYTES or len(self._open) > limits.NESTING:
                    raise InputError(TOO_LARGE)
                yield from self._ended
                self._ended.clear()
            parser.Parse(b"", True)
        except (expat.ExpatError, LookupError) as error:
            raise InputError(f"the workbook is damaged ({error})") from None
        yield from self._ended

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append({key.rpartition(":")[2]: value for key, value in attributes.items()})
        self._text.clear()

    def _end(self, name: str) -> None:
        self._ended.append((name.rpartition(":")[2], self._open.pop(), "".join(self._text)))
        self._text.clear()

    def _refuse(self, *declaration: object) -> None:
        raise InputError("the workbook declares XML entities, which no spreadsheet does")


def _column(reference: str, otherwise: int) -> int:
    """The position of a cell such as `AB12`."""
    if not (name := _COLUMN.match(reference)):
        return otherwise
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(name[0]))) - 1


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
