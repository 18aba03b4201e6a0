"""The sheets in the `content.xml` of an ods workbook.

No library will do: calamine drops the formats, and odfdo writes out the empty rows and cells that
are repeated to a sheet's edge, and so did not finish reading a small workbook in minutes.
"""

import datetime
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.cell_values import Cell, from_days, from_value

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")

_Rows = Iterator[tuple[int, list[Cell]]]


def sheets(content: bytes, source: str) -> list[tuple[str, _Rows | None]]:
    """Each title, with its numbered rows unless it is hidden."""
    root = fromstring(content, forbid_dtd=True)
    stated = (x.get(f"{_TABLE}date-value") for x in root.iter(f"{_TABLE}null-date"))
    day_zero = _date(next(stated, None) or "1899-12-30")
    hidden = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(each.get(f"{_TABLE}display") == "false" for each in style)
    }
    return [
        (
            table.get(f"{_TABLE}name", ""),
            None
            if table.get(f"{_TABLE}style-name", "") in hidden
            else _rows(table, source, day_zero),
        )
        for table in root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    ]


def _rows(table: Element, source: str, day_zero: datetime.datetime) -> _Rows:
    """A sheet ends in an empty row and an empty cell that are repeated to its very edge."""
    number = 1
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[Cell] = []
        column = 0
        for cell in row:
            times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (value := _value(cell, day_zero)) != "":
                if column + times > limits.COLUMNS:
                    cause = f"more than the limit of {limits.COLUMNS} columns"
                    raise InputError(f"{source}: row {number}: {cause}")
                cells += [""] * (column - len(cells)) + [value] * times
            column += times
        times = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        if cells:
            yield from ((number + offset, cells) for offset in range(times))
        number += times


def _value(cell: Element, day_zero: datetime.datetime) -> Cell:
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    text = "\n".join("".join(each.itertext()) for each in cell.iterfind(f"{_TEXT}p")).strip()
    kind = cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "currency", "percentage"):
        number_format = "0%" if kind == "percentage" else _number_format(text[:100])
        return from_value(float(cell.attrib[f"{_OFFICE}value"]), number_format)
    if kind == "time":
        return from_days(_days(cell.attrib[f"{_OFFICE}time-value"]), day_zero)
    if kind == "date":
        since = _date(cell.attrib[f"{_OFFICE}date-value"]) - day_zero
        return from_days(since / datetime.timedelta(days=1), day_zero)
    if kind == "boolean":
        return str(cell.attrib[f"{_OFFICE}boolean-value"] in ("true", "1"))
    # A formula that has no result is refused as text.
    formula = cell.get(f"{_TABLE}formula", "").removeprefix("of:") if kind is None else ""
    return cell.get(f"{_OFFICE}string-value", "").strip() or text or formula


def _number_format(text: str) -> str:
    """As far as it bears on the meaning: wagon 007, chainage 12+300, a gradient of 1 in 200."""
    if re.fullmatch(r"0\d+", text):
        return "0" * len(text)
    if plus := re.search(r"\d\+(\d{2,3})", text):
        return "0+" + "0" * len(plus[1])
    return '"1 in "0' if re.match("1 ?(in|:)", text) else ""


def _date(text: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(text).replace(tzinfo=None)


def _days(duration: str) -> float:
    if not (found := _DURATION.fullmatch(duration)):
        raise ValueError(f"{duration} is no duration")
    days, hours, minutes, seconds = (float(each or 0) for each in found.groups()[1:])
    return (days + (hours + (minutes + seconds / 60) / 60) / 24) * (-1 if found[1] else 1)
