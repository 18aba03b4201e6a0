"""The base of every model of a file, and pydantic's errors in words that name the place."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.documents import KeyPath, line_of
from railagents.readers.text import normal, quoted, shown, suggestion
from railagents.readers.units import restated, spelling_among, spellings, stem_and_unit, unit_in


class Fault(ValueError):
    """What is wrong, and at which keys below the model that found it."""

    def __init__(self, cause: str, *path: str | int) -> None:
        super().__init__(cause)
        self.path = path


def checked_name(text: str) -> str:
    name = normal(text).strip()
    if not name:
        raise Fault("a name cannot be empty")
    if len(name) > limits.NAME_CHARS:
        raise Fault(f"a name has at most {limits.NAME_CHARS} characters")
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]", name):
        raise Fault("a name cannot hold line breaks, tabs or other control characters")
    return name


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise Fault(f"must be a number, not {value}")
    return value


Name = Annotated[str, AfterValidator(checked_name)]
Numeric = BeforeValidator(_not_a_flag)


class Model(BaseModel):
    # A key that ends in a unit may be given in any other of its kind: see `_in_own_units`.
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
        serialize_by_alias=True,
    )
    # Keys that loading replaces with what they stand for.
    resolved_keys: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        """A key without a value counts as absent."""
        if not isinstance(data, Mapping):
            return data
        if cls.model_config["extra"] == "forbid":
            data, fields = _in_own_units(cls, data), _keys(cls)
            for key in data:
                if key not in fields:
                    raise Fault(_unknown(str(key), [*fields, *cls.resolved_keys]), str(key))
        return cls.with_defaults({key: value for key, value in data.items() if value is not None})

    @classmethod
    def with_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        """For defaults that depend on other keys."""
        return data


class Foreign(Model):
    """A part of somebody else's format, which may hold more than we read."""

    model_config = ConfigDict(extra="ignore")


@cache
def _keys(model: type[Model]) -> dict[str, None]:
    return dict.fromkeys(field.alias or key for key, field in model.model_fields.items())


@cache
def _other_spellings(model: type[Model]) -> dict[str, str]:
    fields = model.model_fields
    return {other: key for key in fields for other in spellings(key) if other not in fields}


@cache
def _parts(model: type[Model]) -> list[tuple[str, type[Model], bool]]:
    """The keys that hold models, each with such a model and whether they go by name."""

    def within(annotation: Any, named: bool) -> Iterator[tuple[type[Model], bool]]:
        if isinstance(annotation, type) and issubclass(annotation, Model):
            yield annotation, named
        for each in get_args(annotation):
            yield from within(each, named or get_origin(annotation) is dict)

    fields = model.model_fields.items()
    return [(key, *part) for key, field in fields for part in within(field.annotation, False)]


def _in_own_units(model: type[Model], data: Any, *path: str | int) -> Any:
    """With `from_km` as `from_m`, at every depth, so that no validator meets another unit."""
    if isinstance(data, list | tuple) and path and isinstance(path[-1], str):
        return [_in_own_units(model, item, *path, index) for index, item in enumerate(data)]
    if not isinstance(data, Mapping):
        return data
    others, parts = _other_spellings(model), _parts(model)
    if not parts and others.keys().isdisjoint(data):
        return data
    own = dict(data)
    for given in filter(others.__contains__, data):
        key, value = others[given], own.pop(given)
        if value is None:
            continue
        if own.get(key) is not None:
            first = spelling_among((x for x in data if x != given), key)
            raise Fault(f"says the same as {first}; keep one", *path, given)
        try:
            own[key] = restated(value, given, key)
        except (TypeError, ValueError, OverflowError):
            raise Fault(f"must be a number, not {described(value)}", *path, given) from None
    for key, part, named in parts:
        if named and isinstance(entries := own.get(key), Mapping):
            own[key] = {x: _in_own_units(part, entries[x], *path, key, str(x)) for x in entries}
        elif key in own:
            own[key] = _in_own_units(part, own[key], *path, key)
    return own


def _unknown(key: str, known: Iterable[str]) -> str:
    """No suggestion changes the unit that the key was written in."""
    stem, _, ending = key.rpartition("_")
    unit = stem_and_unit(key)[1] or unit_in(ending)
    choices = []
    if ending.endswith(("wh", "j")) and f"{stem}_kwh" in (known := tuple(known)):
        return f"unknown key. Write it with its unit: {stem}_kwh"
    for each in known:
        own_stem, own_unit = stem_and_unit(each)
        by_unit: dict[str | None, str] = {}
        for spelling in spellings(each):
            by_unit.setdefault(stem_and_unit(spelling)[1], spelling)
        if own_unit and own_stem and own_stem in (key, stem) and unit not in by_unit:
            return f"unknown key. Write it with its unit: {', '.join(by_unit.values())}"
        choices.append(by_unit.get(unit or own_unit, each))
    near = suggestion(key, (x for x in choices if not unit or stem_and_unit(x)[1] in ("", unit)))
    return f"unknown key{near or suggestion('', choices, listed=True)}"


def _as_written(data: Any, path: KeyPath) -> KeyPath:
    """The path, with its key in the unit that the data has."""
    for depth, key in enumerate(path):
        if isinstance(data, Mapping) and isinstance(key, str) and key not in data:
            return (*path[:depth], spelling_among(data, key) or key, *path[depth + 1 :])
        try:
            data = data[key]
        except (LookupError, TypeError):
            break
    return path


M = TypeVar("M", bound=BaseModel)


def dotted(path: KeyPath) -> str:
    return "".join(f"[{k}]" if isinstance(k, int) else f".{shown(k)}" for k in path).lstrip(".")


def place(source: str, data: Any, path: KeyPath) -> str:
    line = line_of(data, path)
    where = f"{source}:{line}" if line else source
    return f"{where}: {dotted(path)}" if path else where


def validated(
    model: type[M], data: Any, source: str, where: Callable[[KeyPath], str] | None = None
) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        own, cause = explained(error)
        if (path := _as_written(data, own)) != own:
            cause = f"as {next(x for x, y in zip(own, path, strict=True) if x != y)}, {cause}"
        raise InputError(
            f"{where(path) if where else place(source, data, path)}: {cause}"
        ) from None


def check_part(model: type[BaseModel], data: Any) -> None:
    """Inside a validator: check data against a model that is not one of these."""
    try:
        model.model_validate(data)
    except ValidationError as error:
        path, cause = explained(error)
        if error.errors()[0]["type"] == "extra_forbidden":
            known = model.model_fields if len(path) == 1 else ()
            cause = f"unknown key{suggestion(path[-1], known, listed=True)}"
        raise Fault(cause, *path) from None


_NEEDS = {
    "float_parsing": "a number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_parsing": "a whole number",
    "int_parsing_size": "a smaller number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "tuple_type": "a list",
    "list_type": "a list",
    "dict_type": "keys and values",
    "model_type": "keys and values",
    "model_attributes_type": "keys and values",
}
_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}


def explained(error: ValidationError) -> tuple[KeyPath, str]:
    """The first error's keys and cause."""
    first = error.errors(include_url=False)[0]
    kind, given, context = first["type"], first["input"], first.get("ctx", {})
    path: KeyPath = tuple(key for key in first["loc"] if key != "[key]")
    if isinstance(fault := context.get("error"), ValueError):
        return path + getattr(fault, "path", ()), str(fault)
    if kind == "missing":
        return path, "is missing"
    if kind in _NEEDS:
        comma = isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given)
        hint = ". Write it with a decimal point and no thousands separator" if comma else ""
        return path, f"must be {_NEEDS[kind]}, not {described(given)}{hint}"
    for key, words in _BOUNDS.items():
        if key in context:
            return path, f"must be {words} {context[key]:,.12g}, not {shown(given)}"
    if kind == "literal_error":
        if choices := re.findall(r"'([^']*)'", context["expected"]):
            near = suggestion(given, choices, listed=True)
            return path, f"{described(given)} is not known{near}"
        return path, f"must be {context['expected']}, not {described(given)}"
    if kind == "too_long":
        return path, f"has more than the limit of {context['max_length']:,} items"
    if kind == "too_short":
        return path, f"needs at least {context['min_length']} item(s)"
    return path, first["msg"]


def described(value: Any) -> str:
    if isinstance(value, Mapping):
        return "keys and values"
    if isinstance(value, list | tuple):
        return "a list"
    return "nothing" if value is None else quoted(value)
