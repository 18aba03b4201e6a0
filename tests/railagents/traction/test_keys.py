"""What a user is told of traction keys that are wrong, idle or left out."""

import pytest
import yaml

from railagents.cli import main
from tests.railagents.readers.loaded import naming, refusal
from tests.railagents.traction.stock import unit
from tests.railway import line, scenario, train


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"battery_kwh": 100}, "battery_kwh: needs battery among sources"),
        ({"sources": ["battery"]}, "battery_kwh: is missing"),
        ({"sources": ["wire", "wire"]}, "names a source twice"),
        ({"sources": ["batery"]}, 'Did you mean "battery"?'),
        ({"sources": "battery", "battery_kwh": 9, "charge_percent": 2}, "must be from 5 to 100"),
    ],
)
def test_sources_that_do_not_agree_are_refused(keys, words):
    assert words in refusal(naming, consist=unit(**keys))


def hauled(**keys):
    return {"locomotives": [{"mass_t": 80, "power_kw": 2000} | keys]}


def test_a_key_that_does_nothing_gets_a_note():
    notes = naming(consist=unit(sources=["wire"], battery_kwh=100)).notes
    assert notes == ('"c": with sources [wire], nothing comes of battery_kwh',)


@pytest.mark.parametrize(
    ("idle", "working", "key"),
    [
        (unit(regenerative_kn=0, regenerative_kw=9), unit(regenerative_kw=9), "regenerative_kw"),
        (
            hauled(sources="wire", regenerative_kn=0, regenerative_kw=9),
            hauled(sources="wire", regenerative_kw=9),
            "regenerative_kw",
        ),
        (hauled(diesel_kw=500), hauled(sources=["wire", "diesel"], diesel_kw=500), "power_kw"),
        (
            hauled(sources="wire") | {"dynamic_brake": True},
            hauled() | {"dynamic_brake": True},
            "dynamic_brake",
        ),
    ],
)
def test_a_key_that_another_undoes_gets_a_note(idle, working, key):
    assert f"nothing comes of {key}" in " ".join(naming(consist=idle).notes)
    assert "nothing comes of" not in " ".join(naming(consist=working).notes)


def test_a_battery_unit_is_told_of_the_defaults_that_size_its_battery():
    whole = unit(sources="battery", battery_kwh=100)
    assert not naming(consist=whole).notes
    for key in ("efficiency_percent", "regenerative_kn"):
        keys = {x: value for x, value in whole["electric"].items() if x != key}
        (note,) = naming(consist={"electric": keys}).notes
        assert f"{key} is not given" in note


@pytest.mark.parametrize(
    ("consist", "words"),
    [
        (unit(sources="battery", battery_mwh=1), "Write it with its unit: battery_kwh"),
        (hauled(litres_min=[1, 2, 3]), "litres_min: needs idle and 8 notches, or hp"),
        (hauled(sources=["wire", "diesel"], hp=[0, 9]), "hp: needs idle and 8 notches, or litres"),
    ],
)
def test_a_refusal_names_the_key_to_mend(consist, words):
    assert words in refusal(naming, consist=consist)


def test_show_names_the_diesel_of_an_electric_unit(tmp_path, capsys):
    source = scenario(line(1000), train("t", "c"), consists={"c": unit(sources="diesel")})
    (file := tmp_path / "s.yaml").write_text(yaml.safe_dump(source))
    assert main(["show", str(file), "--out", str(tmp_path / "s.html")]) == 0
    rows = [row.split() for row in capsys.readouterr().out.splitlines()]
    assert "diesel" in next(row for row in rows if row[:2] == ["c", "electric"])
