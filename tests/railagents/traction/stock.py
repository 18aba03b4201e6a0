"""Rolling stock for the tests of traction."""

from tests.railway import scenario, sound, train

UNIT = {
    "mass_t": 120,
    "length_m": 60,
    "force_kn": 130,
    "power_kw": 1700,
    "brake_ms2": 0.7,
    "regenerative_kn": 110,
    "friction_brake_kn": 120,
    "resistance_n": [1500, 25, 4],
    "efficiency_percent": 87,
}
C30 = {"model": "C30"}
BATTERY_LOCOMOTIVE = {"mass_t": 170, "power_kw": 1800, "sources": "battery", "battery_kwh": 400}


def unit(**keys):
    return {"electric": UNIT | keys}


def alone(track, consist, *overrides, play=sound, **keys):
    return play(scenario(track, train("t", "c", **keys), consists={"c": consist}), *overrides)
