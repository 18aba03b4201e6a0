"""One way in for every table: finds the header rows of a file, and the layouts that they fit."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from operator import itemgetter
from typing import NamedTuple

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.layouts import Layout
from railagents.readers.sheets import HEADER_WITHIN_ROWS, Cells, Sheet, candidates, within_limits
from railagents.readers.tables import BLANKS, Table, strangers_among
from railagents.readers.text import quoted
from railagents.readers.units import unit_in


class Skipped(NamedTuple):
    """A sheet in which no table was found."""

    title: str
    fault: str
    """What it lacks. Empty for a hidden sheet."""
    columns: frozenset[str] = frozenset()
    """Those that it has headings for, above figures."""

    @property
    def note(self) -> str:
        return f"the {'' if self.fault else 'hidden '}sheet {quoted(self.title)} is skipped"


def read_table(content: bytes, source: str, layouts: Sequence[Layout], others: str = "") -> Table:
    """The first table in one of the layouts. `others` says what else the file could have been."""
    table = Table(*next(_headed(content, source, layouts, others, [])))
    table.refuse_near_misses()
    return table


def read_sheets(
    content: bytes, source: str, layouts: Sequence[Layout], others: str = ""
) -> tuple[list[Table], list[Skipped]]:
    """A table from each sheet that has one. Columns that are not known are the caller's affair."""
    skipped: list[Skipped] = []
    return [Table(*each) for each in _headed(content, source, layouts, others, skipped)], skipped


def read_tables(
    content: bytes, source: str, layouts: Sequence[Layout], others: str
) -> tuple[list[Table], list[Skipped]]:
    """Tables that stand one below the other, or on sheets of their own."""
    tables, skipped = [], list[Skipped]()
    for sheet, layout, header, body in _headed(content, source, layouts, others, skipped):
        rows: list[Cells] = []
        for row in body:
            if (following := _layout_of(row, layouts)) is None:
                rows.append(row)
                if len(rows) > limits.VEHICLES + HEADER_WITHIN_ROWS:
                    cause = f"more than the limit of {limits.VEHICLES:,} vehicles"
                    raise InputError(f"{sheet.source}: row {row[0]}: {cause}")
                continue
            # A row without figures above a header is that table's title.
            while rows and not _has_figures(rows[-1]):
                rows.pop()
            tables.append(Table(sheet, layout, header, rows))
            layout, header, rows = following, row, []
        tables.append(Table(sheet, layout, header, rows))
    for table in tables:
        table.refuse_near_misses()
    return tables, skipped


def _layout_of(row: Cells, layouts: Sequence[Layout]) -> Layout | None:
    """Of those that the row could head, the one that knows most of its cells."""
    fitting = (layout for layout in layouts if not layout.missing(row[1]))
    return max(fitting, key=lambda x: sum(1 + y.firm for y in x.matches(row[1])), default=None)


def _headed(
    content: bytes, source: str, layouts: Sequence[Layout], others: str, skipped: list[Skipped]
) -> Iterator[tuple[Sheet, Layout, Cells, Iterator[Cells]]]:
    """Each sheet, or the first choice of separator, in which a header is found."""
    expected = "; ".join(
        f"{each.title} ({', '.join(map(_briefly, each.required))})" for each in layouts
    )
    unknown = f"no header row is recognised. Expected {expected}{others}"
    misses, any_found = [(0, f"{source}: {unknown}")], False
    for sheet in candidates(content, source):
        if sheet.rows is None:
            skipped.append(Skipped(sheet.title, ""))
            continue
        body, near = _with_units(within_limits(sheet.rows, sheet.source)), []
        columns, above = set[str](), set[str]()
        for header in islice(body, HEADER_WITHIN_ROWS):
            if layout := _layout_of(header, layouts):
                any_found = True
                yield sheet, layout, header, body
                if sheet.separator:
                    return
                break
            columns |= above if _has_figures(header) else set()
            matches = (x for each in layouts for x in each.matches(header[1]) if x.firm)
            above = set() if _has_figures(header) else {match.column for match in matches}
            for layout in layouts:
                missing = layout.missing(header[1])
                cause = f"{layout.title} needs a column {_briefly(missing[0])}"
                cause += strangers_among(layout, header[1])
                found = len(layout.required) - len(missing)
                near.append((found, f"{sheet.source}: row {header[0]}: {cause}"))
        else:
            if near and not sheet.separator:
                blind = (0, f"{sheet.source}: {unknown}")
                fault = max(blind, *near, key=itemgetter(0))[1]
                skipped.append(Skipped(sheet.title, fault, frozenset(columns)))
            misses += near
    if not any_found:
        raise InputError(max(misses, key=itemgetter(0))[1])


def _briefly(choices: str) -> str:
    return " or ".join(choices.split(" or ")[:2])


def _has_figures(row: Cells) -> bool:
    return any(re.match(r"[-+]?[0-9]", str(cell)) for cell in row[1])


def _with_units(rows: Iterator[Cells]) -> Iterator[Cells]:
    """A row of units becomes part of the headings above it."""
    above = next(rows, None)
    if above is None:
        return
    for row in rows:
        if _has_figures(above) or not all(x in BLANKS or unit_in(x) for x in row[1]):
            yield above
            above = row
        else:
            pairs = zip_longest(above[1], row[1], fillvalue="")
            above = above[0], [x if unit in BLANKS else f"{x} ({unit})" for x, unit in pairs]
    yield above
