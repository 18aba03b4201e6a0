import json
from functools import cache
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from railagents import load
from railagents.cli import main
from railagents.scenario.examples import examples
from railagents.scenario.schema import scenario_schema

EVERY_KEY = Path(__file__).parent / "every-key.yaml"
NETWORK_KEYS = EVERY_KEY.with_name("every-network-key.yaml")
DOCS = Path(__file__).parents[3] / "docs"


@cache
def validator():
    return Draft202012Validator(scenario_schema())


def faults(text):
    return list(validator().iter_errors(yaml.safe_load(text)))


def test_the_command_prints_a_valid_schema(capsys):
    assert main(["schema"]) == 0
    schema = json.loads(capsys.readouterr().out)
    Draft202012Validator.check_schema(schema)
    assert schema == scenario_schema()
    electric = schema["$defs"]["Electric"]["properties"]
    assert "to the rail" in electric["efficiency_percent"]["description"]


def test_the_schema_accepts_what_loads(cases):
    for file in [*examples().values(), *cases.glob("*/*.yaml"), EVERY_KEY, NETWORK_KEYS]:
        assert not faults(file.read_text("utf-8")), file
    assert not faults(load(EVERY_KEY).to_yaml())
    assert not faults(load(NETWORK_KEYS).to_yaml())


@pytest.mark.parametrize("lines", ["{file: a.json}", "{file: [a, b]}", "[{file: a}, {name: b}]"])
def test_the_schema_accepts_network_files(lines):
    assert not faults(f"lines: {lines}\nconsists: {{}}\ntrains: []")
    assert faults("lines: {name: b}\nconsists: {}\ntrains: []")


@pytest.mark.parametrize(
    ("old", "new"),
    [("gauge_m", "guage_m"), ("tare_t: 20", "tare_t: -1"), ("dpop", "guess"), ("kmh: 40", "")],
)
def test_the_schema_marks_what_does_not(old, new):
    assert faults(EVERY_KEY.read_text("utf-8").replace(old, new))


def test_the_manual_names_every_key():
    schema, manual = scenario_schema(), (DOCS / "scenarios.md").read_text("utf-8")
    keys = {key for model in [schema, *schema["$defs"].values()] for key in model["properties"]}
    assert [key for key in keys if f"`{key}`" not in manual] == []
