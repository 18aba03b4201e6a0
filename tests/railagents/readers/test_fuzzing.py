"""Damaged files end in a scenario or in a message of one line, and in nothing else."""

import os
import random
import re
import zipfile
from pathlib import Path

import pytest

from railagents import InputError, load
from railagents.scenario.examples import examples
from railagents.scenario.importing import imported
from tests.railagents.readers.loaded import SAMPLES, naming, saved

ROUNDS = int(os.environ.get("RAILAGENTS_FUZZ_ROUNDS", "150"))
CASES = Path(__file__).parents[2] / "cases"
EVERY_KEY = Path(__file__).parents[1] / "scenario/every-key.yaml"

ODD = [
    *["", "0", "-1", "1e308", "-1e308", "1e-320", "1e999", "nan", ".inf", "9" * 400, "0x10", "1,5"],
    *["null", "true", "[]", "{}", "[[1]]", "{a: 1}", "[null]", "*a", "&a", "!!binary", "<<", "all"],
    *[
        "file",
        "id",
        "é",
        "²",
        "\u2028",
        "\x85",
        '"\\ud800"',
        '"\\0"',
        "\0",
        "\n",
        '"',
        "'",
        ":",
        ",",
    ],
    *[";", "\t", "<a>", "</a>", "&amp;", "&x;", "=1+1", "~", "%", "infinity", "1.000"],
    *["1+000", "0+00", "1 in 0", "1:", "Level", "0 L", "end", "Kalga start", "km", "9°99'"],
]


def as_line(file):
    return naming(line={"file": file})


def as_network(file):
    return imported([file])[1]


def as_locations(file):
    return imported([SAMPLES / "altrios.yaml", file])[1]


def as_consist(file):
    return naming(consist={"file": file})


def as_wagons(file):
    return naming(consist={"locomotives": [{"model": "C30"}], "wagons": file})


def as_yard(file):
    return load({"yard": {"wagons": file}})


FILES = [
    (as_line, CASES / "files/track.csv"),
    (as_line, CASES / "files/track.xml"),
    (as_line, CASES / "files/track-points-excel-pt.csv"),
    (as_line, examples()["restriction"]),
    (as_line, SAMPLES / "sections.csv"),
    (as_line, SAMPLES / "survey.xls"),
    *((as_line, file) for file in sorted(CASES.glob("surveys/*.csv"))),
    (as_line, SAMPLES / "ttobench-track.json"),
    (as_line, SAMPLES / "running-path.yaml"),
    (as_consist, CASES / "files/consist.xml"),
    (as_consist, examples()["meet"]),
    (as_consist, SAMPLES / "locomotive.csv"),
    (as_consist, SAMPLES / "ttobench-train.json"),
    (as_consist, SAMPLES / "rolling-stock.yaml"),
    (as_wagons, SAMPLES / "wagons.csv"),
    (as_yard, CASES / "yard/example.csv"),
    (as_network, SAMPLES / "railjson.json"),
    (as_network, SAMPLES / "altrios.yaml"),
    (as_locations, SAMPLES / "altrios-locations.csv"),
    (load, EVERY_KEY),
    (load, EVERY_KEY.with_name("every-network-key.yaml")),
]


def damaged(content, chance):
    for _ in range(chance.choice((1, 1, 1, 2, 4))):
        pattern = chance.choice(
            (rb"[-\w.]+", rb"-?[\d.]+", rb".*\n", rb"(?s).", rb"[\[{][^][{}]*[]}]")
        )
        pieces = list(re.finditer(pattern, content))
        if pieces:
            piece, other = chance.choice(pieces), chance.choice(pieces)
            odd = chance.choice(ODD).encode()
            new = chance.choice((odd, odd, odd, b"", piece[0] * 2, other[0], chance.randbytes(1)))
            content = content[: piece.start()] + new + content[piece.end() :]
    return content[: chance.randrange(len(content) + 1)] if chance.random() < 0.05 else content


def is_accepted(folder, read, *arguments):
    try:
        scenario = read(*arguments)
    except InputError as error:
        assert len(str(error).splitlines()) == 1
        assert len(str(error)) < 1000
        return False
    assert load(saved(folder, scenario.to_yaml(), "again.yaml")) == scenario
    if scenario.line:
        scenario.build_line()
    assert all(scenario.build_consist(name).inertia_kg > 0 for name in scenario.consists)
    return True


@pytest.mark.trial
@pytest.mark.parametrize(("read", "file"), FILES, ids=[file.name for _, file in FILES])
def test_a_damaged_file_is_read_or_refused(read, file, tmp_path):
    chance, content = random.Random(file.name), file.read_bytes()
    outcomes = {
        is_accepted(tmp_path, read, saved(tmp_path, damaged(content, chance)))
        for _ in range(ROUNDS)
    }
    assert outcomes == {True, False}


@pytest.mark.trial
@pytest.mark.parametrize("file", [CASES / "surveys/sheets.xlsx", SAMPLES / "survey.ods"])
def test_a_damaged_workbook_is_read_or_refused(file, tmp_path):
    chance = random.Random(0)
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    outcomes, sheets = set(), [name for name in parts if re.search("sheet|content.xml", name)]
    for _ in range(ROUNDS):
        victim = chance.choice([*parts, *sheets * len(parts)])
        with zipfile.ZipFile(tmp_path / "book", "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, damaged(part, chance) if name == victim else part)
        outcomes.add(is_accepted(tmp_path, as_line, tmp_path / "book"))
    assert outcomes == {True, False}


def dotted_keys(data, path=""):
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield f"{path}{key}"
            yield from dotted_keys(data[key], f"{path}{key}.")


@pytest.mark.trial
def test_any_override_is_applied_or_refused(tmp_path):
    chance = random.Random(0)
    keys = list(dotted_keys(load(EVERY_KEY).model_dump(mode="json")))
    files = [str(file) for _, file in FILES]
    outcomes = set()
    for _ in range(2 * ROUNDS):
        settings = [f"{chance.choice(keys)}={chance.choice(ODD)}"]
        if chance.random() < 0.2:
            settings = [damaged(settings[0].encode(), chance).decode(errors="surrogateescape")]
        if chance.random() < 0.3:
            holder = chance.choice(
                ("line", "consists.freight", "consists.*", "consists.freight.wagons.0")
            )
            settings.append(f"{holder}.file={chance.choice(files)}")
        outcomes.add(is_accepted(tmp_path, load, EVERY_KEY, settings))
    assert outcomes == {True, False}
