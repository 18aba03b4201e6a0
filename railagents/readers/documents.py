"""YAML and JSON as plain data that remembers its lines.

YAML is built from the parser's events, so that nesting and aliases are counted before they cost
anything, and no tag ever runs code. Scalars stay text until a model asks for a number, which is
how a train can be called `no` or `007`.
"""

import json
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import yaml

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.text import quoted

KeyPath = tuple[str | int, ...]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map")}
# Text pasted from a web page or a word processor has these where it shows spaces.
_NO_BREAK = "[\u00a0\u2007\u202f\u3000]"
_ODD_SPACE = re.compile(rf"^[ -]{{0,200}}(\w{{1,200}}:)?{_NO_BREAK}", re.M)
_NOT_A_SPACE = "has a no-break space where YAML needs a plain one; type the spaces again"
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")


class Bare(str):
    """A scalar written without quotes."""

    __slots__ = ()


class Keyed(dict[str, Any]):
    __slots__ = ("lines",)
    lines: dict[str, int]


class Listed(list[Any]):
    __slots__ = ("lines",)
    lines: list[int]


def typed(value: Any) -> Any:
    """Plain Python data, for free-form values where no model says what is a number."""
    if isinstance(value, Mapping):
        return {str(key) if isinstance(key, Bare) else key: typed(v) for key, v in value.items()}
    if isinstance(value, list | tuple):
        return [typed(item) for item in value]
    if not isinstance(value, Bare):
        return value
    if _WHOLE.fullmatch(value):
        return int(value)
    if _DECIMAL.fullmatch(value):
        return float(value)
    return {"true": True, "false": False}.get(value.lower(), str(value))


def line_of(data: Any, path: Sequence[str | int]) -> int | None:
    """The line of a key, or of the nearest key around it that was in the file."""
    line = None
    for key in path:
        try:
            line = data.lines[key]
        except (AttributeError, LookupError, TypeError):
            break
        try:
            data = data[key]
        except LookupError:
            break
    return line


def parse_document(text: str, source: str) -> Any:
    """JSON if it looks and parses like JSON, which may hold tabs that YAML forbids; else YAML."""
    if not re.match(r'\s*\{\s*"', text):
        return parse_yaml(text, source)
    try:
        return parse_yaml(text.replace("\t", " "), source)
    except InputError as refusal:
        # libyaml rejects the escaped surrogate pairs that JSON writes for rare characters.
        if "Unicode character escape" not in str(refusal) or text.count(",") > limits.VALUES:
            raise
        try:
            return parse_yaml(json.dumps(json.loads(text), ensure_ascii=False, indent=1), source)
        except (ValueError, RecursionError):
            raise refusal from None


def parse_yaml(text: str, source: str) -> Any:
    if found := _ODD_SPACE.search(text):
        line = text.count("\n", 0, found.end()) + 1
        raise InputError(f"{source}:{line}: {_NOT_A_SPACE}")
    try:
        return _Builder(yaml.parse(text, _LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        where = f"{source}:{mark.line + 1}" if mark else source
        cause = error.problem
        if error.context and error.context_mark:
            cause = f"{cause} ({error.context} from line {error.context_mark.line + 1})"
        at = [each.line for each in (mark, error.context_mark) if each] or [0]
        around = "\n".join(text.split("\n", max(at) + 1)[min(at) : max(at) + 1])
        if "\t" in around:
            cause = f"{cause}. Indent with spaces, not tabs"
        elif re.search(_NO_BREAK, around):
            cause = f"{cause}. The line {_NOT_A_SPACE}"
        raise InputError(f"{where}: not valid YAML or JSON: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.anchors: dict[str, Any] = {}
        self.values = 0
        self.aliased = 0
        self.characters = 0
        self.line = 1

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{self.source}:{self.line}: {cause}")

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.value(event, 0)
                if found is not None and value is not None:
                    raise self.refuse("a second YAML document; a file holds one")
                found = found if value is None else value
        return found

    def count(self, depth: int) -> None:
        self.values += 1
        if self.values > limits.VALUES:
            raise self.refuse(f"more than the limit of {limits.VALUES:,} values, aliases included")
        if depth > limits.NESTING:
            raise self.refuse(f"nested deeper than the limit of {limits.NESTING} levels")

    def value(self, event: Any, depth: int) -> Any:
        self.line = event.start_mark.line + 1
        self.count(depth)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(f"the alias {quoted(event.anchor)} has no anchor before it")
            return self.copy(self.anchors[event.anchor], depth)
        if event.tag is not None and event.tag not in _TAGS:
            raise self.refuse(f"the tag {quoted(event.tag)} is not allowed")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
            if not event.style and event.tag != "tag:yaml.org,2002:str":
                value = None if value in _NULLS else Bare(value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(depth)
        else:
            value = self.mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def sequence(self, depth: int) -> Listed:
        items = Listed()
        items.lines = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            if len(items) == limits.ITEMS:
                raise self.refuse(f"a list has more than the limit of {limits.ITEMS:,} items")
            items.lines.append(event.start_mark.line + 1)
            items.append(self.value(event, depth + 1))
        return items

    def mapping(self, depth: int) -> Keyed:
        entries = Keyed()
        entries.lines = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.value(event, depth + 1)
            if not isinstance(key, str):
                raise self.refuse("a key must be text")
            if isinstance(key, Bare) and re.search(f"(^|:){_NO_BREAK}", key):
                raise self.refuse(_NOT_A_SPACE)
            if key in entries:
                raise self.refuse(f"the key {quoted(key)} is already on line {entries.lines[key]}")
            entries.lines[str(key)] = self.line
            entries[str(key)] = self.value(next(self.events), depth + 1)
        merged = entries.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, Keyed):
                raise self.refuse("only keys and values can be merged with <<")
            for key, value in base.items():
                entries.setdefault(key, value)
                entries.lines.setdefault(key, base.lines[key])
        return entries

    def copy(self, value: Any, depth: int) -> Any:
        """An alias is a copy, so that `--set` changes one place only."""
        self.count(depth)
        self.aliased += 1
        if self.aliased > limits.ALIASED_VALUES:
            raise self.refuse(f"aliases expand past the limit of {limits.ALIASED_VALUES:,} values")
        twin: Keyed | Listed
        if isinstance(value, Keyed):
            twin = Keyed({key: self.copy(item, depth + 1) for key, item in value.items()})
            twin.lines = dict(value.lines)
            return twin
        if isinstance(value, Listed):
            twin = Listed(self.copy(item, depth + 1) for item in value)
            twin.lines = value.lines
            return twin
        self.characters += len(value or "")
        if self.characters > limits.FILE_BYTES:
            raise self.refuse("its aliases expand past the limit on the size of a file")
        return value


def dump_yaml(data: Any) -> str:
    """YAML that `parse_yaml` and other tools read alike, with innermost collections on one line."""

    class Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
        def ignore_aliases(self, data: Any) -> bool:
            return True

    def text(dumper: Any, value: str) -> Any:
        # PyYAML would leave 1e3 bare, which is text in YAML 1.1 and a number in 1.2.
        style = "'" if _DECIMAL.fullmatch(value) or value.isdigit() else None
        return dumper.represent_scalar("tag:yaml.org,2002:str", value, style=style)

    def items(dumper: Any, value: list[Any]) -> Any:
        sentences = any(isinstance(each, str) and len(each) > 60 for each in value)
        style = False if sentences else None
        return dumper.represent_sequence("tag:yaml.org,2002:seq", value, flow_style=style)

    # Geometry is most of a map, and PyYAML would take seconds to give each point a line.
    mark, written = uuid.uuid4().hex, list[str]()

    def keys(dumper: Any, value: dict[Any, Any]) -> Any:
        if (points := _in_one_line(value.get("geometry"))) is None:
            return dumper.represent_dict(value)
        written.append(points)
        value = value | {"geometry": f"g{mark}g{len(written) - 1}"}
        return dumper.represent_mapping("tag:yaml.org,2002:map", value, flow_style=False)

    Dumper.add_representer(dict, keys)
    Dumper.add_representer(str, text)
    Dumper.add_representer(list, items)
    whole = yaml.dump(
        data, Dumper=Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=200
    )
    return re.sub(rf"g{mark}g(\d+)", lambda found: written[int(found[1])], whole)


def _in_one_line(points: Any) -> str | None:
    """None unless they are pairs of numbers that every YAML reads as Python writes them."""
    text = repr(points) if isinstance(points, list) and points else "?"
    return text if re.fullmatch(r"[-\d.,\[\] ]+", text) else None
