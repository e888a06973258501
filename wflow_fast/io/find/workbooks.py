"""Excel workbooks. Calamine reads them, after a look at the XML for what it cannot bear or tell."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Request, Table
from wflow_fast.io.find.frames import from_rows
from wflow_fast.io.find.source import File, require_small, through_extra
from wflow_fast.io.messages import numbered_row, option

# A sheet is held as a full rectangle of cells, and each cell has a copy of its text.
_MOST_CELLS, _MOST_EMPTY_CELLS, _MOST_REPEATED_TEXT = 10**8, 10**7, 2**28
_LAST_CELL = re.compile(r'<dimension ref="\w+:([A-Z]+)(\d+)"')
_WORKBOOK, _STRINGS = "xl/workbook.xml", "xl/sharedstrings.xml"

_Hidden = dict[tuple[int, int], str | float]  # by row and column, from 0


def read_workbook(file: File, request: Request) -> Table:
    """The chosen sheet, or else the only visible one that has the columns."""
    with through_extra("excel", file):
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        archive = _Archive(file) if file.data.startswith(b"PK") else None
        book, sheet = CalamineWorkbook.from_filelike(io.BytesIO(file.data)), request.sheet
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{file.label} has no sheet {sheet!r}, only {book.sheet_names}")
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        tables = {}
        for name in shown if sheet is None else [sheet]:
            hidden = archive.survey(name) if archive else {}
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            if _restore(rows, hidden):
                tables[name] = from_rows(
                    rows, request, f"{file.label}, sheet {name!r}", numbered_row
                )
    fitting = [name for name in tables if request.is_header(tables[name].names)] or list(tables)
    if not fitting:
        raise InputError(f"{file.label} is empty")
    if len(fitting) > 1:
        raise InputError(f"{file.label}: choose one of the sheets {fitting} with {option('sheet')}")
    return tables[fitting[0]]


def _restore(rows: list[list[Any]], hidden: _Hidden) -> list[list[Any]]:
    """Put back errors and formulas, which come as blanks, and durations that come as clocks."""
    for (row, column), value in hidden.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        cells = rows[row]
        cells.extend([""] * (column + 1 - len(cells)))
        if isinstance(value, str):
            cells[column] = value
        elif isinstance(cells[column], dt.date | dt.time):
            cells[column] = dt.timedelta(milliseconds=round(value * 86_400_000))
    return rows


class _Archive:
    """The parts of a zipped workbook."""

    def __init__(self, file: File) -> None:
        self.file, self.zip = file, zipfile.ZipFile(io.BytesIO(file.data))
        require_small(file, sum(member.file_size for member in self.zip.infolist()))
        self.parts = {name.replace("\\", "/").lower(): name for name in self.zip.namelist()}
        if not any(name.endswith(".xml") for name in self.parts):
            raise InputError(f"{file.label} is a zip archive, not a workbook; unpack it first")
        for name in self.parts.values():
            with self.zip.open(name) as part:
                corner = _LAST_CELL.search(part.read(4096).decode(errors="replace"))
            if corner and _column_number(corner[1]) * int(corner[2]) > _MOST_CELLS:
                raise self._too_large(f"reaches to {corner[1]}{corner[2]}", _MOST_CELLS)
        self._survey_open_document()
        self.lengths = [sum(map(len, text.itertext())) for text in self._elements(_STRINGS, "si")]
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self.sheets = {
            sheet.get("name"): targets.get(_attribute(sheet, "id"), "")
            for sheet in self._elements(_WORKBOOK, "sheet")
        }

    def survey(self, sheet: str) -> _Hidden:
        """Refuse a sheet that would exhaust the memory, and find the cells for `_restore`."""
        target = self.sheets.get(sheet, "").lower()
        path = posixpath.normpath(posixpath.join("/" if target[:3] == "xl/" else "/xl", target))
        if path[1:] in self.parts:
            return self._survey_part(path[1:])
        for name in self.parts:  # the layout is unusual, so any of them may be the sheet
            if name.endswith(".xml"):
                self._survey_part(name)
        return {}

    def _survey_part(self, path: str) -> _Hidden:
        hidden: _Hidden = {}
        height = width = filled = text = 0
        for row, column, cell in self._cells(path):
            height, width, filled = max(height, row + 1), max(width, column + 1), filled + 1
            if height * width > _MOST_CELLS:
                break
            content = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
            kind, value = cell.get("t", "n"), content.get("v")
            if kind == "e":
                hidden[row, column] = value or "#VALUE!"
            elif "f" in content and not value and (kind != "str" or value is None):
                hidden[row, column] = f"uncalculated formula ={content['f']}"
            elif kind == "s" and value:
                text += self.lengths[int(value)]
            elif kind == "n" and value and "s" in cell.attrib:
                days = float(value)  # no date lies in the first year, or before it
                if days < 0 or 1 <= days < 366:
                    hidden[row, column] = days
        self._require_room(height, width, filled)
        if text - sum(self.lengths) > _MOST_REPEATED_TEXT:
            raise InputError(
                f"{self.file.label} repeats more text than the limit of "
                f"{_MOST_REPEATED_TEXT:,} characters; save the sheet as CSV"
            )
        return hidden

    def _cells(self, path: str) -> Iterator[tuple[int, int, Element]]:
        """The cells with content. Those without an address follow the one before."""
        row = 0
        for line in self._elements(path, "row"):
            row, column = int(line.get("r", row + 1)), 0
            for cell in line:
                address = cell.get("r", "")
                letters = address.rstrip("0123456789")
                column = _column_number(letters.upper()) or column + 1
                if len(cell):
                    yield int(address[len(letters) :] or row) - 1, column - 1, cell

    def _survey_open_document(self) -> None:
        """An OpenDocument sheet gives each row and cell a number of repeats."""
        for table in self._elements("content.xml", "table"):
            row = height = width = filled = 0
            for line in table.iterfind(".//{*}table-row"):
                row, column = row + int(_attribute(line, "number-rows-repeated") or 1), 0
                for cell in line:
                    column += int(_attribute(cell, "number-columns-repeated") or 1)
                    if len(cell) or _attribute(cell, "value-type"):
                        height, width, filled = row, max(width, column), filled + 1
            self._require_room(height, width, filled)

    def _elements(self, path: str, tag: str) -> Iterator[Element]:
        if path in self.parts:
            with self.zip.open(self.parts[path]) as part:
                for _, element in iterparse(part):
                    if element.tag.endswith(tag) and element.tag.rpartition("}")[2] == tag:
                        yield element
                        element.clear()

    def _require_room(self, height: int, width: int, filled: int) -> None:
        limit = min(_MOST_CELLS, 4 * filled + _MOST_EMPTY_CELLS)
        if height * max(width, 4) > limit:  # a row itself takes the room of some cells
            raise self._too_large(f"reaches to row {height:,} and column {width:,}", limit)

    def _too_large(self, extent: str, limit: int) -> InputError:
        return InputError(
            f"{self.file.label} has a sheet that {extent}, beyond the limit of {limit:,} cells; "
            "delete its unused rows and columns"
        )


def _attribute(element: Element, name: str) -> str | None:
    """An attribute in any namespace."""
    return next((value for key, value in element.items() if key.endswith("}" + name)), None)


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("@")
    return number
