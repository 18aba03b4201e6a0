"""What the router offers where a network lets a train come back to where it has been."""

import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import pytest

from physics.network.graph import FOULING_M, Join, Network, Platform, Track
from physics.network.path import Stretch
from physics.network.routing import NoRouteError, Router, Waypoint, Waypoints
from railagents import load
from tests.railway import figures, line, scenario, sound, train

LEVEL = load(scenario(line(5000), train("t"))).build_line()
POLICIES = ("coordinated", "stop-and-wait")


def network(*tracks, crossings=()):
    lines = {(each.line, way): LEVEL for each in tracks for way in (1, -1)}
    return Network(lines, tracks, {}, crossings)


def trip(*places):
    origin, *calls = (Waypoint("", (Platform(track, at_m, at_m),)) for track, at_m in places)
    return Waypoints(origin, tuple(calls))


def tangle(chance):
    """Circles, balloons and chords on a main line and on each other, and some crossings."""
    tracks = [Track("main", "main", 0, 2000)]

    def point(step_m):
        on = chance.choice([tracks[0], *tracks])
        return on.name, chance.randrange(step_m, int(on.to_m), 100)

    for name in "abcd"[: chance.randint(2, 4)]:
        start = point(100)
        ends = (
            Join(*each, chance.random() < 0.5)
            for each in (start, chance.choice([start, point(100)]))
        )
        tracks.append(Track(name, name, 0, chance.choice([200, 300, 600]), 0, 99, *ends))
    crossings = [(point(30), point(70)) for _ in range(chance.randint(0, 1))]
    calls = [point(50) for _ in range(chance.randint(0, 1))]
    end = "main", chance.choice([50, 1950, 1950])
    return network(*tracks, crossings=crossings), trip(("main", 50), *calls, end)


def ways(routes, way):
    if not (onward := routes.onward[way[-1]]):
        yield way
    for step in onward:
        yield from ways(routes, [*way, step])


def least_apart_m(net, way):
    """Between two passes over one node or crossing."""
    passes, run_m = [], 0.0
    for step in way:
        places = [(step.edge.end, step.edge.to_m)]
        for pair in net.crossings:
            places += [(pair, at_m) for track, at_m in pair if track == step.edge.track.name]
        for junction, at_m in places:
            if 0 < (into_m := (at_m - step.from_m) * step.edge.direction) <= step.stretch.length_m:
                passes.append((junction, run_m + into_m))
        run_m += step.stretch.length_m
    return min((b - a for x, a in passes for y, b in passes if x == y and a < b), default=1e9)


def has_lap(way):
    states = [(frozenset(step.edge.onward), step.called) for step in way]
    return len(set(states)) < len(states)


def test_no_way_that_is_offered_has_a_needless_lap_or_meets_its_own_tail():
    count = 0
    for seed in range(150):
        chance = random.Random(f"tangle {seed}")
        (net, waypoints), length_m = tangle(chance), chance.choice([50, 250, 450])
        closed = [Stretch("main", at_m := chance.randrange(10, 1900, 100), at_m + 10)]
        with suppress(NoRouteError):
            for routes in Router(net, waypoints, length_m, 20, closed).from_origin():
                offered = list(ways(routes, routes.best[:1]))
                assert routes.best in offered, seed
                assert len(offered) == 1 or not any(map(has_lap, offered)), seed
                for way in offered:
                    assert way[-1].called == len(waypoints.calls), seed
                    assert least_apart_m(net, way) >= length_m + 2 * FOULING_M, seed
                count += len(offered)
    assert count > 150


def test_the_ways_from_several_platforms_make_no_lap_together():
    """The ring may be left at two places, and has a platform before each."""
    net = network(
        Track("ring", "ring", 0, 1000, 1, end=Join("ring", 0)),
        *(Track(f"siding {m}", "ring", m, m + 50, start=Join("ring", m)) for m in (100, 600)),
        *(Track(x, x, 0, 500, start=Join("ring", at_m)) for x, at_m in (("a", 200), ("b", 700))),
    )
    origin = Waypoint("", (Platform("ring", 80, 80), Platform("ring", 580, 580)))
    end = Waypoint("", (Platform("a", 400, 400), Platform("b", 400, 400)))
    found = Router(net, Waypoints(origin, (end,)), 50, 20).from_origin()
    joint = replace(found[0], onward=defaultdict(list))
    for routes in found:
        for step, onward in routes.onward.items():
            joint.onward[step] += onward
    assert not any(has_lap(way) for routes in found for way in ways(joint, routes.best[:1]))


def turning_on(net, length_m):
    [routes, *_] = Router(net, trip(("main", 1000), ("main", 900)), length_m, 20).from_any(
        net.places("main", 1000, 1)
    )
    return {step.edge.track.name for step in routes.best} - {"main"}


@pytest.mark.parametrize(
    ("length_m", "tracks"), [(380, "a"), (381, "ab"), (700, "abc"), (1000, "d")]
)
def test_a_train_turns_on_the_shortest_loop_that_holds_it_wherever_that_branches(length_m, tracks):
    net = network(
        Track("main", "main", 0, 2500),
        Track("a", "a", 0, 400, start=Join("main", 2000), end=Join("main", 2000, True)),
        Track("b", "b", 0, 400, start=Join("a", 100), end=Join("a", 300)),
        Track("c", "c", 0, 500, start=Join("b", 100), end=Join("b", 300)),
        Track("d", "d", 0, 1100, start=Join("main", 2500), end=Join("main", 2500, True)),
    )
    assert turning_on(net, length_m) == set(tracks)


def test_a_loop_that_crosses_its_own_lead_must_hold_the_train_between_the_two_passes():
    net = network(
        Track("main", "main", 0, 2000),
        Track("a", "a", 0, 900, start=Join("main", 2000), end=Join("main", 2000, True)),
        crossings=[(("a", 200), ("a", 600))],
    )
    assert turning_on(net, 380) == {"a"}
    with pytest.raises(NoRouteError, match="too long for the loop"):
        turning_on(net, 381)


def test_a_mesh_of_loops_shorter_than_the_train_is_routed_through():
    rows = [Track(f"row {n}", f"row {n}", 0, 900) for n in range(6)]
    rungs = [
        Track(name := f"rung {n} {m}", name, 0, 60 + n + m, 0, 99, *ends)
        for n in range(5)
        for m in range(1, 8)
        for ends in [(Join(f"row {n}", 100 * m + n), Join(f"row {n + 1}", 100 * m + n + 1, m % 2))]
    ]
    net = network(*rows, *rungs)
    [routes, *_] = Router(net, trip(("row 0", 10), ("row 5", 890)), 800, 20).from_origin()
    assert least_apart_m(net, routes.best) >= 820


@pytest.mark.parametrize("dispatch", POLICIES)
@pytest.mark.parametrize(("circle_m", "every_s"), [(150, 90), (400, 80)])
def test_a_train_waits_and_is_not_sent_round_a_circle(cases, dispatch, circle_m, every_s):
    changes = f"lines.circle.length_m={circle_m}", f"trains.t.repeat.every_s={every_s}"
    run = sound(cases / "dispatch/needless-circle.yaml", f"dispatch={dispatch}", *changes)
    assert [x["distance_m"] for x in run.summary["trains"]] == pytest.approx([1780] * 2, abs=1)


@pytest.mark.parametrize("dispatch", POLICIES)
def test_a_train_too_long_for_one_balloon_turns_on_the_other(cases, dispatch):
    ore = figures(sound(cases / "dispatch/two-balloons.yaml", f"dispatch={dispatch}"), "ore")
    assert [each["track"] for each in ore["path"]] == ["main", "outer", "main"]
    assert ore["arrive_s"] == pytest.approx(826, abs=1)
