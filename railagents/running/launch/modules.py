"""The user's own drivers and dispatchers, as files for containers that do not have them."""

import ast
import importlib.metadata
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from agents.dispatcher.plugin import DISPATCHERS
from agents.train.drivers import DRIVERS
from railagents.errors import InputError
from railagents.scenario.model import Scenario

_DISTRIBUTION = PurePosixPath("own_modules-0.dist-info")
_OURS = Path(__file__).parents[2]


@dataclass
class Modules:
    files: dict[PurePosixPath, bytes] = field(default_factory=dict)
    """For a folder on Python's path."""
    lacking: set[str] = field(default_factory=set)
    """What they import that is neither among them nor installed with railagents."""


def own_modules(scenario: Scenario) -> Modules:
    """Each module or package that the scenario names, and those beside it that it imports."""
    drivers = {each.driver for each in scenario.trains if not each.external}
    modules, entry_points = Modules(), ""
    for plugins, names in ((DRIVERS, drivers), (DISPATCHERS, {scenario.dispatch})):
        installed, listed = plugins.paths(), ""
        for name in sorted(names - set(plugins.built_in)):
            path = installed.get(name, name)
            place = f'{scenario.name}: the {plugins.kind} "{name}"'
            _carry(_find(re.split("[:.]", path)[0], place), modules)
            listed += f"{name} = {path}\n" if name in installed else ""
        entry_points += listed and f"[{plugins.group}]\n{listed}"
    if entry_points:
        # Python finds an entry point in any folder of this form on its path.
        modules.files[_DISTRIBUTION / "entry_points.txt"] = entry_points.encode()
        modules.files[_DISTRIBUTION / "METADATA"] = b"Name: own-modules\nVersion: 0\n"
    modules.lacking -= {"railagents", *sys.stdlib_module_names, *_dependencies()}
    return modules


def _find(name: str, place: str) -> Path:
    # As for a run, the current folder is searched last.
    sys.path.append(str(Path.cwd()))
    try:
        spec = importlib.util.find_spec(name)
    finally:
        sys.path.pop()
    found = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    if not found or not Path(found).exists():
        raise InputError(f'{place}: no module called "{name}" is installed or in this folder')
    return Path(found)


def _carry(source: Path, modules: Modules) -> None:
    folder = source.parent
    if source == _OURS:
        return
    installed = str(folder) in (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
    for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
        name = PurePosixPath(*path.relative_to(folder).parts)
        hidden = any(part == "__pycache__" or part.startswith(".") for part in name.parts)
        if hidden or name in modules.files or not path.is_file():
            continue
        modules.files[name] = path.read_bytes()
        for imported in imports(path) if path.suffix == ".py" else ():
            beside = [folder / imported, folder / f"{imported}.py"]
            found = [each for each in beside if each.is_file() or any(each.glob("**/*.py"))]
            if found and not installed and imported not in sys.stdlib_module_names:
                _carry(found[0], modules)
            elif imported != source.stem:
                modules.lacking.add(imported)


def imports(path: Path) -> Iterator[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError as error:
        raise InputError(f"{path}:{error.lineno}: {error.msg}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name.partition(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _dependencies() -> set[str]:
    """By the names under which they are imported."""
    required = {
        re.split(r"[^\w.-]", each)[0].lower()
        for each in importlib.metadata.requires("railagents") or ()
        if "extra ==" not in each
    }
    provided = importlib.metadata.packages_distributions().items()
    return {name for name, owners in provided if required & {each.lower() for each in owners}}
