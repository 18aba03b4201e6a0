import pytest
import yaml

import railagents
from physics.forces import pack, traction_n
from physics.units import KMH
from tests.railagents.readers.loaded import CONSIST, SAMPLES, naming, refusal, saved

DATA_SHEET = {"model": "Class 9", "mass_t": 130, "power_hp": 4410}


def effort_kn(kmh, line_adhesion=0.22, **keys):
    consist = naming(consist={"locomotives": [DATA_SHEET | keys]}).build_consist("c")
    return traction_n(pack(consist, line_adhesion), 8.0, kmh * KMH) / 1000


def test_a_locomotive_s_notches_are_scaled_to_its_rated_power():
    scenario = naming(consist={"locomotives": [DATA_SHEET]})
    own, c30 = scenario.build_consist("c"), naming(consist=CONSIST).build_consist("c")
    assert own.units[0].watts == pytest.approx([1.5 * x for x in c30.units[0].watts])
    assert own.units[0].litres_s == pytest.approx([1.5 * x for x in c30.units[0].litres_s])
    assert scenario.notes == (
        "\"c\": each notch's power and fuel is the C30's, scaled to 4,410 hp",
    )
    assert railagents.load(yaml.safe_load(scenario.to_yaml())) == scenario


def test_a_locomotive_starts_with_the_lesser_of_its_effort_and_its_adhesion():
    assert effort_kn(0, starting_effort_kn=400) == pytest.approx(400)
    assert effort_kn(0, adhesion=0.3) == pytest.approx(0.3 * 130 * 9.80665)
    assert effort_kn(0, adhesion=0.3, starting_effort_kn=350) == pytest.approx(350)
    assert effort_kn(0, 0.11, starting_effort_kn=400) == pytest.approx(200)


def test_no_figures_are_invented_for_a_named_model():
    assert "give its mass_t and power" in refusal(
        naming, consist={"locomotives": [{"model": "SD40"}]}
    )


@pytest.mark.parametrize("form", ["counted", "listed", "formation"])
def test_railtoolkit_s_single_vehicles_make_the_train_of_one_file(form, tmp_path):
    whole = yaml.safe_load((SAMPLES / "rolling-stock.yaml").read_text())
    head, formation = {"schema": whole["schema"]}, whole["trains"][0]["formation"]
    files = {
        each["id"]: saved(tmp_path, yaml.safe_dump(head | {"vehicles": [each]}), each["id"])
        for each in whole["vehicles"]
    }
    train = saved(tmp_path, yaml.safe_dump(head | {"trains": whole["trains"]}))
    first, *others = [
        {"file": files[x], "count": formation.count(x)} for x in dict.fromkeys(formation)
    ]
    consist = {
        "counted": {"locomotives": [first], "wagons": others},
        "listed": {"file": [files[name] for name in formation]},
        "formation": {"file": [train, *files.values()]},
    }[form]
    one_file = naming(consist={"file": SAMPLES / "rolling-stock.yaml"})
    assert naming(consist=consist).consists == one_file.consists
