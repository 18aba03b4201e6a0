import pytest

from physics.network.geometry import Plane, apart_m
from railagents import InputError, load

# On the equator, 0.01° of longitude is 1,113.19 m.
LINE = {
    "name": "coast",
    "length_m": 11132,
    "speed_limits": [{"from_m": 0, "kmh": 80}],
    "geometry": [[0, 179.95], {"lat": 0, "lon": -179.95}],
}
SPUR = {
    "name": "spur",
    "length_m": 1106,
    "speed_limits": [{"from_m": 0, "kmh": 40}],
    "tracks": [{"name": "spur", "start": {"lat": 0, "lon": 180}}],
    "geometry": [[0, 180], [0.01, 180]],
    "stations": [{"name": "Quarry", "lat": 0.009, "lon": 179.9999}],
}


def scenario(lines=(LINE, SPUR), **train):
    unit = {"kinematic": {"length_m": 50, "accel_ms2": 1, "brake_ms2": 1}}
    trains = [{"name": "a", "consist": "unit", "from": {"lat": 0.0001, "lon": 179.96}, **train}]
    return load({"lines": list(lines), "consists": {"unit": unit}, "trains": trains})


def test_distances_are_those_of_the_ellipsoid():
    assert apart_m((0, 0), (0, 0.01)) == pytest.approx(1113.19, abs=0.01)
    assert apart_m((60, 0), (60.01, 0)) == pytest.approx(1114.12, abs=0.01)
    assert Plane([(60, 0)]).xy((60.01, 0)) == pytest.approx([0, 1114.12], abs=0.01)


def test_a_place_in_degrees_is_the_nearest_point_of_a_track_even_across_the_date_line():
    loaded = scenario(to="Quarry", via={"lat": 0.005, "lon": 180})
    [train], spur = loaded.trains, loaded.lines[1]
    assert (train.from_.track, train.from_.at_m) == ("coast", pytest.approx(1113.2, abs=0.1))
    assert train.via == ("spur",)
    assert spur.tracks[0].start.at_m == pytest.approx(5566, abs=0.1)
    assert spur.stations[0].at_m == pytest.approx(995.4, abs=0.1)
    assert not loaded.notes


@pytest.mark.parametrize(
    ("to", "told"),
    [
        ({"lat": 0.02, "lon": 179.96}, "to: no track is within 100 m of 0.02, 179.96"),
        ({"lat": 0, "lon": 0.01}, "no track is within 100 m"),
        ({"lat": 179.96, "lon": 0}, "to.lat: "),
        ({"lat": 0}, "to.lon: is missing"),
        ({"lat": 0, "lon": 180, "at_m": 5}, "not both"),
    ],
)
def test_a_place_that_is_nowhere_is_refused(to, told):
    with pytest.raises(InputError, match=told):
        scenario(to=to)


def test_degrees_need_geometry():
    with pytest.raises(InputError, match="from: lat and lon need a line or a track with geometry"):
        scenario([LINE | {"geometry": None}], to={"track": "coast", "at_m": 5000})


def test_geometry_of_another_length_than_its_track_is_noted():
    [note] = scenario([LINE | {"length_m": 6000}], to={"track": "coast", "at_m": 5000}).notes
    assert "6,000 m long, but its geometry 11,132 m" in note
