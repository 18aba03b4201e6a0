"""From other tools' files to a scenario that names none of them."""

import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from railagents.errors import InputError
from railagents.readers.documents import Bare, dump_yaml, parse_document, typed
from railagents.readers.networks.formats import WHOLE, Part, holds_network
from railagents.readers.networks.osm.extract import holds_map
from railagents.readers.reading import Placed
from railagents.readers.text import decode, read_bytes, shown
from railagents.readers.timetables.call_lists import as_csv
from railagents.readers.timetables.formats import holds_timetable, read_timetable
from railagents.readers.timetables.model import Choice
from railagents.readers.validation import Fault, place
from railagents.scenario.coordinates import has_geometry
from railagents.scenario.files import NamedFiles
from railagents.scenario.infrastructure import Infrastructure
from railagents.scenario.loading import load_read
from railagents.scenario.model import Scenario
from railagents.scenario.sample_train import sample_train
from railagents.scenario.timetable_import import with_timetable
from railagents.scenario.train_files import station_names

_NO_CHOICE = Choice()
_NO_TIMETABLE = "holds no timetable, so --date, --routes, --between and the like do not apply"
_NO_NETWORK = "holds no network, so --modes and --between STATION STATION do not apply"
_LENGTH_M = 100
_CONSIST = {"kinematic": {"length_m": _LENGTH_M, "accel_ms2": 0.6, "brake_ms2": 0.6}}


class Imported(NamedTuple):
    data: dict[str, Any]
    """The keys to write. With a table, `trains` holds those that stand beside its file."""
    scenario: Scenario
    table: bytes = b""
    """A timetable, as CSV."""


def imported(files: Sequence[Path], choice: Choice = _NO_CHOICE, part: Part = WHOLE) -> Imported:
    timetables = [file for file in files if holds_timetable(file)]
    if len(timetables) > 1:
        cause = "is a second timetable; import one, and name the other under trains"
        raise InputError(f"{timetables[1]}: {cause}")
    if timetables:
        return _with_trains(timetables[0], choice, [x for x in files if x not in timetables], part)
    if choice != _NO_CHOICE and all(map(holds_map, files)):
        raise InputError(f"{files[0]}: {_NO_TIMETABLE}")
    data = _named_after(files[0]) | _read(files, part)
    if choice != _NO_CHOICE:
        raise InputError(f"{files[0]}: {_NO_TIMETABLE}")
    if not data.get("consists"):
        data["consists"] = {"unit": _CONSIST}
    read = Infrastructure.of(data, str(files[0]))
    if not data.get("trains"):
        data["trains"] = [_sample(read, next(iter(data["consists"])), str(files[0]), part.between)]
    if has_geometry(data):
        # What a person edits first should not follow thousands of tracks.
        data = {key: data[key] for key in sorted(data, key=lambda x: x in ("lines", "crossings"))}
    return Imported(data, load_read(data | {key: x for key, x in read if x}, str(files[0])))


def _with_trains(file: Path, choice: Choice, lines: Sequence[Path], part: Part) -> Imported:
    """Without `lines`, they are inferred."""
    if part != WHOLE and not lines:
        raise InputError(f"{file}: {_NO_NETWORK}")
    own = ((part == WHOLE and _own_scenario(lines)) or _read(lines, part)) if lines else {}
    timetable = read_timetable(file, choice._replace(stations=station_names(own)))
    data = _named_after(file) | with_timetable(timetable, own)

    def loaded() -> Scenario:
        trains = [Placed(x.place, **data["trains"] | x.as_train()) for x in timetable.trips]
        return load_read(data | {"trains": trains}, str(lines[0]) if lines else timetable.source)

    try:
        scenario = loaded()
    except InputError as error:
        is_guessed = timetable.is_feed or choice.turn_back_s is not None
        if not (is_guessed and any("forms" in trip.keys for trip in timetable.trips)):
            raise
        timetable.unform(f"the lines do not let them turn ({error})")
        data["notes"].append(timetable.notes[-1])
        scenario = loaded()
    text = as_csv(timetable.trips)
    # Excel takes a file for UTF-8 only if it has the mark.
    return Imported(data, scenario, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _named_after(file: Path) -> dict[str, Any]:
    stem = file.absolute().stem
    return {
        "format": 1,
        "name": shown(re.sub(r"\.(osm|overpass)$", "", stem).strip() or "scenario"),
    }


def _own_scenario(files: Sequence[Path]) -> dict[str, Any] | None:
    """All of a scenario but its trains, and what happens to them."""
    if holds_map(files[0]):
        return None
    content, source = read_bytes(files[0]), str(files[0])
    if len(files) > 1 or not re.search(rb"^(\xef\xbb\xbf)?lines? *:", content, re.MULTILINE):
        return None
    if not isinstance(data := parse_document(decode(content, source), source), dict):
        return None
    for key in ("format", "name", "trains", "events"):
        data.pop(key, None)
    named = NamedFiles(lambda name, _: files[0].parent / name, lambda x: place(source, data, x))
    named.include(data)
    notes = data["notes"] if isinstance(data.get("notes"), list) else []
    return data | {"notes": [*notes, *named.notes]}


def _read(files: Sequence[Path], part: Part) -> Any:
    """A scenario's keys, as far as the files give them, with `notes`."""
    names = [str(file) for file in files]
    one_line = len(files) == 1 and not holds_network(files[0])
    data: dict[str, Any] = {"line": {"file": names[0]}} if one_line else {"lines": {"file": names}}
    if part != WHOLE:
        if not any(map(holds_network, files)):
            raise InputError(f"{files[0]}: {_NO_NETWORK}")
        data["lines"] |= part._asdict()
    named = NamedFiles(lambda name, _: Path(name), lambda _: names[0])
    named.include(data)
    return {"notes": named.notes} | data if named.notes else data


def _sample(
    read: Infrastructure, consist: str, source: str, between: Sequence[str]
) -> dict[str, Any]:
    if read.line and not read.line.tracks:
        return {"name": "sample", "consist": consist}
    try:
        return sample_train(read.network, consist, _LENGTH_M, between)
    except Fault as fault:
        raise InputError(f"{source}: between: {fault}") from None


def _plain(value: Any) -> Any:
    """As a person would type it: 400 for 400.0. What reads the same as a number becomes one."""
    if isinstance(value, Mapping):
        return {str(k): x if _is_measured(k, x) else _plain(x) for k, x in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Bare):
        return typed(value) if str(typed(value)) == value else str(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _is_measured(key: Any, value: Any) -> bool:
    """A map's points are plain already, and are most of it."""
    return key == "geometry" and bool(value) and [type(x) for x in value[0]] == [float, float]


def scenario_text(data: dict[str, Any], table: bytes = b"") -> str:
    body = _table_mark(table) * bool(table) + dump_yaml(_plain(data))
    return _heading(body.encode()) + body


def is_untouched_import(path: Path) -> bool:
    """Only such a file can be written over without losing anybody's work."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        heading = file.readline(200)
        return heading[:30] == _heading(b"").encode()[:30] and (
            heading == _heading(file.read()).encode()
        )


def is_untouched_table(path: Path, scenario: Path, new: bytes) -> bool:
    mark = _table_mark(old := read_bytes(path)).encode()
    return old == new or (scenario.is_file() and mark in read_bytes(scenario))


def _table_mark(table: bytes) -> str:
    return f"# The same goes for its timetable ({zlib.crc32(table):08x}).\n"


def _heading(body: bytes) -> str:
    mark = f"# Written by railagents import ({zlib.crc32(body):08x})."
    return f"{mark} Edit it freely: an edited file is never written over.\n"
