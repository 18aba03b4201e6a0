"""Replaces each file that a scenario names with what the file holds."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from railagents.errors import InputError
from railagents.readers import formats, limits
from railagents.readers.documents import KeyPath, Listed, line_of
from railagents.readers.networks.formats import Part, holds_network, read_network
from railagents.readers.reading import Placed, Reading
from railagents.readers.text import shown
from railagents.readers.units import lay_over, restated, spelling_among
from railagents.readers.validation import Model, Name, validated
from railagents.scenario.consists import FORMS
from railagents.scenario.heights import share_gradients, take_gradients
from railagents.scenario.line import PROFILE_KEYS
from railagents.scenario.quantities import OneOrMore
from railagents.scenario.section_names import Sections
from railagents.scenario.train_files import OWN_KEYS, TrainFile, read_trains


class NetworkFile(Model):
    """The keys beside a network's `file` that are not for its lines."""

    modes: Annotated[tuple[Name, ...], OneOrMore] = ()
    """Of a map. All if left out."""
    between: Annotated[tuple[Name, ...], Field(max_length=limits.BETWEEN)] = ()
    """Stations. Only what trains between them could use is kept."""


class NamedFiles:
    def __init__(
        self, locate: Callable[[str, KeyPath], Path], where: Callable[[KeyPath], str]
    ) -> None:
        self.locate = locate
        self.where = where
        self.notes: list[str] = []
        self.origins: dict[KeyPath, str] = {}
        """The file that each included key came from."""
        self.beside: dict[KeyPath, str] = {}
        """Where each key stands that a timetable's train has from beside its file."""
        self.readings: dict[tuple[Any, ...], Reading] = {}
        self.sections: Sections = {}
        self.surveyed: list[int] = []
        """The lines of a map that a file has given gradients."""
        self.values = 0

    def include(self, data: dict[str, Any]) -> None:
        self.include_networks(data)
        lines = data["lines"] if isinstance(data.get("lines"), list) else []
        if _names_a_file(data.get("line")):
            self._include_line(data["line"], ("line",))
        for index, line in enumerate(lines):
            if _names_a_file(line):
                stem = shown(Path(str(line["file"])).stem)
                self._include_line(line, ("lines", index))
                line["name"] = line.get("name") or stem
        if self.surveyed:
            self.notes += share_gradients(lines, self.surveyed, self.where)
        if isinstance(consists := data.get("consists"), dict):
            for name, consist in consists.items():
                if isinstance(consist, dict):
                    self._include_consist(consist, ("consists", name))
        self._include_trains(data)
        if isinstance(yard := data.get("yard"), dict) and isinstance(yard.get("wagons"), str):
            yard.update(self._read(formats.read_wagons, yard["wagons"], ("yard", "wagons")))

    def include_networks(self, data: dict[str, Any]) -> None:
        """An entry with the name of one of their lines adds to it, as keys beside a file do."""
        alone = isinstance(given := data.get("lines"), dict)
        if not (isinstance(given, list) or _names_a_file(given)):
            return
        read: dict[str, tuple[int, Placed]] = {}
        lines: list[Any] = []
        for index, entry in enumerate([given] if alone else data["lines"]):
            path: KeyPath = ("lines", "file") if alone else ("lines", index, "file")
            known = read.get(str(entry.get("name"))) if isinstance(entry, dict) else None
            if _names_a_file(entry) and not (known and _is_mapped(known[1])):
                for line in self._lines_in(entry, path, data):
                    if not _names_a_file(line):
                        read[str(line.get("name"))] = len(lines), line
                    lines.append(line)
            elif known:
                del read[str(entry.get("name"))]
                _add_to_line(entry, known[1])
                lines[known[0]] = entry
            else:
                lines.append(entry)
        if alone or len(lines) != len(data["lines"]):
            data["lines"] = lines
        else:
            data["lines"][:] = lines

    def _lines_in(self, entry: dict[str, Any], path: KeyPath, data: dict[str, Any]) -> list[Any]:
        """Files of single lines are left for later. Beside a network, they are its tables."""
        names = entry["file"] if isinstance(entry["file"], list) else [entry["file"]]
        files = [self._file(name, path) for name in names]
        networks = [file for file in files if holds_network(file)]
        if not networks:
            return [entry | {"file": x} for x in names] if names is entry["file"] else [entry]
        beside = {key: value for key, value in entry.items() if key not in ("file", *Part._fields)}
        own_keys = {key: entry.get(key) for key in Part._fields}
        chosen = validated(NetworkFile, own_keys, "", lambda keys: self.where((*path[:-1], *keys)))
        part = Part(chosen.modes, chosen.between)
        others: dict[Path, list[Path]] = {file: [] for file in networks}
        for index, file in enumerate(files):
            if file not in others:
                before = [each for each in files[:index] if each in others]
                others[(before or networks[:1])[-1]].append(file)
        lines = []
        for file, tables in others.items():
            read = self._kept((read_network, file, tuple(tables), part), file, path)
            self.sections |= read.get("sections", {})
            if read["crossings"] and isinstance(own := data.get("crossings") or [], list):
                data["crossings"] = [*own, *read["crossings"]]
            for each in read["lines"]:
                _add_to_line(line := Placed(each.place, **self._copy(beside)), each)
                lines.append(line if beside else each)
        return lines

    def _include_line(self, line: dict[str, Any], path: KeyPath) -> None:
        if holds_network(file := self._file(line["file"], (*path, "file"))):
            raise InputError(f"{file}: holds a network; name it as lines: {{file: ...}}")
        read = self._read(
            formats.read_line, line.pop("file"), (*path, "file"), line.pop("id", None)
        )
        if _is_mapped(line):
            note = take_gradients(line, read, self.where(path))
            self.notes.append(f"{shown(file.name, 200)}: {note}")
            self.surveyed += [number for number in path[1:] if isinstance(number, int)]
            return
        self._remember(path, line, read)
        _add_to_line(line, read)
        if _stated(line, "length_m") is None:
            cause = "add a last row with only the position of the end, or give length_m"
            raise InputError(f"{read.place}: does not say where the line ends: {cause}")
        if not line.get("speed_limits"):
            cause = "add a column speed_limit_kmh, or give speed_limits beside the file"
            raise InputError(f"{read.place}: has no speed limit: {cause}")

    def _include_trains(self, data: dict[str, Any]) -> None:
        alone = _names_a_file(given := data.get("trains"))
        if not (alone or (isinstance(given, list) and any(map(_names_a_file, given)))):
            return
        trains = Listed()
        trains.lines = []
        for index, entry in enumerate([given] if alone else data["trains"]):
            path: KeyPath = ("trains",) if alone else ("trains", index)
            found = [entry]
            if _names_a_file(entry):
                found = self._trains_in(entry, path, data, len(trains))
            trains += found
            trains.lines += [line_of(data, path) or 0] * len(found)
        data["trains"] = trains

    def _trains_in(
        self, entry: dict[str, Any], path: KeyPath, data: dict[str, Any], first: int
    ) -> list[Any]:
        """A key beside the file is for each train whose own column does not give it."""
        file = self._file(entry["file"], (*path, "file"))
        own = {
            key: value
            for key, value in entry.items()
            if key in TrainFile.model_fields or str(key).startswith("turn_back_")
        }
        choice = validated(TrainFile, own, "", lambda keys: self.where((*path, *keys)))
        trains: list[Any] = self._kept((read_trains, file, choice), file, path, data)["trains"]
        for key in [key for key in entry if key not in ("file", *own)]:
            where = self.where((*path, key))
            if key in OWN_KEYS:
                raise InputError(f"{where}: cannot stand beside a timetable's file")
            for index, train in enumerate(trains, first):
                if key not in train:
                    train[key] = self._copy(entry[key])
                    self.beside["trains", index, key] = where
        for index, train in enumerate(trains, first):
            if "consist" not in train:
                self.beside["trains", index, "consist"] = self.where((*path, "consist"))
        return trains

    def _include_consist(self, consist: dict[str, Any], path: KeyPath) -> None:
        if self._include_formation(consist, path):
            return
        for key in ("locomotives", "wagons"):
            if isinstance(groups := consist.get(key), str):
                groups = [{"file": groups}]
            if isinstance(groups, list) and any(map(_names_a_file, groups)):
                consist[key] = [
                    each
                    for index, group in enumerate(groups)
                    for each in self._vehicles(group, key, (*path, key, index, "file"))
                ]
        if _names_a_file(consist):
            names, wanted = consist.pop("file"), consist.pop("id", None)
            for name in reversed(names) if isinstance(names, list) else [names]:
                read = self._read(formats.read_consist, name, (*path, "file"), wanted)
                self._remember(path, consist, read)
                _add_to_consist(consist, read)

    def _include_formation(self, consist: dict[str, Any], path: KeyPath) -> bool:
        """railtoolkit's vehicles make one train together, not each a part of one."""
        keys = [key for key in ("file", "locomotives", "wagons") if consist.get(key) is not None]
        named = []
        for key in keys:
            for group in consist[key] if isinstance(consist[key], list) else [consist[key]]:
                entry = group if isinstance(group, dict) else {"file": group}
                named.append((entry, (*path, key)))
        if not 1 < len(named) <= limits.VEHICLES or not all(_names_a_file(x) for x, _ in named):
            return False
        found = [self._file(entry["file"], where) for entry, where in named]
        if not all(map(formats.is_rolling_stock, dict.fromkeys(found))):
            return False
        files = []
        for file, (entry, where) in zip(found, named, strict=True):
            count, wanted = str(entry.get("count", 1)), entry.get("id")
            if entry.keys() - {"file", "id", "count"} or not re.fullmatch("[0-9]{1,9}", count):
                cause = "beside a railtoolkit file there may be only an id and a whole count"
                raise InputError(f"{self.where(where)}: {cause}")
            files.append((file, None if wanted is None else str(wanted), int(count)))
        if "id" in consist:
            files[0] = (files[0][0], str(consist.pop("id")), files[0][2])
        for key in keys:
            del consist[key]
        read = self._kept((formats.read_formation, tuple(files)), found[0], path)
        self._remember(path, consist, read)
        _add_to_consist(consist, read)
        return True

    def _vehicles(self, group: Any, key: str, path: KeyPath) -> list[Any]:
        """The locomotives or the wagons of a file, each with the keys that stand beside `file`."""
        if not _names_a_file(group):
            return [group]
        read = self._read(formats.read_consist, group.pop("file"), path)
        listed = read.get(key)
        if not (isinstance(listed, list) and listed and all(isinstance(x, dict) for x in listed)):
            raise InputError(f"{self.where(path)}: {read.place} holds no list of {key}")
        for each in listed:
            lay_over(each, group)
        return listed

    def _remember(self, path: KeyPath, holder: dict[str, Any], read: Placed) -> None:
        self.origins |= {(*path, key): read.place for key in read if holder.get(key) is None}

    def _read(
        self, reader: Callable[..., Reading], name: Any, path: KeyPath, wanted: Any = None
    ) -> Any:
        file = self._file(name, path)
        return self._kept((reader, file, *([] if wanted is None else [str(wanted)])), file, path)

    def _file(self, name: Any, path: KeyPath) -> Path:
        if not isinstance(name, str) or not name.strip() or "\0" in name:
            raise InputError(f"{self.where(path)}: must be the name of a file")
        return self.locate(name, path)

    def _kept(self, key: tuple[Any, ...], file: Path, path: KeyPath, *more: Any) -> Any:
        """`key` is a reader and its arguments, but for `more` that are the same each time."""
        if key not in self.readings:
            self.readings[key] = key[0](*key[1:], *more)
            self.notes += [f"{shown(file.name, 200)}: {note}" for note in self.readings[key].notes]
        copy = self._copy(self.readings[key].data)
        if self.values > limits.VALUES:
            cause = f"the files hold more than the limit of {limits.VALUES:,} values in all"
            raise InputError(f"{self.where(path)}: {cause}")
        return copy

    def _copy(self, value: Any) -> Any:
        self.values += 1
        if isinstance(value, dict):
            # Geometry is never changed in place, and is most of a map.
            entries = {k: x if k == "geometry" else self._copy(x) for k, x in value.items()}
            return Placed(value.place, **entries) if isinstance(value, Placed) else entries
        return [self._copy(item) for item in value] if isinstance(value, list) else value


def _names_a_file(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("file") is not None


def _is_mapped(line: dict[str, Any]) -> bool:
    tracks = line["tracks"] if isinstance(line.get("tracks"), list) else []
    return any(isinstance(x, dict) and x.get("nodes") and x.get("geometry") for x in tracks)


def _stated(entry: dict[str, Any], key: str) -> Any:
    """Its value, in whichever unit it is given."""
    return entry.get(spelling_among(entry, key) or key)


def _position(entry: Any, key: str) -> float | None:
    """None for what is no position, which the model will then refuse in its own words."""
    try:
        given = spelling_among(entry, key) or key
        return float(restated(entry[given], given, key))
    except (LookupError, TypeError, ValueError, OverflowError):
        return None


def _add_to_line(line: dict[str, Any], read: Placed) -> None:
    if (length_m := _position(line, "length_m")) is not None:
        for key in (*PROFILE_KEYS, "stations", "loops"):
            end = {"stations": "at_m", "loops": "to_m"}.get(key, "from_m")
            if isinstance(read.get(key), list):
                read[key] = [x for x in read[key] if (_position(x, end) or 0) <= length_m]
    # What a survey's last row says counts only where the line is made longer.
    end_m = length_m or _position(read, "length_m")
    for key in PROFILE_KEYS:
        if end_m and isinstance(read.get(key), list):
            read[key] = [x for x in read[key] if _position(x, "from_m") != end_m]
    for key, value in read.items():
        own = _stated(line, key)
        if own is None:
            line[key] = value
        elif isinstance(own, list) and isinstance(value, list):
            line[key] = _spliced(value, own) if key in PROFILE_KEYS else _joined(value, own)


def _spliced(read: list[Any], own: list[Any]) -> list[Any]:
    """Steps from 0 are a whole profile; others replace the stretch that they span."""
    if not own:
        return own
    first, last = _position(own[0], "from_m"), _position(own[-1], "from_m")
    if not first or last is None:
        return own
    starts = [(_position(step, "from_m") or 0, step) for step in read]
    before = [step for start, step in starts if start < first]
    return [*before, *own, *(step for start, step in starts if start > last)]


def _joined(read: list[Any], own: list[Any]) -> list[Any]:
    """A loop or station replaces the file's of the same name or position."""

    def marks(entry: Any) -> set[Any]:
        name = str(entry.get("name")) if isinstance(entry, dict) else None
        return {name, _position(entry, "at_m"), _position(entry, "from_m")} - {None}

    taken = set().union(*map(marks, own))
    return [*own, *(entry for entry in read if taken.isdisjoint(marks(entry)))]


def _add_to_consist(consist: dict[str, Any], read: Placed) -> None:
    for key, value in read.items():
        own = _stated(consist, key)
        if own is None:
            consist[key] = value
        elif isinstance(own, dict) and isinstance(value, dict):
            lay_over(value, own)
            consist[key] = value
        elif isinstance(own, list) and isinstance(value, list):
            consist[key] = [*value, *own]


def make_room_for_file(holder: dict[str, Any]) -> None:
    """`--set line.file=...` asks for that file's line, not for the scenario's laid over it."""
    for key in ("length_m", "chainage", *PROFILE_KEYS, *FORMS, "wagons"):
        holder.pop(spelling_among(holder, key) or key, None)
