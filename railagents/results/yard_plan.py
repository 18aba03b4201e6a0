"""`plan.csv`: a row for each wagon, in order of arrival."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.cells import as_text
from railagents.readers.headers import read_table
from railagents.readers.layouts import Layout
from railagents.readers.tables import Row, Table
from railagents.readers.text import quoted, read_bytes
from railagents.readers.wagon_lists import WAGON_LIST
from yard.plan import Plan, Wagon, code_of, tracks_of

_HEADINGS = {**WAGON_LIST.headings, "bits": "bitstring", "tracks": "sorting tracks"}
_WHOLE = Layout("a plan", _HEADINGS, required=("wagon", "train", "group", "bits or tracks"))
_ROUTES = Layout("a plan", _HEADINGS, required=("wagon", "bits or tracks"))


def write_plan(path: Path, plan: Plan) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(_HEADINGS)
        for row in rows_of(plan):
            names, tracks = map(as_text, (row["wagon"], row["train"])), map(str, row["tracks"])
            writer.writerow((*names, row["group"], row["bits"], " ".join(tracks)))


def rows_of(plan: Plan) -> list[dict[str, Any]]:
    """The plan for Python users: as in `plan.csv`, with `tracks` a list."""
    return [
        {**wagon._asdict(), "bits": f"{code:0{plan.steps}b}", "tracks": list(tracks_of(code))}
        for wagon, code in zip(plan.wagons, plan.codes, strict=True)
    ]


def read_plan(path: Path, arriving: Sequence[Wagon] | None = None) -> Plan:
    """The rows are taken for the order of arrival, unless the `arriving` wagons are given."""
    table = read_table(read_bytes(path), str(path), [_WHOLE if arriving is None else _ROUTES])
    rows = _rows_by_wagon(table)
    if arriving is None:
        arriving = [Wagon(name, _name(row, "train"), _group(row)) for name, row in rows.items()]
    # A plan may take more tracks than counting foretold when it was let in under PLAN_BITS.
    codes, most_tracks = [], min(3 * limits.PLAN_BITS // max(len(rows), 1), limits.YARD_WAGONS)
    for wagon in arriving:
        if (row := rows.pop(wagon.wagon, None)) is None:
            raise InputError(f"{path}: has no row for the wagon {quoted(wagon.wagon)}")
        if row.text("train") and _name(row, "train") != wagon.train:
            raise row.refuse("train", f"the wagon list has {quoted(wagon.train)}")
        if row.text("group") and _group(row) != wagon.group:
            raise row.refuse("group", f"the wagon list has {wagon.group}")
        codes.append(_code(row, most_tracks))
    for name, row in rows.items():
        raise row.refuse("wagon", f"{quoted(name)} is not in the wagon list")
    return Plan(tuple(arriving), tuple(codes))


def _rows_by_wagon(table: Table) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for row in table.rows:
        name = _name(row, "wagon")
        if rows.setdefault(name, row) is not row:
            raise row.refuse("wagon", f"{quoted(name)} is already in row {rows[name].index}")
    return rows


def _name(row: Row, column: str) -> str:
    if not row.text(column):
        raise row.refuse(column, "is empty")
    return row.name(column)


def _group(row: Row) -> int:
    group = row.number("group")
    if group != int(group):
        raise row.refuse("group", f"must be a whole number, not {quoted(row.text('group'))}")
    return int(group)


def _code(row: Row, most_tracks: int) -> int:
    """A spreadsheet drops the leading zeros of `bits`, and that does no harm."""
    bits, tracks = row.text("bits"), row.text("tracks")
    if not re.fullmatch("[01]*", bits) or len(bits) > most_tracks:
        cause = f"must be ones and zeros, up to {most_tracks:,} of them"
        raise row.refuse("bits", f"{cause}, not {quoted(bits)}")
    code = int(bits or "0", 2)
    if not tracks:
        return code
    # "1,2" is left alone: a spreadsheet may have made it of the number 1.2.
    words = re.split(r"[,;]? +", tracks)
    route = [int(word) for word in words if re.fullmatch("[0-9]{1,9}", word)]
    if len(route) < len(words) or not all(1 <= track <= most_tracks for track in route):
        cause = f"must be track numbers from 1 to {most_tracks:,}, with spaces between"
        raise row.refuse("tracks", f"{cause}, not {quoted(tracks)}")
    if route != sorted(set(route)):
        cause = "must ascend, since each track is pulled once and in turn"
        raise row.refuse("tracks", f"{cause}, not {quoted(tracks)}")
    if bits and code != code_of(route):
        raise row.refuse("tracks", f"{quoted(tracks)} disagrees with the bits {quoted(bits)}")
    return code_of(route)
