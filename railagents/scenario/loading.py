"""From a file, a bundled name or a mapping to a checked scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents.dispatcher.plugin import DISPATCHERS
from agents.train.drivers import DRIVERS
from railagents.errors import InputError
from railagents.readers.documents import KeyPath, parse_document
from railagents.readers.reading import Placed
from railagents.readers.text import decode, quoted, read_bytes, shown, suggestion
from railagents.readers.validation import Fault, dotted, place, validated
from railagents.scenario.assumptions import with_assumptions
from railagents.scenario.coordinates import place_coordinates
from railagents.scenario.examples import examples
from railagents.scenario.files import NamedFiles, make_room_for_file
from railagents.scenario.model import Scenario
from railagents.scenario.overrides import Override, Overrides, editable, parse_overrides
from railagents.scenario.section_names import rename_sections

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load(source: Source, overrides: Overrides = ()) -> Scenario:
    """Read and check a scenario. Raises `InputError`, which names the place and the cause.

    `source` is a path, the name of a bundled example, a mapping with a scenario's keys, or a
    scenario. `overrides` are `KEY=VALUE` strings as for `--set`, or a mapping of dotted keys.
    """
    changes = parse_overrides(overrides)
    if isinstance(source, Scenario) and not changes:
        return source
    if isinstance(source, Mapping | Scenario):
        draft = _Draft(editable(source, "scenario"), "scenario", Path())
    else:
        draft = _opened(_find(os.fspath(source)))
    scenario = draft.finish(changes)
    draft.check_plugins(scenario)
    return scenario


def load_stored(path: Path) -> Scenario:
    """A run's own scenario, whose drivers need not be installed any more."""
    return _opened(path).finish([])


def load_read(data: dict[str, Any], source: str) -> Scenario:
    """Data from readers, whose parts remember their places."""
    return _Draft(dict(data), source, Path()).finish([])


def _opened(path: Path) -> "_Draft":
    data = parse_document(decode(read_bytes(path), str(path)), str(path))
    if not isinstance(data, dict):
        raise InputError(f"{path}: is not a scenario, which is YAML with a line, a yard or both")
    if data.get("name") is None:
        data["name"] = shown(path.stem.strip() or "scenario")
    return _Draft(data, str(path), path.parent)


def _find(name: str) -> Path:
    path, bundled = Path(_from_home(name)), examples()
    if name in bundled and not path.is_file():
        return bundled[name]
    if not path.suffix and path.name == name and not os.path.lexists(path):
        near = suggestion(name, bundled) or '. "railagents examples" lists the examples'
        raise InputError(f"no file or bundled example is called {quoted(name)}{near}")
    return path


def _from_home(name: str) -> str:
    return str(Path.home() / name[2:]) if name.startswith("~/") else name


class _Draft:
    """A scenario's data on its way to being checked, and where each part of it came from."""

    def __init__(self, data: dict[str, Any], source: str, folder: Path) -> None:
        self.data = data
        self.source = source
        self.folder = folder
        self.overridden: dict[KeyPath, str] = {}
        self.files = NamedFiles(self._locate, self._where)

    def finish(self, changes: list[Override]) -> Scenario:
        files = self.files
        for change in changes:
            if not change.reaches_into_a_file:
                self._apply(change)
        files.include(self.data)
        for change in changes:
            if change.reaches_into_a_file:
                self._apply(change)
        try:
            rename_sections(self.data, files.sections)
            place_coordinates(self.data, self._where)
        except Fault as fault:
            raise InputError(f"{self._where(fault.path)}: {fault}") from None
        if isinstance(notes := self.data.get("notes") or [], list):
            self.data["notes"] = [*notes, *(note for note in files.notes if note not in notes)]
        return with_assumptions(validated(Scenario, self.data, self.source, self._where))

    def check_plugins(self, scenario: Scenario) -> None:
        """By name alone: loading a scenario never imports a user's code."""
        if not DISPATCHERS.is_name(scenario.dispatch):
            near = suggestion(scenario.dispatch, DISPATCHERS.paths(), listed=True)
            cause = f"{quoted(scenario.dispatch)} is not known{near}"
            raise InputError(f"{self._where(('dispatch',))}: {cause}")
        checked = set()
        for index, train in enumerate(scenario.trains):
            if train.driver not in checked and not DRIVERS.is_name(train.driver):
                near = suggestion(train.driver, DRIVERS.paths(), listed=True)
                cause = f"no driver is called {quoted(train.driver)}{near}"
                raise InputError(f"{self._where(('trains', index, 'driver'))}: {cause}")
            checked.add(train.driver)

    def _apply(self, change: Override) -> None:
        if change.words[0] == "lines" and change.words[2:] and change.words[1] != "file":
            self.files.include_networks(self.data)
        for path in change.apply(self.data):
            self.overridden[path] = change.label
            if path[-1] == "file" and isinstance(holder := self._along(path)[-2], dict):
                keep = {k: v for k, v in holder.items() if (*path[:-1], k) in self.overridden}
                make_room_for_file(holder)
                holder.update(keep)

    def _along(self, path: KeyPath) -> list[Any]:
        """The data at each step of the path, as far as there is any."""
        found: list[Any] = [self.data]
        for key in path:
            try:
                found.append(found[-1][key])
            except (LookupError, TypeError):
                break
        return found

    def _override_of(self, path: KeyPath) -> str | None:
        prefixes = (path[:size] for size in range(len(path), 0, -1))
        return next((self.overridden[each] for each in prefixes if each in self.overridden), None)

    def _locate(self, name: str, path: KeyPath) -> Path:
        """Beside the scenario; but a name typed on the command line is first looked for here."""
        name = _from_home(name)
        folders = [Path(), self.folder] if self._override_of(path) else [self.folder]
        files = [folder / each for each in (name, name.replace("\\", "/")) for folder in folders]
        for file in files:
            if os.path.lexists(file):
                return file
        try:
            read_bytes(files[0])
        except InputError as error:
            raise InputError(f"{self._where(path)}: {error}") from None
        return files[0]

    def _where(self, path: KeyPath) -> str:
        if path[:3] in self.files.beside and path[:3] not in self.overridden:
            return self.files.beside[path[:3]]
        for depth, value in reversed(list(enumerate(self._along(path)))):
            if isinstance(value, Placed) and path not in self.overridden:
                return f"{value.place}: {dotted(path[depth:])}".removesuffix(": ")
        if label := self._override_of(path):
            return f"{label}: {dotted(path)}"
        for size in (2, 3):
            if origin := self.files.origins.get(path[:size]):
                return f"{origin}: {dotted(path[size - 1 :])}"
        return place(self.source, self.data, path)
