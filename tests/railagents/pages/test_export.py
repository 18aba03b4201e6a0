from dataclasses import replace
from xml.etree import ElementTree

import pytest

from railagents.cli import main
from railagents.pages.simulation_track import simulation_track
from tests.railagents.pages.railways import ODD_NAME
from tests.railway import at


@pytest.fixture
def track(crossed, capsysbinary):
    assert main(["export", str(crossed.folder)]) == 0
    return ElementTree.fromstring(capsysbinary.readouterr().out)


def test_every_second_is_exported_with_the_newest_first(crossed, track):
    stamps = [int(entry.get("timeStamp")) for entry in track]
    assert track.tag == "simulationTrack"
    assert stamps == sorted(stamps, reverse=True)
    assert len(track.findall("trainPosition")) == sum(
        len(x.time_s) for x in crossed.trajectories.values()
    )


def test_a_position_counts_from_the_start_of_its_controllers_zone(crossed, track):
    entry = track.find("trainPosition[@timeStamp='100000'][train='west']")
    assert entry.findtext("controller") == "zone-2"
    assert entry.findtext("position") == f"{at(crossed, 'west', 100) - 4000:05.0f}"
    assert entry.findtext("speed") == f"{at(crossed, 'west', 100, 'speed_kmh'):07.3f}".replace(
        ".", ","
    )


def test_a_name_that_looks_like_markup_survives(track):
    for path in ("trainRegister/name", "trainPosition/train", "unregisterTrain/trainId"):
        assert {each.text for each in track.findall(path)} == {ODD_NAME, "west"}


def test_a_controller_lists_its_own_stations(track):
    stations = {
        x.findtext("name"): [s.text for s in x.iter("station")] for x in track.findall("controller")
    }
    assert stations == {"zone-1": ["0", "1500"], "zone-2": []}


def test_a_train_that_is_still_on_its_way_is_not_unregistered(crossed):
    west = crossed.trajectories["west"]
    columns = {key: x for key, x in vars(west).items() if key != "train" and x is not None}
    part = replace(west, **{key: x[:50] for key, x in columns.items()})
    track = ElementTree.fromstring("".join(simulation_track(crossed.scenario, {"west": part}, 20)))
    assert [x.tag for x in track][:5] == ["trainPosition"] * 4 + ["trainRegister"]


def test_an_export_replaces_an_earlier_one_and_nothing_else(crossed, tmp_path, capsys):
    export = ["export", str(crossed.folder), "--out", str(out := tmp_path / "trace.xml")]
    assert main(export) == main(export) == 0
    out.write_text("<consist/>")
    assert main(export) == 2
    assert "is not an export" in capsys.readouterr().err
    assert out.read_text() == "<consist/>"
