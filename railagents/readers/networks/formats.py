"""Tells a network's files apart by their content, and hands them to their reader."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from railagents.errors import InputError
from railagents.readers.documents import parse_document
from railagents.readers.formats import own_part
from railagents.readers.headers import read_table
from railagents.readers.markup import declared_encoding
from railagents.readers.networks import altrios, railjson
from railagents.readers.networks.between import between
from railagents.readers.networks.lines import network
from railagents.readers.networks.osm import plan as osm
from railagents.readers.networks.osm.extract import holds_map
from railagents.readers.networks.track_plan import TrackPlan
from railagents.readers.reading import Placed, Reading
from railagents.readers.text import decode, read_bytes
from railagents.readers.workbooks import is_workbook

_OWN = re.compile(r"""^["']?lines["']? *:|\A\s*\{.*"lines" *:""", re.M | re.S)


class Part(NamedTuple):
    """What to take from a network's file. All of it, if they are empty."""

    modes: tuple[str, ...] = ()
    between: tuple[str, ...] = ()


WHOLE = Part()


def _text(path: Path) -> str:
    content = read_bytes(path)
    return "" if is_workbook(content) else decode(content, str(path), declared_encoding(content))


def holds_network(path: Path) -> bool:
    if holds_map(path):
        return True
    text = _text(path)
    return railjson.is_network(text) or altrios.is_network(text) or bool(_OWN.search(text))


def read_network(path: Path, locations: Sequence[Path] = (), part: Part = WHOLE) -> Reading:
    """`lines`, `crossings` and, from another tool's file, `sections`."""
    source, is_map = str(path), holds_map(path)
    text = "" if is_map else _text(path)
    if part.modes and not is_map:
        raise InputError(f"{path}: is no map, so it has no modes to choose from")

    def taken(plan: TrackPlan) -> Reading:
        return network(between(plan, part.between) if part.between else plan)

    if altrios.is_network(text):
        tables = [read_table(read_bytes(x), str(x), [altrios.LOCATIONS]) for x in locations]
        return taken(altrios.track_plan(text, source, tables))
    if locations:
        raise InputError(f"{locations[0]}: holds no network, and only ALTRIOS's need another file")
    if is_map:
        return taken(osm.track_plan(path, part.modes))
    if railjson.is_network(text):
        return taken(railjson.track_plan(text, source))
    if part.between:
        raise InputError(f"{path}: is a scenario, whose lines cannot be cut down between stations")
    document = parse_document(text, source)
    keys = document if isinstance(document, dict) else {}
    lines, crossings = keys.get("lines"), keys.get("crossings") or []
    listed = lines if isinstance(lines, list) else [lines]
    if not isinstance(crossings, list):
        raise InputError(f"{source}: crossings: must be a list")
    return Reading(
        Placed(source, lines=[own_part(x, source).data for x in listed], crossings=crossings)
    )
