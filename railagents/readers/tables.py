"""A table whose header is known, and its cells as names or as numbers in the layout's units."""

import math
import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from railagents.errors import InputError
from railagents.readers.cell_values import Cell
from railagents.readers.cells import from_text
from railagents.readers.figures import number_in
from railagents.readers.layouts import Layout, unit_of
from railagents.readers.sheets import Cells, Sheet
from railagents.readers.text import normal, quoted, shown
from railagents.readers.units import converted, stem_and_unit, unit_in, units_like

BLANKS = ("", "-", "–", "—")

_WITH_UNIT = re.compile(r"(.{0,99}?[0-9.,])\s*([a-zA-Z%‰°][a-zA-Z%‰/ ²]{0,20})")
_TOTAL = re.compile(r"(?i)(grand |sub-? ?)?(totals?|totais|sum|soma|summe|gesamt)(\W.*)?")
_FIGURE = re.compile(r"[0-9][0-9.,]*")


class Table:
    def __init__(self, sheet: Sheet, layout: Layout, header: Cells, body: Iterable[Cells]) -> None:
        self.source, self.title, self.separator = sheet.source, sheet.title, sheet.separator
        self.place = f"{self.source}: row {header[0]}"
        self.layout = layout
        self.headings = [str(cell) for cell in header[1]]
        self._matches = [layout.match(heading) for heading in self.headings]
        self.columns: dict[str, int] = {}
        self.units: dict[str, str] = {}
        """What each column's heading states, if anything."""
        self._all = [Row(self, *cells) for cells in body if cells[1] != header[1]]
        for row in self._all:
            if self.separator and any(row.cells[len(self.headings) :]):
                cause = f"has {len(row.cells)} cells, but the header has {len(self.headings)}"
                comma = ". A number with a decimal comma needs quotes"
                raise InputError(f"{row.place}: {cause}{comma if self.separator == ',' else ''}")
        self._choose_columns()

    def _choose_columns(self) -> None:
        self.columns, self.units = {}, {}
        found = [(index, match) for index, match in enumerate(self._matches) if match]
        for index, (column, unit, firm) in sorted(
            found, key=lambda x: (not x[1].firm, not x[1].unit)
        ):
            if column not in self.columns:
                self.columns[column], self.units[column] = index, unit
            elif firm:
                first, second = (quoted(self.headings[x]) for x in (self.columns[column], index))
                cause = f"the columns {first} and {second} mean the same; keep one"
                raise InputError(f"{self.place}: {cause}")
        # A row that has only a remark, in a column that is not read, is as good as empty.
        self.rows = [row for row in self._all if any(map(row.text, self.columns))]

    def read_as(self, index: int, heading: str) -> None:
        """For a column whose meaning lies in its cells, or in the name of its sheet."""
        self._matches[index] = self.layout.match(heading)
        self._choose_columns()

    def leave_unread(self, column: str) -> None:
        if column in self.columns:
            self._matches = [x if x and x.column != column else None for x in self._matches]
            self._choose_columns()

    @property
    def unread(self) -> list[int]:
        read = set(self.columns.values())
        return [index for index, text in enumerate(self.headings) if text and index not in read]

    def texts(self, index: int) -> list[str]:
        return [str(row.cells[index]) for row in self.rows if index < len(row.cells)]

    def refuse_near_misses(self, settled: Container[str] = ()) -> None:
        """A misspelt column of loads would leave the wagons empty."""
        absent = [x for x in self.layout.headings if x not in self.columns and x not in settled]
        for index in self.unread:
            heading = self.headings[index]
            figures = any(re.search("[0-9]", text) for text in self.texts(index))
            possible = [x for x in absent if figures or not self.layout.units[x]]
            meant = [x for x in possible if self.layout.resembles(x, heading)]
            if meant and not heading.startswith("#"):
                raise self.not_known(index, meant)

    def not_known(self, index: int, meant: Sequence[str]) -> InputError:
        """No name that it suggests changes the column's unit."""
        heading, names = self.headings[index], []
        for column in meant:
            own, unit = self.layout.units[column], unit_of(heading)
            stem = quoted(stem_and_unit(column)[0])
            if own and unit not in units_like(own):
                names.append(f"{stem} with its unit ({', '.join(units_like(own))})")
            else:
                names.append(f'{stem[:-1]}_{unit}"' if own else stem)
        near = f". Did you mean {' or '.join(names)}? " if names else ", and may matter. "
        cause = f"the column {quoted(heading)} is not known{near}To leave it out, put # before it"
        return InputError(f"{self.place}: {cause}")

    @property
    def strangers(self) -> str:
        return strangers_among(self.layout, self.headings)

    def filled_rows(self) -> list["Row"]:
        if not self.rows:
            raise InputError(f"{self.place}: there are no rows below this header")
        return self.rows

    @property
    def notes(self) -> list[str]:
        names = ", ".join(quoted(self.headings[index]) for index in self.unread)
        notes = [f"these columns are not read: {names}"] if names else []
        return notes + ["tons are read as short tons, of 907 kg"] * ("tons" in self.units.values())

    @cached_property
    def decimal_mark(self) -> str | None:
        """What the numbers that can be read in one way only agree on."""
        texts = {
            figure
            for row in self.rows
            for column in self.columns
            if isinstance(cell := row.cell(column), str)
            for figure in (_FIGURE.findall(cell) if self.layout.units[column] else [cell])
        }
        marks = {
            mark
            for text in texts
            for mark, other in (".,", ",.")
            if number_in(text, mark) is not None and number_in(text, other) is None
        }
        if not marks and self.separator == "," and not any("," in text for text in texts):
            return "."
        return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True, slots=True)
class Row:
    table: Table
    index: int
    cells: Sequence[Cell]

    @property
    def place(self) -> str:
        return f"{self.table.source}: row {self.index}"

    def refuse(self, column: str, cause: str) -> InputError:
        index = self.table.columns.get(column)
        heading = column if index is None else shown(self.table.headings[index])
        return InputError(f"{self.place}: {heading}: {cause}")

    def refuse_totals(self, *named: str) -> None:
        """A whole row is one of totals only if its first cell says so, and is no name."""
        whole = all(self.text(each.split()[0]) for each in self.table.layout.required)
        free = {self.table.columns.get(column) for column in named if whole}
        for index, cell in enumerate(self.cells):
            if index not in free and isinstance(cell, str) and _TOTAL.fullmatch(cell):
                raise InputError(f"{self.place}: is a row of totals; remove it")
            if cell != "" and whole:
                return

    def cell(self, column: str) -> Cell:
        index = self.table.columns.get(column, len(self.cells))
        return self.cells[index] if index < len(self.cells) else ""

    def text(self, column: str) -> str:
        cell = self.cell(column)
        if not isinstance(cell, str):
            return f"{cell:.15g}"
        return cell if cell.isprintable() else re.sub(r"[\t\n]+", " ", cell)

    def name(self, column: str) -> str:
        return normal(from_text(self.text(column)))

    def optional(self, column: str) -> float | None:
        return None if (cell := self.cell(column)) == "" else self.amount(column, cell)

    def number(self, column: str) -> float:
        if (number := self.optional(column)) is None:
            raise self.refuse(column, "is empty")
        return number

    def amount(self, column: str, cell: Cell, unit: str = "") -> float:
        """In the layout's unit, from the one after the figure, or `unit`, or the heading's."""
        own, unit = self.table.layout.units[column], unit or self.table.units[column]
        if isinstance(cell, str):
            found = _WITH_UNIT.fullmatch(cell) if own and not cell[-1:].isdigit() else None
            if found and (stated := unit_in(found[2])) and stated in units_like(own):
                cell, unit = found[1], stated
            cell = self._parsed(column, cell)
        if own and unit != own and cell:
            if not unit:
                cause = f"{quoted(self.text(column))} has no unit; add one to the heading"
                raise self.refuse(column, f"{cause}: {', '.join(units_like(own))}")
            cell = converted(cell, unit, own)
        if not math.isfinite(cell):
            raise self.refuse(column, f"must be a finite number, not {quoted(self.text(column))}")
        return cell

    def _parsed(self, column: str, text: str) -> float:
        if text.isascii() and text.isdigit():
            return float(text)
        point, comma = number_in(text, "."), number_in(text, ",")
        if point is None or comma is None or point == comma:
            if (number := comma if point is None else point) is None:
                hint = ". Open and save the file, to calculate it" if text[:1] == "=" else ""
                raise self.refuse(column, f"must be a number, not {quoted(text)}{hint}")
            return number
        if self.table.decimal_mark is None:
            low, high = sorted((point, comma), key=abs)
            cause = f"{quoted(text)} could be {low:g} or {high:g}"
            raise self.refuse(column, f"{cause}. Write {high:.0f}, or add a 0 to the decimals")
        return point if self.table.decimal_mark == "." else comma


def strangers_among(layout: Layout, cells: Sequence[Cell]) -> str:
    others = [quoted(cell) for cell in cells if cell and not layout.match(cell)]
    return f". Not known: {', '.join(others[:5])}" if others else ""
