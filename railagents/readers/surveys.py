"""A line from its survey: one table, or a sheet each for profile, curves, loops and stations."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from railagents.errors import InputError
from railagents.readers import notations
from railagents.readers.headers import Skipped
from railagents.readers.loop_marks import marked_loops
from railagents.readers.reading import Change, Placed, Reading, line_from, moved_to_zero, name_loops
from railagents.readers.sections import (
    GRADIENT,
    HEIGHT,
    PROFILE,
    RADIUS,
    SAME_PLACE_M,
    SPEED,
    Sections,
    Stretch,
)
from railagents.readers.tables import BLANKS, Row, Table
from railagents.readers.text import quoted
from railagents.readers.units import folded, tidy

_KINDS = {"loop": "loop|siding|desvio", "station": "station|stops|platform|estac"}
_PROFILE_TITLES = "profil|perfil|grad|curv|speed|elevation|height|alignment"
# Heights and gradients agree where they differ by no more than their rounding.
_AGREE_M, _AGREE_PERCENT = 0.5, 0.05

Value = tuple[Row, float, float, float]
"""A row, where it begins and ends on the line, and what it holds there."""


def would_matter(sheet: Skipped) -> bool:
    """By its name or its headings, a sheet that holds no table that can be read should have."""
    return bool(sheet.fault) and (
        _is_about_the_line(sheet.title) or not sheet.columns.isdisjoint(PROFILE)
    )


def _is_about_the_line(title: str) -> bool:
    return bool(re.search("|".join((*_KINDS.values(), _PROFILE_TITLES)), folded(title)))


def _kind(table: Table) -> str:
    """What a sheet is a list of, by its name or else by its columns."""
    if not table.columns.keys().isdisjoint((GRADIENT, RADIUS)):
        return ""
    named = [kind for kind, words in _KINDS.items() if re.search(words, folded(table.title))]
    if named or not table.columns.keys().isdisjoint(PROFILE):
        return next(iter(named), "")
    return next((kind for kind in _KINDS if kind in table.columns), "")


def line(tables: Sequence[Table], source: str) -> Reading:
    kinds = [_kind(table) if len(tables) > 1 else "" for table in tables]
    lists, profiles, notes = [], [], []
    for table, kind in zip(tables, kinds, strict=True):
        wanted = len(tables) == 1 or kind or not table.columns.keys().isdisjoint(PROFILE)
        if not wanted and _is_about_the_line(table.title):
            raise InputError(f"{table.place}: no column says what its name does{table.strangers}")
        if not wanted or (len(tables) > 1 and not table.rows):
            notes.append(f"the sheet {quoted(table.title)} is skipped")
        elif kind:
            lists.append((kind, Sections(table, kind)))
        else:
            profiles.append(Sections(table, ""))
    if not profiles:
        raise InputError(f"{source}: no sheet gives the line's speed limits, gradients or heights")
    survey = _Survey(profiles, lists)
    return Reading(survey.line(source), survey.notes + notes)


class _Survey:
    """The table with the gradients, or else the speeds, says where the line begins and ends."""

    def __init__(self, profiles: list[Sections], lists: list[tuple[str, Sections]]) -> None:
        self.profiles, self.lists = profiles, lists
        self.every = [*profiles, *(each for _, each in lists)]
        given = {x for each in self.every for x in each.table.columns}
        for each in self.every:
            if all(x.notation.startswith("km") for x in self.every):
                each.assume_metric()
        for each in profiles:
            each.refuse_what_would_matter(given)
        for kind, each in lists:
            each.table.refuse_near_misses(set(each.table.layout.headings) - {f"{kind}_kmh"})
        self.giving = {column: self._giving(column) for column in PROFILE}
        leading = (each for x in (GRADIENT, HEIGHT, SPEED) for each in self.giving[x])
        self.main = main = next(leading, profiles[0])
        for above, below in pairwise(main.stretches):
            if above.to_m != below.from_m:
                raise main.mismatch(above, below)
        self.start_m, last = main.stretches[0].from_m, main.stretches[-1]
        self.length_m = self.at(last.to_m if math.isfinite(last.to_m) else last.from_m)
        self.notes = moved_to_zero(self.start_m)
        if main.way < 0:
            self.notes.append(
                "its chainage descends; the line runs in the order of its rows, and a row holds "
                "as far as the next" + (", rising that way" if self.giving[GRADIENT] else "")
            )

    def _giving(self, column: str) -> list[Sections]:
        """Only speed limits add up, where all but one sheet give them for stated stretches."""
        found = sorted((x for x in self.profiles if x.has(column)), key=lambda x: x.has_ends)
        if len(found) > 1 and not (column == SPEED and found[1].has_ends):
            first, second = (each.table for each in found[:2])
            cause = f"gives {column}, and so does the sheet {quoted(first.title)}"
            raise InputError(f"{second.place}: {cause}. Hide one, or choose one with id")
        return found

    def at(self, chainage_m: float) -> float:
        return round(self.main.way * (chainage_m - self.start_m), 6) + 0.0

    def span(self, stretch: Stretch) -> tuple[float, float]:
        low, high = sorted((self.at(stretch.from_m), self.at(stretch.to_m)))
        return low, high

    def line(self, source: str) -> Placed:
        profile = self._speeds(), self._gradients(), self._curves()
        data = line_from(source, self.length_m or None, *profile)
        data["loops"] = self._loops()
        data["stations"] = list(self._stations(data["loops"]))
        main = self.main
        if self.start_m or main.way < 0 or main.notation != "km":
            keys = {"start_m": self.start_m, "descending": main.way < 0, "notation": main.notation}
            data["chainage"] = Placed(main.table.place, **keys)
        self._note_the_last_row()
        for each in self.every:
            sheet = f"sheet {quoted(each.table.title)}: " if len(self.every) > 1 else ""
            self.notes += [sheet + note for note in (*each.table.notes, *each.notes)]
        return data

    def _note_the_last_row(self) -> None:
        rows = [each.row for each in self.main.stretches[-2:]]
        if math.isinf(self.main.stretches[-1].to_m) and any(
            rows[-1].text(x) not in (*BLANKS, rows[0].text(x)) for x in (SPEED, GRADIENT, RADIUS)
        ):
            self.main.notes.append(f"row {rows[-1].index}, the last, is read as the line's end")

    def _values(
        self, sections: Sections, column: str, read: Callable[[Row], float | None], holds: bool
    ) -> list[Value]:
        """In the order of the line. With `holds`, an empty cell leaves the value as it was."""
        values: list[Value] = []
        before, stated_at = None, None
        for stretch in sections.stretches:
            row, ended = stretch.row, math.isinf(stretch.to_m)
            value = None if ended and row.text(column) in BLANKS else read(row)
            if stated_at == stretch.from_m and value not in (None, before):
                raise row.refuse(column, "differs from the row above, which is at the same place")
            if value is not None:
                before, stated_at = value, stretch.from_m
            elif holds or stated_at == stretch.from_m:
                value = before
            if value is not None:
                values.append((row, *self.span(stretch), value))
        return values if sections.way == self.main.way else values[::-1]

    def _steps(self, layers: list[list[Value]]) -> Iterator[tuple[float, Value | None]]:
        """From each place where something changes, the least value that a layer has there."""
        edges = {max(edge, 0.0) for layer in layers for each in layer for edge in each[1:3]}
        starts = [[each[1] for each in layer] for layer in layers]
        for at_m in sorted(edges - {math.inf} | {0.0}):
            last = (x[bisect_right(y, at_m) - 1] for x, y in zip(layers, starts, strict=True) if x)
            found = min((x for x in last if x[1] <= at_m < x[2]), key=lambda x: x[3], default=None)
            if found or at_m < self.length_m - SAME_PLACE_M:
                yield at_m, found

    def _changes(self, layers: list[list[Value]], missing: str = "") -> list[Change]:
        """Where no row holds the value is 0, unless `missing` names what there must be."""
        changes = []
        for at_m, found in self._steps(layers) if any(layers) else ():
            if found is None and missing:
                row = next(layer for layer in layers if layer)[0][0]
                cause = f"gives no {missing} at {self.start_m + self.main.way * at_m:,.12g} m"
                raise InputError(f"{row.table.source}: {cause}")
            changes.append((found[0].place, at_m, found[3]) if found else ("", at_m, 0.0))
        return changes

    def _speeds(self) -> list[Change]:
        layers = [
            self._values(x, SPEED, _optional(SPEED), x is self.main or not x.has_ends)
            for x in self.giving[SPEED]
        ]
        if len(layers) > 1:
            self.notes.append("where two sheets give a speed limit, the lower holds")
        return self._changes(layers, "speed limit")

    def _curves(self) -> list[Change]:
        """An empty radius is straight track, unless the table has another way to say so."""
        for sections in self.giving[RADIUS]:
            rows = [each.row for each in sections.stretches if math.isfinite(each.to_m)]
            radii = [notations.radius_m(row) for row in rows]
            holds = 0 in radii
            for row, (before, radius_m) in zip(rows[1:], pairwise(radii), strict=True):
                if before and radius_m is None:
                    meaning = "the curve above it going on" if holds else "straight track"
                    note = f"an empty radius, as in row {row.index}, is read as {meaning}"
                    sections.notes.append(note)
                    break
            return self._changes([self._values(sections, RADIUS, notations.radius_m, holds)])
        return []

    def _gradients(self) -> list[Change]:
        heights = self._heights()
        for sections in self.giving[GRADIENT]:
            stated = self._values(sections, GRADIENT, notations.gradient_percent, holds=True)
            rows = [each.row for each in sections.stretches]
            empty = [row for row in rows if not (row.text(GRADIENT) or row.text("sense"))]
            if len(heights) > 1:
                return self._agreeing(sections, stated, heights)
            if empty == rows[:1] and len(rows) > 2 and not sections.has_ends:
                cause = (
                    "is empty, and the last row's is not: give each the gradient that begins there"
                )
                raise rows[0].refuse(GRADIENT, cause)
            if empty := [row for row in empty if row is not rows[-1] or sections.has_ends]:
                note = f"as in row {empty[0].index}, leaves the gradient as it was"
                sections.notes.append(f"an empty gradient, {note}")
            return self._changes([stated])
        for (row, at_m, _), end_m in zip(
            heights[:1] + heights[-1:], (0, self.length_m), strict=False
        ):
            if abs(at_m - end_m) > SAME_PLACE_M:
                cause = f"the heights stop {abs(at_m - end_m):,.0f} m short of the line's end"
                raise row.refuse(HEIGHT, f"{cause}; give the height there too")
        return [
            (row.place, from_m, round(100 * (higher - lower) / (to_m - from_m), 9) + 0.0)
            for (row, from_m, lower), (_, to_m, higher) in pairwise(heights)
        ]

    def _heights(self) -> list[tuple[Row, float, float]]:
        found: dict[float, tuple[Row, float, float]] = {}
        for row, from_m, to_m in (x for each in self.giving[HEIGHT] for x in each.stretches):
            for column, at_m in ((HEIGHT, self.at(from_m)), ("end_height_m", self.at(to_m))):
                if (height_m := _optional(column)(row)) is not None and math.isfinite(at_m):
                    if abs(found.get(at_m, (row, at_m, height_m))[2] - height_m) > _AGREE_M:
                        raise row.refuse(column, "differs from another height at the same place")
                    found[at_m] = row, at_m, height_m
        return [found[at_m] for at_m in sorted(found)]

    def _agreeing(
        self, sections: Sections, stated: list[Value], heights: list[tuple[Row, float, float]]
    ) -> list[Change]:
        """The heights tell whether a gradient begins or ends at its row, and which way it rises."""
        spans = [self.span(each) for each in sections.stretches]
        ends = {
            each.row.index: span for each, span in zip(sections.stretches[1:], spans, strict=False)
        }
        behind = [(x[0], *ends[x[0].index], x[3]) for x in stated if x[0].index in ends]
        at_m, height_m = np.array([each[1:] for each in heights]).T
        misfits = []
        for values, sign in ((stated, 1), (stated, -1), (behind, 1), (behind, -1)):
            changes = [(place, x, sign * y) for place, x, y in self._changes([values])]
            edges = np.array([*(x for _, x, _ in changes), max(at_m[-1], self.length_m) + 1])
            rise_m = np.cumsum([0, *np.diff(edges) * [y / 100 for *_, y in changes]])
            off_m = np.diff(np.interp(at_m, edges, rise_m) - height_m)
            wrong = np.flatnonzero(abs(off_m) > _AGREE_M + np.diff(at_m) * _AGREE_PERCENT / 100)
            if not len(wrong):
                way = "" if sign > 0 else " with the other sign"
                where = "" if values is stated else ", each ending at its row"
                self.notes.append(f"the gradients are read{way}{where}, which the heights bear out")
                return changes
            misfits.append((heights[wrong[0] + 1][0], off_m[wrong[0]]))
        row, off = misfits[0]
        cause = f"is {abs(off):.1f} m off what the gradients give; keep the column that is right"
        raise row.refuse(HEIGHT, cause)

    def _loops(self) -> list[Placed]:
        found = [x for each in self.profiles for x in marked_loops(each)]
        for each in (each for kind, each in self.lists if kind == "loop"):
            found += marked_loops(each, listed=each.has_ends)
        for kind, each in self.lists:
            if kind == "station" and each.has("loop") and not found:
                cause = "a list of stations does not say where its loops begin and end"
                raise InputError(f"{each.table.place}: {cause}; give them a sheet named Loops")
        loops = []
        for name, kmh, stretch in found:
            from_m, to_m = self.span(stretch)
            loops.append(Placed(stretch.row.place, name=name, from_m=from_m, to_m=to_m, kmh=kmh))
        name_loops([loop for loop in loops if not loop["name"]])
        return loops

    def _stations(self, loops: list[Placed]) -> Iterator[Placed]:
        """A train that stopped at a loop's turnout would block both of its tracks."""
        lists = [each for kind, each in self.lists if kind == "station"]
        starts, ends = ({loop[key]: loop for loop in loops} for key in ("from_m", "to_m"))
        for each in (*self.profiles, *lists):
            for stretch in each.stretches:
                row, at_m = stretch.row, self.at(stretch.from_m)
                if row.text("station") in BLANKS:
                    continue
                name, loop = row.name("station"), starts.get(at_m)
                loop = loop or (ends.get(at_m) if row.text("loop") not in BLANKS else None)
                if each in lists and (row.text("to_m") or row.text("length_m")) not in BLANKS:
                    from_m, to_m = self.span(stretch)
                    yield Placed(row.place, name=name, from_m=from_m, to_m=to_m)
                    continue
                if loop and 0 < at_m < self.length_m:
                    at_m = tidy((loop["from_m"] + loop["to_m"]) / 2)
                    each.notes.append(f"the station {quoted(name)} is put midway along its loop")
                yield Placed(row.place, name=name, at_m=at_m)


def _optional(column: str) -> Callable[[Row], float | None]:
    return lambda row: None if row.text(column) in BLANKS else row.optional(column)
