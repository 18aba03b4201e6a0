"""The JSON Schema of a scenario as it is written, before files and defaults are filled in."""

import ast
import inspect
import sys
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from agents.dispatcher.plugin import DISPATCHERS
from agents.train.drivers import BUILT_IN
from physics.stock import SOURCES
from physics.vehicles import MODELS
from railagents.readers.units import spellings
from railagents.scenario.files import NetworkFile
from railagents.scenario.geometry import Coordinates
from railagents.scenario.model import Scenario
from railagents.scenario.train_files import OWN_KEYS, TrainFile

_FILE = {"type": "string", "description": "A path, relative to the scenario."}
_ID = {"type": ["string", "number"], "description": "Which one, in a file that holds several."}
_MOMENTS = {"at_s", "depart_s", "arrive_s", "arrive_by_s", "until_s"}
_CLOCK = {"type": "string", "pattern": "^[0-9]+:[0-5][0-9](:[0-5][0-9])?$"}


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().model_schema(schema)
        for key, text in _descriptions(schema["cls"]):
            if key in found.get("properties", ()):
                found["properties"][key]["description"] = text
        return found

    def str_schema(self, schema: Any) -> JsonSchemaValue:
        # An editor sees a number in `name: 4711`.
        return {"type": ["string", "number"]}


@cache
def _classes(module: str) -> dict[str, ast.ClassDef]:
    source = ast.parse(inspect.getsource(sys.modules[module]))
    return {each.name: each for each in source.body if isinstance(each, ast.ClassDef)}


def _descriptions(model: type[BaseModel]) -> Iterator[tuple[str, str]]:
    """The docstrings of its keys. pydantic could read them, but would at every start."""
    for owner in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        for lines in pairwise(_classes(owner.__module__)[owner.__name__].body):
            match lines:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    if field := model.model_fields.get(name):
                        yield field.alias or name, inspect.cleandoc(text)


def _allow_other_units(model: dict[str, Any]) -> None:
    """`from_km` may stand for `from_m`, also where that is required."""
    number = {"type": ["number", "array", "null"], "items": {"type": "number"}}
    patterns = {}
    for key in model.get("properties", ()):
        if others := [x for x in spellings(key) if x not in model["properties"]]:
            patterns[key] = f"^({'|'.join([key, *others])})$"
            described = number | {"description": f"{key}, in another unit."}
            model.setdefault("patternProperties", {})[f"^({'|'.join(others)})$"] = described
    for choice in (model, *model.get("anyOf", ())):
        for key in [key for key in choice.get("required", ()) if key in patterns]:
            choice["required"].remove(key)
            one_of_them = {"not": {"propertyNames": {"not": {"pattern": patterns[key]}}}}
            choice.setdefault("allOf", []).append(one_of_them)


def scenario_schema() -> dict[str, Any]:
    schema = Scenario.model_json_schema(schema_generator=_Generator)
    models = schema["$defs"]

    def also(model: str, key: str, form: dict[str, Any]) -> None:
        properties = models[model]["properties"]
        notes = {
            k: properties[key].pop(k) for k in ("description", "default") if k in properties[key]
        }
        properties[key] = {"anyOf": [properties[key], form], **notes}

    def required_unless(model: str, *keys: str) -> None:
        choices = [models[model].pop("required"), *([key] for key in keys)]
        models[model]["anyOf"] = [{"required": each} for each in choices]

    for model in ("Locomotive", "Wagon"):
        models[model]["properties"]["file"] = _FILE
    models["Line"]["properties"]["id"] = _ID
    between = NetworkFile.model_json_schema(schema_generator=_Generator)["properties"]["between"]
    models["Line"]["properties"]["between"] = between
    models["Consist"]["properties"] |= {
        "file": {"anyOf": [_FILE, {"type": "array", "items": _FILE}]},
        "id": _ID,
    }
    files = models["Consist"]["properties"]["file"]
    models["Line"]["properties"]["file"] = files
    # An entry with only a name and some keys adds to that line of a network file.
    required_unless("Line", "file", "name")
    lines = schema["properties"]["lines"]
    schema["properties"]["lines"] = {"anyOf": [lines, {**lines["items"], "required": ["file"]}]}
    models["Locomotive"]["required"] += ["hp", "litres_min"]
    required_unless("Locomotive", "model", "file", "power_kw", "diesel_kw")
    required_unless("Wagon", "file")
    # Beside `file`, these hold only the keys that are to change.
    for model in ("Electric", "Tabulated"):
        del models[model]["required"]
    models["Kinematic"]["required"].remove("brake_ms2")
    for model, key in (("Yard", "wagons"), ("Consist", "locomotives"), ("Consist", "wagons")):
        also(model, key, _FILE)
    also("Train", "stops", {"type": "string", "examples": ["all", "none"]})
    also("Train", "via", {"type": "string"})
    for model in ("Locomotive", "Electric", "Tabulated"):
        also(model, "sources", {"enum": list(SOURCES)})
    degrees = Coordinates.model_json_schema(schema_generator=_Generator)
    for model in ("TrackPoint", "Join", "Station", "LevelCrossing"):
        models[model]["properties"] |= degrees["properties"]
    for model in ("TrackPoint", "Join"):
        required_unless(model, "lat")
    models["LevelCrossing"]["required"].remove("at_m")
    for model in ("Line", "Track"):
        also(model, "geometry", {"type": "array", "items": degrees})
    also("Train", "via", {"type": ["array", "object"]})
    also("Line", "modes", {"type": ["string", "array"]})
    also("Supply", "tracks", {"type": ["string", "number"]})
    also("Station", "tracks", {"type": ["string", "number"]})
    calls = models["Train"]["properties"]["calls"]["anyOf"][0]
    calls["items"] = {"anyOf": [calls["items"], {"type": ["string", "number"]}]}
    for key in ("start", "end"):
        also("Track", key, {"type": ["string", "number"]})
    for name, model in models.items():
        for key in _MOMENTS & model.get("properties", {}).keys():
            also(name, key, _CLOCK)
    shared = {k: v for k, v in models["Train"]["properties"].items() if k not in OWN_KEYS}
    models["TrainFile"] = TrainFile.model_json_schema(schema_generator=_Generator)
    models["TrainFile"]["properties"] |= {"file": _FILE, "date": {"type": "string"}, **shared}
    models["TrainFile"]["required"] = ["file"]
    also("TrainFile", "routes", {"type": ["string", "number"]})
    trains, table = schema["properties"]["trains"], {"$ref": "#/$defs/TrainFile"}
    listed = trains | {"items": {"anyOf": [trains["items"], table]}}
    schema["properties"]["trains"] = {"anyOf": [listed, table]}
    models["Train"]["properties"]["driver"]["examples"] = list(BUILT_IN)
    schema["properties"]["dispatch"]["examples"] = list(DISPATCHERS.built_in)
    models["Locomotive"]["properties"]["model"]["examples"] = list(MODELS)
    for each in models.values():
        _allow_other_units(each)
    return {
        "$schema": _Generator.schema_dialect,
        **schema,
        "description": "A line with its trains, a hump yard, or both.",
        "anyOf": [
            *({"required": [key, "consists", "trains"]} for key in ("line", "lines")),
            {"required": ["yard"]},
        ],
    }
