"""The code that makes a run: this release's, and the user's own drivers and dispatchers.

Python keeps a module as it was first imported. So a notebook or a Dask worker that outlives an edit
must import it again, or it would make rows with the old code that pass for those of the new.
"""

import hashlib
import importlib
import importlib.util
import re
import site
import sys
import uuid
from collections.abc import Container, Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from agents import role
from agents.dispatcher.plugin import DISPATCHERS
from agents.train.drivers import DRIVERS
from physics import units
from protocols import codec
from railagents import started
from railagents.running.launch.modules import imports
from railagents.scenario.model import Scenario
from yard import plan

_OURS = {Path(str(x.__file__)).resolve().parent for x in (role, units, codec, started, plan)}
_INSTALLED = {Path(x).resolve() for x in (*site.getsitepackages(), site.getusersitepackages())}
_SCRIPT = "__main__"  # which cannot be imported again
# An install rewrites these lines, and must still pass for the checkout that it came from.
_FROM_IMPORT = re.compile(rb" *from \S+ import ")

# By a scenario's modules, how their files stood when they were last made sure of.
_imported: dict[tuple[str, ...], dict[Path, tuple[str, float]]] = {}


class OtherCodeError(Exception):
    """The process that is to make a run does not have the code that the study began with."""


def _digest(lines: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\n".join(lines)).hexdigest()[:32]


def _release() -> str:
    """The version's number says too little: it stays the same from one commit to the next."""
    digests = (
        _digest(x for x in path.read_bytes().splitlines() if not _FROM_IMPORT.match(x))
        for path in {path for folder in _OURS for path in folder.rglob("*.py")}
    )
    return f"{version('railagents')}+{_digest(sorted(map(str.encode, digests)))[:8]}"


RELEASE = _release()


class OwnCode(NamedTuple):
    modules: tuple[str, ...] = ()
    """The top-level ones that hold the scenario's drivers and dispatcher."""
    files: tuple[tuple[str, str], ...] = ()
    """Each one's name and digest: theirs, and those of the user's modules that they import."""
    nonce: str = ""
    """Sets apart code that no file shows, as in a notebook's cell, from any earlier study's."""


# What this process is known to run, whatever has been done to the files since.
_running = OwnCode()


def modules_of(scenario: Scenario) -> tuple[str, ...]:
    paths: list[str] = []
    drivers = {train.driver for train in scenario.trains}
    for plugins, names in ((DRIVERS, drivers), (DISPATCHERS, {scenario.dispatch})):
        paths += (plugins.paths().get(name, name) for name in names - set(plugins.built_in))
    return tuple(sorted({re.split("[:.]", path)[0] for path in paths}))


def current(modules: tuple[str, ...]) -> OwnCode:
    """As the files are now. This process will run that from here on."""
    global _running
    if not modules:
        return OwnCode()
    # As for a run, the current folder is searched last.
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    importlib.invalidate_caches()
    found = _sources(modules)
    names = {path: name for each in found.values() for path, name in each.items()}
    stamps = {x: (_digest(x.read_bytes().splitlines()), _changed_s(x)) for x in names}
    newer = any(changed_s > started.IMPORTED_S for _, changed_s in stamps.values())
    if _imported[modules] != stamps if modules in _imported else newer:
        _forget(found.keys() - {_SCRIPT}, names)
    _imported[modules] = stamps
    unseen = not all(map(found.get, modules)) or (_SCRIPT in modules and newer)
    files = sorted((names[path], digest) for path, (digest, _) in stamps.items())
    _running = OwnCode(modules, tuple(files), uuid.uuid4().hex if unseen else "")
    return _running


def require(release: str, code: OwnCode) -> None:
    """Makes this process run that code, or says why it cannot."""
    if release != RELEASE:
        raise OtherCodeError(f"a worker has railagents {RELEASE}, and the study {release}")
    if not code.modules or code == _running:
        return
    if differing := set(current(code.modules).files) ^ set(code.files):
        if _SCRIPT in code.modules:
            raise OtherCodeError(
                "no worker can import a class from your script or notebook; "
                "put it in a module, or give jobs=1"
            )
        raise OtherCodeError(
            f"a worker's {min(differing)[0]} is missing, or is not as it was when the study began; "
            "give every machine the same file, and run the command again"
        )


def _changed_s(path: Path) -> float:
    """A copy may bring an older file's time of writing with it."""
    found = path.stat()
    return max(found.st_mtime, found.st_ctime)


def _forget(modules: Container[str], files: Iterable[Path]) -> None:
    for name in [x for x in sys.modules if x.partition(".")[0] in modules]:
        del sys.modules[name]
    for path in files:
        # Python would trust its cache after an edit in the same second that kept the file's size.
        with suppress(OSError):
            Path(importlib.util.cache_from_source(str(path))).unlink()


def _sources(modules: Iterable[str]) -> dict[str, dict[Path, str]]:
    """By top-level module, its files with their names. Installed libraries are not followed."""
    found: dict[str, dict[Path, str]] = {}
    seen, waiting = set(sys.stdlib_module_names) - set(modules), list(modules)
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        for place in _places(name):
            if place not in _OURS and (name in modules or place.parent not in _INSTALLED):
                for path in place.rglob("*.py") if place.is_dir() else [place]:
                    if path.suffix == ".py" and path.is_file():
                        found.setdefault(name, {})[path] = path.relative_to(place.parent).as_posix()
                        waiting += imports(path)
    return found


def _places(name: str) -> list[Path]:
    """A module's file, or a package's folders."""
    if name in sys.modules:
        module = vars(sys.modules[name])
        places = module.get("__path__") or [module.get("__file__")]
    else:
        spec = importlib.util.find_spec(name)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
    return [Path(each).resolve() for each in places if each]
