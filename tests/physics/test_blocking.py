import math
import random
from functools import cache

import numpy as np
import pytest

import railagents
from physics import forces
from physics.blocking.headways import least_headway_s
from physics.blocking.obstacles import Obstacle, Obstacles
from physics.blocking.pieces import pieces_along
from physics.blocking.sections import Layout
from physics.blocking.times import Run
from physics.course import Course
from physics.units import KMH
from railagents.results.paths import whole_paths
from railagents.scenario.trips import trips
from tests.railway import line, scenario, sound, train

SIGNALLING = {
    "moving": {"mode": "moving-block"},
    "blocks": {"mode": "fixed-block", "block_m": 500},
    "overlap": {"mode": "fixed-block", "block_m": 500, "overlap_blocks": 1},
}


def layout_of(loaded):
    waypoints = {trip.waypoints for trip in trips(loaded)}
    return Layout(loaded.network, loaded.rules, (), waypoints)


def steady(loaded, layout, number=0):
    """At 20 m/s from end to end, with 200 m to stop in."""
    trip = trips(loaded)[number]
    run_m = np.arange(0, trip.path.length_m + 1, 20.0)
    run = Run.on_the_level(1.0, 0.0, run_m[-1:], 0.0, run_m, np.full(len(run_m), 20.0))
    return run, pieces_along(layout, trip.path, trip.consist.length_m)


def recorded(run, name, layout):
    trip = next(each for each in trips(run.scenario) if each.name == name)
    rows, path = run.trajectories[name], whole_paths(run)[name]
    profile = path.line(run.scenario.network)
    stock = forces.pack(trip.consist, profile.adhesion)
    nodes = Course(profile, trip.consist, path.from_m, path.to_m).nodes(stock)
    made = Run.of(stock, nodes, rows.stands_m, rows.time_s[0], rows.run_m, rows.speed_kmh * KMH)
    return made, pieces_along(layout, path, trip.consist.length_m)


@pytest.mark.parametrize("ends", [(0, 6000), (6000, 0)])
@pytest.mark.parametrize(
    ("mode", "kept_clear_m"), [("moving", 60 + 75), ("blocks", 10 + 500), ("overlap", 10 + 1000)]
)
def test_at_speed_the_headway_is_braking_and_signalling_and_length(mode, kept_clear_m, ends):
    emu = train("a", "emu", from_m=ends[0], to_m=ends[1])
    loaded = railagents.load(scenario(line(6000), emu, signalling=SIGNALLING[mode]))
    run, pieces = steady(loaded, layout_of(loaded))
    by_hand_s = (200 + kept_clear_m + 100) / 20
    # Needs are rounded down to a second, and clearing up.
    assert 0 <= least_headway_s(run, pieces, run.later(77), pieces) - by_hand_s <= 2


@pytest.mark.parametrize("mode", SIGNALLING)
def test_an_opposing_train_waits_for_the_whole_single_track(mode):
    trains = train("a", "emu"), train("b", "emu", from_m=6000, to_m=0)
    loaded = railagents.load(scenario(line(6000), *trains, signalling=SIGNALLING[mode]))
    layout = layout_of(loaded)
    assert least_headway_s(*steady(loaded, layout), *steady(loaded, layout, 1)) == 6000 / 20 + 1


def test_trains_that_share_no_track_have_no_headway():
    trains = train("a", "emu", to_m=2000), train("b", "emu", from_m=5000, to_m=6000)
    loaded = railagents.load(scenario(line(6000), *trains, signalling=SIGNALLING["blocks"]))
    layout = layout_of(loaded)
    assert least_headway_s(*steady(loaded, layout), *steady(loaded, layout, 1)) == -math.inf


def pair(mode, consist, after_s):
    """Both call at one station, after which the line falls."""
    stations = [{"name": "Elm", "at_m": 1800}]
    track = line(4000, 50, gradients={0: 0, 2200: -1}, stations=stations)
    calls = {"calls": [{"station": "Elm"}], "dwell_s": 45}
    trains = train("a", consist, **calls), train("b", "emu", depart_s=after_s, **calls)
    return sound(scenario(track, *trains, signalling=SIGNALLING[mode], dispatch="stop-and-wait"))


@cache
def apart(mode, consist):
    run = pair(mode, consist, 2000)
    layout = layout_of(run.scenario)
    return run, least_headway_s(*recorded(run, "a", layout), *recorded(run, "b", layout))


def test_in_moving_block_a_station_sets_the_headway():
    # The dwell, braking from 50 km/h, and the start of the train ahead over its length and margins.
    speed_ms = 50 * KMH
    by_hand_s = 45 + speed_ms + (speed_ms / 2 + (100 + 135) / speed_ms)
    assert apart("moving", "emu")[1] == pytest.approx(by_hand_s, abs=2)


@pytest.mark.parametrize("consist", ["emu", "short"])
@pytest.mark.parametrize("mode", SIGNALLING)
def test_a_follower_at_the_least_headway_is_not_hindered_and_a_sooner_one_is(mode, consist):
    run, headway_s = apart(mode, consist)
    alone_m = run.trajectories["b"].run_m

    def lost_m(after_s):
        rows = pair(mode, consist, after_s).trajectories["b"]
        seconds = after_s + np.arange(len(alone_m))
        return (alone_m - np.interp(seconds, rows.time_s, rows.run_m)).max()

    assert lost_m(headway_s) < 0.5
    assert lost_m(headway_s - 3) > 2


def test_on_the_level_the_needs_are_those_of_the_full_braking_curves():
    run, _ = apart("moving", "emu")
    full, _ = recorded(run, "a", layout_of(run.scenario))
    rows = run.trajectories["a"]
    level = Run.on_the_level(1.0, 0.0, rows.stands_m, 0.0, rows.run_m, rows.speed_kmh * KMH)
    assert level.needs_m == pytest.approx(full.needs_m, abs=0.01)


@pytest.mark.parametrize("seed", range(30))
def test_one_obstacle_at_a_time_and_all_at_once_give_the_same_limits(seed):
    chance = random.Random(seed)
    signalling = chance.choice(list(SIGNALLING.values())) | {
        "block_m": chance.choice([100, 450, 2000]),
        "rear_margin_m": chance.choice([0, 75, 400]),
    }
    loops = [(at_m, at_m + chance.randrange(400, 900)) for at_m in (1500, 3500)]
    ways = [(chance.randrange(400, 1400), chance.randrange(4500, 5600)) for _ in "ab"]
    trains = (
        train(name, chance.choice(["emu", "short"]), from_m=ends[0], to_m=ends[1])
        for name, ends in zip("ab", (ways[0], ways[1][:: chance.choice([1, 1, -1])]), strict=True)
    )
    track = line(6000, loops=loops[: chance.randrange(3)])
    loaded = railagents.load(scenario(track, *trains, signalling=signalling))
    layout, (ahead, behind) = layout_of(loaded), trips(loaded)
    theirs, own = (
        {x.claim.resource: x.claim for x in pieces_along(layout, t.path, t.consist.length_m, 1e9)}
        for t in (ahead, behind)
    )
    shared = [(claim, theirs[resource]) for resource, claim in own.items() if resource in theirs]
    spacing_m = ahead.consist.length_m + layout.rules.gap_m
    heads_m = np.sort([chance.uniform(0, 7000) for _ in range(300)])
    each = [Obstacle.of(*claims, spacing_m) for claims in shared]
    one_by_one = [min(x.limit_m(head_m) for x in each) for head_m in heads_m]
    held_down = np.full(len(heads_m), math.inf)
    for obstacle in each:
        obstacle.hold_down(held_down, heads_m)
    at_once = Obstacles(*(np.array(claims).T for claims in zip(*shared, strict=True)), spacing_m)
    assert held_down == pytest.approx(one_by_one)
    assert at_once.limits_m(heads_m) == pytest.approx(one_by_one)
