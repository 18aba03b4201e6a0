"""The sheets of an xlsx, xls or ods workbook, as rows of cells.

Readers that give values without formats, such as calamine, would make a gradient of 0.5% a hundred
times too small.
"""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from railagents.errors import InputError
from railagents.readers import limits, opendocument
from railagents.readers.cell_values import Cell, from_days, from_value
from railagents.readers.text import quoted

Rows = Iterator[tuple[int, list[Cell]]]

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EXCEL_ROWS, _EXCEL_COLUMNS = 1 << 20, 1 << 14
_DAY_ZERO, _DAY_ZERO_1904 = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>|</c>)')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets(content: bytes, source: str) -> Iterator[tuple[str, str, Rows | None]]:
    """Each sheet's name for messages, its title, and its numbered rows unless it is hidden."""
    with _damage_reported(source):
        if content.startswith(_OLD_EXCEL):
            found = _xls(content)
        elif b"opendocument" in (parts := _parts(content, source)).get("mimetype", b""):
            found = opendocument.sheets(parts["content.xml"], source)
        else:
            found = _xlsx(content, parts)
    if len(found) > limits.SHEETS:
        raise InputError(f"{source}: has more than the limit of {limits.SHEETS} sheets")
    several, budget = sum(rows is not None for _, rows in found) > 1, [limits.CELLS]
    for title, rows in found:
        name = f"{source}: sheet {quoted(title)}" if several else source
        yield name, title, rows and _guarded(rows, name, budget)


def _guarded(rows: Rows, source: str, budget: list[int]) -> Rows:
    """`budget` is the cells that the whole workbook may still have."""
    while True:
        with _damage_reported(source):
            batch = list(islice(rows, 1000))
        if not batch:
            return
        budget[0] -= sum(len(cells) for _, cells in batch if any(cells))
        if budget[0] < 0:
            raise InputError(f"{source}: more than the limit of {limits.CELLS:,} cells")
        yield from batch


def _parts(content: bytes, source: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        listed = archive.infolist()
        if sum(part.file_size for part in listed) > limits.UNPACKED_BYTES:
            most = limits.UNPACKED_BYTES // limits.MIB
            raise InputError(f"{source}: unpacks to more than the limit of {most} MiB")
        parts = {part.filename: archive.open(part).read(part.file_size) for part in listed}
    if sum(part.count(b"<") for part in parts.values()) > limits.WORKBOOK_TAGS:
        cause = f"more than the limit of {limits.WORKBOOK_TAGS:,} XML tags"
        raise InputError(f"{source}: the workbook holds {cause}; save the table as CSV")
    # openpyxl builds a row whole before anything can count its cells.
    rows = (row for part in parts.values() if b"<sheetData" in part for row in part.split(b"<row"))
    if any(sum(map(row.count, (b"<c ", b"<c>", b"<c/"))) > _EXCEL_COLUMNS for row in rows):
        raise InputError(f"{source}: a row has more than the limit of {limits.COLUMNS} columns")
    return parts


def _xlsx(content: bytes, parts: dict[str, bytes]) -> list[tuple[str, Rows | None]]:
    import openpyxl
    from openpyxl.utils.datetime import to_excel

    def shown(cell: Any) -> Cell:
        if isinstance(cell.value, datetime.date | datetime.time | datetime.timedelta):
            return from_days(to_excel(cell.value, book.epoch), book.epoch)
        return from_value(cell.value, cell.number_format)

    def rows(sheet: Any) -> Rows:
        # Some exporters state a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
        for number, row in enumerate(islice(sheet.iter_rows(), _EXCEL_ROWS), 1):
            yield number, [shown(x) for x in row[: limits.COLUMNS + 1]]

    # Formulas without results would read as empty cells; as text, they are refused.
    calculated = not any(map(_UNCALCULATED.search, parts.values()))
    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=calculated, keep_links=False
    )
    return [(x.title, rows(x) if x.sheet_state == "visible" else None) for x in book.worksheets]


def _xls(content: bytes) -> list[tuple[str, Rows | None]]:
    import xlrd

    log = io.StringIO()
    # xlrd follows the chain of a short stream for ever if damage has made a ring of it.
    container = xlrd.compdoc.CompDoc(content, logfile=log)
    for stream in container.dirlist:
        if stream.etype == 2 and stream.tot_size < container.min_size_std_stream:
            sector, seen = stream.first_SID, set()
            while 0 <= sector < len(container.SSAT):
                if sector in seen:
                    raise ValueError("a ring of sectors")
                seen.add(sector)
                sector = container.SSAT[sector]
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=log
    )

    def shown(cell: Any) -> Cell:
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return from_days(cell.value, _DAY_ZERO_1904 if book.datemode else _DAY_ZERO)
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return from_value(value, style and style.format_str)

    def rows(index: int) -> Rows:
        for number, row in enumerate(book.sheet_by_index(index).get_rows(), 1):
            yield number, [shown(cell) for cell in row]
        book.unload_sheet(index)

    # Its public way to ask whether a sheet is hidden loads the whole sheet.
    listed = enumerate(zip(book.sheet_names(), book._sheet_visibility, strict=True))
    return [(title, None if hidden else rows(index)) for index, (title, hidden) in listed]


@contextmanager
def _damage_reported(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries let through whatever a damaged part causes
        cause = "not a workbook, or one that is damaged or has a password; save it as xlsx or CSV"
        raise InputError(f"{source}: {cause}") from error
