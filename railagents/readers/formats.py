"""Tells a file's format from its content, and hands it to its reader."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from railagents.errors import InputError
from railagents.readers import (
    altrios_stock,
    dordal,
    koteski,
    railtoolkit,
    surveys,
    ttobench,
    wagon_lists,
)
from railagents.readers.documents import Keyed, parse_document
from railagents.readers.headers import Skipped, read_sheets, read_tables
from railagents.readers.markup import Element, declared_encoding, parse_xml
from railagents.readers.reading import Placed, Reading
from railagents.readers.sections import SECTIONS
from railagents.readers.text import decode, quoted, read_bytes, suggestion
from railagents.readers.workbooks import is_workbook

_LINES = "viaFerrea XML, a TTOBench track, a railtoolkit running path or a scenario"
_CONSISTS = "composicao XML, a TTOBench train, railtoolkit or ALTRIOS stock, or a scenario"
_OWN_CONSIST = ("locomotives", "vehicles", "wagons", "kinematic", "electric", "tabulated")
# A table's title may hold a colon too, so only the keys of the known formats mark YAML.
_KEYS: tuple[str, ...] = (
    "schema",
    "paths",
    "format",
    "consists",
    "yard",
    "length_m",
    "speed_limits",
)
_KEYS += (*_OWN_CONSIST, *altrios_stock.KEYS)
_DOCUMENT = re.compile(rf"""^ *\{{|^%YAML|^["']?({"|".join(_KEYS)})["']? *:|^line: *$""", re.M)


def read_line(path: Path, wanted: str | None = None) -> Reading:
    source, content = str(path), _parsed(path)
    if isinstance(content, bytes):
        return _tabled_line(content, source, wanted)
    if isinstance(content, Element):
        if content.named("viaFerrea"):
            return koteski.line(content)
    elif railtoolkit.is_path(content):
        return railtoolkit.line(content, source, wanted)
    elif ttobench.is_track(content):
        return ttobench.track(content, source)
    elif "line" in content or "speed_limits" in content:
        return own_part(content.get("line", content), source)
    raise InputError(f"{source}: holds no line. Expected a table, {_LINES}")


def read_consist(path: Path, wanted: str | None = None) -> Reading:
    source, content = str(path), _parsed(path)
    if isinstance(content, bytes):
        tables, skipped = read_tables(content, source, dordal.STOCK, f"; {_CONSISTS}")
        return _noting(dordal.consist(tables), skipped)
    if isinstance(content, Element):
        if content.named("composicao"):
            return koteski.consist(content)
    elif railtoolkit.is_stock(content):
        return railtoolkit.consist([(content, source, wanted, 1)])
    elif ttobench.is_train(content):
        return ttobench.train(content, source)
    elif altrios_stock.is_stock(content):
        return altrios_stock.consist(content, source)
    elif isinstance(consists := content.get("consists"), dict) and consists:
        if wanted is None and len(consists) > 1:
            near = suggestion("", consists, listed=True)
            raise InputError(f"{source}: has {len(consists)} consists; name one with id{near}")
        if wanted is not None and wanted not in consists:
            near = suggestion(wanted, consists, listed=True)
            raise InputError(f"{source}: no consist is called {quoted(wanted)}{near}")
        return own_part(consists[next(iter(consists)) if wanted is None else wanted], source)
    elif not content.keys().isdisjoint(_OWN_CONSIST):
        return own_part(content, source)
    raise InputError(f"{source}: holds no consist. Expected a table, {_CONSISTS}")


def read_wagons(path: Path) -> Reading:
    tables, skipped = read_sheets(read_bytes(path), str(path), [wagon_lists.WAGON_LIST])
    tables[0].refuse_near_misses()
    skipped += [Skipped(table.title, "another list") for table in tables[1:]]
    return _noting(wagon_lists.wagons(tables[0]), skipped)


def _tabled_line(content: bytes, source: str, wanted: str | None) -> Reading:
    tables, skipped = read_sheets(content, source, (SECTIONS, dordal.POINTS), f"; {_LINES}")
    if wanted is not None and is_workbook(content):
        titles = [table.title for table in tables]
        if wanted not in titles:
            near = suggestion(wanted, titles, listed=True)
            raise InputError(f"{source}: no sheet with a table is called {quoted(wanted)}{near}")
        skipped += [Skipped(title, "not chosen") for title in titles if title != wanted]
        tables = [tables[titles.index(wanted)]]
    elif lost := [x.fault for x in skipped if surveys.would_matter(x)]:
        raise InputError(lost[0])
    if all(table.layout is SECTIONS for table in tables):
        return _noting(surveys.line(tables, source), skipped)
    if len(tables) > 1:
        cause = "a table of 20 m points is a whole line; hide the other sheets, or choose with id"
        raise InputError(f"{source}: {cause}")
    tables[0].refuse_near_misses()
    return _noting(dordal.line(tables[0]), skipped)


def kind_of(path: Path) -> str:
    """Whether a file is a "scenario", a "consist" or "wagons". Empty for anything else."""
    with suppress(InputError):
        content = _parsed(path)
        if isinstance(content, Element):
            return "consist" if content.named("composicao") else ""
        if isinstance(content, bytes):
            layouts = (wagon_lists.WAGON_LIST, *dordal.STOCK)
            [table, *_], _ = read_sheets(content, str(path), layouts)
            return "wagons" if table.layout is wagon_lists.WAGON_LIST else "consist"
        if any(
            x(content) for x in (railtoolkit.is_stock, ttobench.is_train, altrios_stock.is_stock)
        ):
            return "consist"
        has_parts = not content.keys().isdisjoint(("line", "lines", "consists"))
        if "yard" in content or ("trains" in content and has_parts):
            return "scenario"
        if not content.keys().isdisjoint(("consists", *_OWN_CONSIST)) and "line" not in content:
            return "consist"
    return ""


def is_rolling_stock(path: Path) -> bool:
    return isinstance(content := _parsed(path), dict) and railtoolkit.is_stock(content)


def read_formation(files: tuple[tuple[Path, str | None, int], ...]) -> Reading:
    """One train of railtoolkit's files, each with the id that is wanted of it and a count."""
    documents = {path: _parsed(path) for path, _, _ in files}
    return railtoolkit.consist([(documents[path], str(path), x, count) for path, x, count in files])


def _noting(reading: Reading, skipped: list[Skipped]) -> Reading:
    return Reading(reading.data, reading.notes + [sheet.note for sheet in skipped])


def _parsed(path: Path) -> bytes | Element | dict[str, Any]:
    """The bytes of a table, the root of XML, or the keys of YAML or JSON."""
    source, content = str(path), read_bytes(path)
    if is_workbook(content):
        return content
    text = decode(content, source, declared_encoding(content))
    if re.match(r"\s*<", text):
        return parse_xml(text, source)
    if not _DOCUMENT.search(text):
        return content
    document = parse_document(text, source)
    return document if isinstance(document, dict) else {}


def own_part(part: Any, source: str) -> Reading:
    """A line or consist written as in a scenario."""
    if not isinstance(part, Keyed):
        raise InputError(f"{source}: a line or consist must be keys and values")
    if "file" in part:
        cause = f"only names another file; give {quoted(part['file'])} in its place"
        raise InputError(f"{source}:{part.lines['file']}: {cause}")

    def placed(value: Any) -> Any:
        if isinstance(value, Keyed):
            where = f"{source}:{min(value.lines.values(), default=1)}"
            return Placed(where, **{key: placed(item) for key, item in value.items()})
        return [placed(item) for item in value] if isinstance(value, list) else value

    return Reading(placed(part))
