"""The places where trains on a network could lock each other in, under every mode and policy."""

from itertools import product

import numpy as np
import pytest

from tests.marks import trials_but_the_ends
from tests.railway import CONSISTS, figures, line, metro, sound, train

DOUBLE = [{"name": "up", "way": "ascending"}, {"name": "down", "way": "descending"}]


@pytest.fixture(
    params=trials_but_the_ends(
        product(["moving-block", "fixed-block"], ["coordinated", "stop-and-wait"])
    ),
    ids=str,
)
def operate(request):
    mode, dispatch = request.param

    def run(lines, *trains, margins=None, **keys):
        signalling = {"mode": mode, "block_m": 500, **(margins or {})}
        railway = {"lines": lines, "consists": CONSISTS, "trains": list(trains), **keys}
        return sound(railway | {"signalling": signalling, "dispatch": dispatch})

    return run


def named(name, length_m, tracks=None, **stations):
    platforms = [
        {"name": key, "from_m": at_m, "to_m": at_m + 150} for key, at_m in stations.items()
    ]
    return line(length_m, name=name, tracks=tracks, stations=platforms)


def trip(name, origin, to, consist="emu", **keys):
    return train(name, consist, to=to, **{"from": origin}, **keys)


def join(track, at_m, reversed_=False):
    return {"track": track, "at_m": at_m, "reversed": reversed_}


def crossover(name, at_m, start, end):
    return {"name": name, "from_m": at_m, "to_m": at_m + 50, "start": start, "end": end}


def tracks_of(run, name):
    return [stretch["track"] for stretch in figures(run, name)["path"]]


def test_a_terminus_whose_platforms_are_all_taken(operate):
    tracks = [*DOUBLE, crossover("x1", 3600, "up", "down"), crossover("x2", 3700, "down", "up")]
    ins = [trip(f"in-{n}", "A", "Z", depart_s=60 * n, forms=f"out-{n}") for n in range(4)]
    outs = [trip(f"out-{n}", "Z", "A", depart_s=1200 + 60 * n) for n in range(4)]
    run = operate([named("trunk", 4000, tracks, A=0, Z=3850)], *ins, *outs)
    arrivals_s = sorted(figures(run, each["name"])["arrive_s"] for each in ins)
    assert arrivals_s[1] < 1200 < arrivals_s[2]


def test_a_double_track_filled_by_trains_that_turn_back_at_both_ends(operate):
    tracks = [*DOUBLE, crossover("xa", 200, "down", "up"), crossover("xz", 1250, "down", "up")]
    trains = []
    for unit, leg in product(range(8), range(4)):
        ends, forms = "AZ"[:: (-1) ** (unit + leg)], f"u{unit}-{leg + 1}" if leg < 3 else None
        trains.append(trip(f"u{unit}-{leg}", *ends, forms=forms, turn_s=20))
    run = operate([named("trunk", 1500, tracks, A=0, Z=1350)], *trains)
    seconds = np.concatenate([rows.time_s for rows in run.trajectories.values()])
    assert np.bincount(seconds.astype(int)).max() >= 3


def test_opposing_trains_at_a_single_lead_junction(operate):
    trunk = named("trunk", 6000, [*DOUBLE, crossover("x", 2900, "up", "down")], A=0, Z=5850)
    branch = named("branch", 2000, [{"name": "lead", "start": join("down", 3000)}], B=1850)
    trains = [
        trip(f"{origin}{to}{n}", origin, to, depart_s=depart_s + 100 * n)
        for origin, to, depart_s in (("A", "B", 0), ("B", "A", 60), ("Z", "A", 0), ("A", "Z", 30))
        for n in range(2)
    ]
    run = operate([trunk, branch], *trains)
    assert tracks_of(run, "AB0") == ["up", "x", "down", "lead"]


def test_a_triangle(operate):
    trunk = named("trunk", 5000, A=0, Z=4850)
    stem = named("stem", 2000, [{"name": "stem", "start": join("trunk", 2200)}], B=1850)
    ends = {"start": join("trunk", 2800, True), "end": join("stem", 400)}
    chord = named("chord", 400, [{"name": "chord", **ends}])
    trips = [trip(a + b, a, b, "short") for a, b in product("ABZ", repeat=2) if a != b]
    run = operate([trunk, stem, chord], *trips)
    assert tracks_of(run, "ZB") == ["trunk", "chord", "stem"]


def test_a_balloon_loop(operate):
    ends = {"start": join("neck", 3000), "end": join("neck", 3000, True)}
    balloon = named("balloon", 1500, [{"name": "balloon", "way": "ascending", **ends}], Mine=700)
    keys = {"calls": [{"station": "Mine", "dwell_s": 200}]}
    trains = [trip(f"t{n}", "Port", "Port", "short", depart_s=50 * n, **keys) for n in range(4)]
    run = operate([named("neck", 3000, Port=0), balloon], *trains)
    assert tracks_of(run, "t0") == ["neck", "balloon", "neck"]


def test_a_train_that_spans_two_junctions(operate):
    west = named("west", 2000, [{"name": "west", "end": join("trunk", 3000)}], W=0)
    east = named("east", 2000, [{"name": "east", "start": join("trunk", 3300)}], E=1850)
    trunk = named("trunk", 6000, A=0, M=3400, Z=5850)
    calls = [{"station": "M", "dwell_s": 300}]
    trains = trip("long", "A", "Z", "long", calls=calls), trip("across", "W", "E", depart_s=300)
    run = operate([trunk, west, east], *trains, trip("back", "E", "W", depart_s=300))
    long = run.trajectories["long"]
    spanning_s = long.time_s[(long.position_m > 3290) & (long.position_m < 3010 + 1200)]
    assert len(spanning_s) > 300
    for rows in (run.trajectories["across"], run.trajectories["back"]):
        assert not set(rows.time_s[rows.track == "trunk"]) & set(spanning_s)


@pytest.mark.parametrize("mode", ["moving-block", "fixed-block"])
@pytest.mark.parametrize("dispatch", ["coordinated", "stop-and-wait"])
def test_a_zone_boundary_between_a_switch_and_its_diamond(mode, dispatch):
    settings = f"signalling.mode={mode}", f"dispatch={dispatch}"
    three, one = (
        sound("junction", *settings),
        sound("junction", *settings, "controllers=[{name: c}]"),
    )
    delays_s = [[each["delay_s"] for each in run.summary["trains"]] for run in (three, one)]
    assert delays_s[0] == pytest.approx(delays_s[1], abs=10)
    assert 0 < max(delays_s[0]) <= (120 if mode == "moving-block" else 240)


def test_a_train_of_no_length_that_turns_at_a_buffer_stop_holds_the_track_ahead(operate):
    consists = CONSISTS | {"point": metro(0)}
    there, back = trip("there", "Z", "A", "point", forms="back"), trip("back", "A", "Z", "point")
    margins = {"front_margin_m": 5, "rear_margin_m": 0}
    trains = there, back, trip("next", "Z", "A", depart_s=20)
    operate([named("trunk", 3000, A=0, Z=2850)], *trains, consists=consists, margins=margins)
