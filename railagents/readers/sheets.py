"""Rows of cells from a file: CSV with any usual separator, or a workbook."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.cell_values import Cell
from railagents.readers.text import decode
from railagents.readers.workbooks import is_workbook, sheets

# The comma comes last, because headings and numbers may hold one.
SEPARATORS = ";\t|,"
HEADER_WITHIN_ROWS = 50

Cells = tuple[int, Sequence[Cell]]
"""A row's number in the file, and its cells."""


class Sheet(NamedTuple):
    """A workbook's sheet, or a text file with one choice of separator."""

    source: str
    title: str
    separator: str
    rows: Iterator[Cells] | None
    """None if it is hidden."""


def plain_sheets(
    content: bytes, source: str
) -> list[tuple[str, str, list[Cells], Iterator[Cells]]]:
    """For tables without fixed headings. A text's separator is the one that makes most cells.

    Each sheet has its name for messages, its title, its first filled rows, and the others.
    """
    found = []
    for sheet in candidates(content, source):
        rows = within_limits(sheet.rows or iter(()), sheet.source)
        found.append((sheet.source, sheet.title, list(islice(rows, HEADER_WITHIN_ROWS)), rows))
    if is_workbook(content):
        return found
    return [max(found, key=lambda sheet: sum(len(cells) for _, cells in sheet[2]))]


def candidates(content: bytes, source: str) -> Iterator[Sheet]:
    if is_workbook(content):
        for name, title, rows in sheets(content, source):
            yield Sheet(name, title, "", rows)
        return
    text = decode(content, source)
    if text.count("\n") > 2 * limits.ROWS:
        raise InputError(f"{source}: has more than the limit of {limits.ROWS:,} rows")
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > limits.TEXT_LINE_CHARS:
            cause = f"longer than the limit of {limits.TEXT_LINE_CHARS:,} characters"
            raise InputError(f"{source}: row {number}: {cause}")
    for separator in SEPARATORS:
        yield Sheet(source, "", separator, _csv_rows(text, separator, source))


def _csv_rows(text: str, separator: str, source: str) -> Iterator[Cells]:
    # Only a quotation that is still open can swallow the empty line added at the end.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=separator, skipinitialspace=True)
    number, last = 1, text.count("\n") + 1
    with suppress(csv.Error):
        for cells in reader:
            if reader.line_num > last:
                break
            if any(cells):
                yield number, [cell.strip() for cell in cells]
            number = reader.line_num + 1
    if number <= last:
        raise InputError(f"{source}: row {number}: a quotation mark is never closed")


def within_limits(rows: Iterator[Cells], source: str) -> Iterator[Cells]:
    """The rows that hold something."""
    count = values = 0
    for number, cells in rows:
        filled = [index for index, cell in enumerate(cells) if cell != ""]
        if not filled:
            continue
        count, values = count + 1, values + filled[-1] + 1
        for amount, most, kind in (
            (count, limits.ROWS, "rows"),
            (filled[-1] + 1, limits.COLUMNS, "columns"),
            (values, limits.CELLS, "cells"),
        ):
            if amount > most:
                raise InputError(f"{source}: row {number}: more than the limit of {most:,} {kind}")
        yield number, cells[: filled[-1] + 1]
