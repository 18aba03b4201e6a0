"""Finds each train's way through the network, and the calls on it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from physics.network.graph import Edge, Network, Place, Platform
from physics.network.passing import PassingPoint, beside, passing_m
from physics.network.path import Path, least_s
from physics.network.routing import (
    NoRouteError,
    Router,
    Routes,
    Step,
    Waypoint,
    Waypoints,
    stations_by_edge,
)
from physics.network.standing import trailing, turns
from railagents.readers.text import quoted, suggestion
from railagents.readers.validation import Fault
from railagents.scenario.network import TrackPoint, point
from railagents.scenario.platforms import ShortPlatform, fitted
from railagents.scenario.quantities import metres, require_known, require_on_line
from railagents.scenario.trains import Call, Train

ALL = "all"
# A station this near an end of a trip is that end, and no call.
_SAME_PLACE_M = 0.5
_LOOP_M = 2500.0

Arrival = tuple[tuple[Edge, ...], float]
"""The edges under a train that has arrived, and the position of its head."""


@dataclass(frozen=True)
class Working:
    """A train's way, whatever its times."""

    waypoints: Waypoints
    path: Path
    calls: tuple[int | str, ...]
    """Each call on the way: its number among the train's `calls`, or a station of its `stops`."""
    arrival: Arrival
    least_s: float
    """The running time at the limits."""
    short_platforms: tuple[ShortPlatform, ...]
    passings: tuple[tuple[int, PassingPoint], ...] = ()
    """Those of the train's `calls` at which it does not stop, by number."""


Worker = Callable[[Arrival | None, tuple[Platform, ...]], Working]
"""`working` for one train, given its `standing` and `not_at`."""


@dataclass(frozen=True)
class _Wish:
    """All of a train that bears on its way. Many trains have the same."""

    origin: Waypoint
    calls: tuple[tuple[int, str, Waypoint], ...]
    destination: Waypoint
    via: tuple[Waypoint, ...]
    stops: tuple[str, ...]
    length_m: float
    top_ms: float
    standing: Arrival | None
    not_at: tuple[Platform, ...]
    under_wire: bool = False
    passings: tuple[tuple[int, Waypoint, bool], ...] = ()
    """Each with the number of its call, and whether that names a track."""


def working(
    network: Network,
    train: Train,
    length_m: float,
    top_ms: float,
    standing: Arrival | None = None,
    not_at: tuple[Platform, ...] = (),
    needs_wire: bool = False,
) -> Working:
    """`standing` is where the train that forms this one has arrived.

    `not_at` are platforms of its destination at which it is not to end.
    """
    calls = list(enumerate(train.calls or ()))
    first, last = end_calls(network, train)
    origin = _end(network, train.from_, train.from_m, "from")
    destination = _end(network, train.to, train.to_m, "to")
    if first:
        origin = _at_call(network, *calls.pop(0), origin)
    if last:
        destination = _at_call(network, *calls.pop(), destination)
    for number, name in enumerate(train.stops):
        if name not in network.stations and train.stops != (ALL,):
            near = suggestion(name, [*network.stations, ALL])
            raise Fault(f"no station is called {quoted(name)}{near}", "stops", number)
    via: list[Waypoint] = []
    for number, name in enumerate(train.via or ()):
        require_known(name, [*network.stations, *network.tracks], "station or track", "via", number)
        station = network.stations.get(name)
        if via or name != train.from_:
            via.append(Waypoint(quoted(name), station or (), None if station else name))
    stopping = [(n, call) for n, call in calls if call.pass_s is None]
    on_the_way = tuple((n, call.station, _at_call(network, n, call)) for n, call in stopping)
    wish = _Wish(
        origin, on_the_way, destination, tuple(via), train.stops, length_m, top_ms, standing, not_at
    )
    if passing := [(n, call) for n, call in calls if call.pass_s is not None]:
        passings = ((n, _at_call(network, n, call), bool(call.track)) for n, call in passing)
        wish = replace(wish, passings=tuple(passings))
    try:
        anywhere = _with_passings(network, wish)
    except NoRouteError as error:
        raise Fault(str(error), "to" if train.to_m is None else "to_m") from None
    if not needs_wire or network.supply is None:
        return anywhere
    try:
        return _with_passings(network, replace(wish, under_wire=True))
    except (NoRouteError, Fault):
        raise Fault(_wire_ends(network, wish, anywhere.path), "consist") from None


def _wire_ends(network: Network, wish: _Wish, path: Path) -> str:
    """Why a train that needs the wire cannot go the way that any other would."""
    ends = ((each, network.wire_ends_m(*each)) for each in path.ahead)
    stretch, at_m = next(((x, m) for x, m in ends if m is not None), (path.ahead[-1], path.to_m))
    where = f"on track {quoted(stretch.track)} at {metres(at_m)}"
    what = f"the wire ends {where}, short of {wish.destination.name}"
    if stretch is path.ahead[0] and at_m == stretch.from_m:
        what = f"there is none where it sets out, {where}"
    return (
        f"the train can run only under the wire, and {what}. "
        "Extend the line's supply, or add battery or diesel to its sources"
    )


def in_turn(network: Network, trains: Sequence[Worker]) -> list[Working]:
    """Of trains that each form the next.

    Each ends at its own best platform, unless from there a later one would have no route, or none
    over platforms as long.
    """
    found: list[Working] = []
    try:
        for train in trains:
            found.append(train(found[-1].arrival if found else None, ()))
    except Fault:
        if found and (others := _with_foresight(network, trains)):
            return others
        raise
    if any(each.longer_exists for way in found[1:] for each in way.short_platforms):
        return _with_foresight(network, trains)
    return found


def _with_foresight(network: Network, trains: Sequence[Worker]) -> list[Working]:
    """With the fewest platforms too short, then the longest, then the fewest ends given up."""
    best: dict[Arrival | None, tuple[tuple[int, float, int], list[Working]]]
    best = {None: ((0, 0.0, 0), [])}
    for train in trains:
        before, best = best, {}
        for standing, ((count, lack_m, given_up), ways) in before.items():
            for number, way in enumerate(_to_each_platform(network, train, standing)):
                own_m = [each.length_m for each in way.short_platforms]
                score = count + len(own_m), round(lack_m - sum(own_m), 6), given_up + number
                if way.arrival not in best or score < best[way.arrival][0]:
                    best[way.arrival] = score, [*ways, way]
    return min(best.values(), key=lambda each: each[0])[1] if best else []


def _to_each_platform(
    network: Network, train: Worker, standing: Arrival | None
) -> Iterator[Working]:
    """The best first."""
    not_at: tuple[Platform, ...] = ()
    with suppress(Fault):
        while True:
            yield (way := train(standing, not_at))
            head = Place(way.arrival[0][-1], way.arrival[1])
            not_at += tuple(
                each for each in way.waypoints.calls[-1].platforms if head in network.marks([each])
            )


def end_calls(network: Network, train: Train) -> tuple[bool, bool]:
    """Is a train's first call its origin, and its last call its destination?"""

    def is_at(call: Call, end: str | TrackPoint | None, at_m: float | None) -> bool:
        track, at_m = (end.track, end.at_m) if isinstance(end, TrackPoint) else (None, at_m)
        return call.station == end or any(
            each.from_m - _SAME_PLACE_M <= at_m <= each.to_m + _SAME_PLACE_M
            for each in network.stations.get(call.station, ())
            if at_m is not None and track in (None, each.track)
        )

    calls = train.calls or ()
    first = bool(calls) and is_at(calls[0], train.from_, train.from_m)
    return first, len(calls) > first and is_at(calls[-1], train.to, train.to_m)


def _end(network: Network, end: str | TrackPoint | None, at_m: float | None, key: str) -> Waypoint:
    if isinstance(end, TrackPoint):
        track, at_m = point(network.tracks, end, key)
        return Waypoint(f"{quoted(track)} at {metres(at_m)}", (Platform(track, at_m, at_m),))
    if end is not None:
        require_known(end, network.stations, "station", key)
        return Waypoint(quoted(end), network.stations[end])
    if at_m is None or len(network.lines) > 2:
        where = key if at_m is None else f"{key}_m"
        raise Fault(
            f"with several lines, give {key}: a station, or {{track: ..., at_m: ...}}", where
        )
    (name, _), line = next(iter(network.lines.items()))
    require_on_line(at_m, line.length_m, f"{key}_m")
    if not (platforms := network.across(name, at_m)):
        raise Fault(f"there is no track at {metres(at_m)}", f"{key}_m")
    return Waypoint(metres(at_m), platforms)


def _at_call(network: Network, number: int, call: Call, end: Waypoint | None = None) -> Waypoint:
    require_known(call.station, network.stations, "station", "calls", number, "station")
    found = end or Waypoint(quoted(call.station), network.stations[call.station])
    if call.track is None:
        return found
    tracks = dict.fromkeys(each.track for each in found.platforms)
    require_known(call.track, tracks, f"track of {found.name}", "calls", number, "track")
    return found._replace(platforms=tuple(p for p in found.platforms if p.track == call.track))


@lru_cache(maxsize=1024)
def _with_passings(network: Network, wish: _Wish) -> Working:
    """A station is passed on any track of its line. Only one off the route, or a track that is
    named, bears on the route."""
    if not wish.passings:
        return _worked_out(network, wish)

    def located(way: Working) -> tuple[Working, list[int]]:
        points = {}
        for number, at, _ in wish.passings:
            made = (
                n for n, key in enumerate(way.calls, 1) if isinstance(key, int) and key < number
            )
            points[number] = PassingPoint(beside(network, at.platforms), max(made, default=0))
        found = zip(points, passing_m(way.path, points.values()), strict=True)
        return replace(way, passings=tuple(points.items())), [n for n, m in found if m is None]

    way, missed = located(_worked_out(network, wish))
    if not (needed := {n: at for n, at, named in wish.passings if named or n in missed}):
        return way
    for place in range(len(wish.via) + 1):
        with suppress(NoRouteError):
            via = (*wish.via[:place], *needed.values(), *wish.via[place:])
            way, missed = located(_worked_out(network, replace(wish, via=via)))
            if not missed:
                return way
    number = next(iter(missed or needed))
    name = next(at.name for n, at, _ in wish.passings if n == number)
    raise Fault(f"no route of this train passes {name} in that order", "calls", number)


@lru_cache(maxsize=1024)
def _worked_out(network: Network, wish: _Wish) -> Working:
    calls: list[tuple[int | str, Waypoint]] = [(number, at) for number, _, at in wish.calls]
    ends = tuple(each for each in wish.destination.platforms if each not in wish.not_at)
    if not ends:
        raise NoRouteError(f"no other platform of {wish.destination.name} is left")
    destination = wish.destination._replace(platforms=ends)
    waypoints = Waypoints(
        wish.origin, (*(at for _, at in calls), destination), wish.via, under_wire=wish.under_wire
    )
    routes, behind, kept_to, short = _fitting(network, wish, waypoints)
    if wish.stops:
        passed = _passed(network, routes)
        missed = set(wish.stops) - {name for _, name in passed}
        if missed and wish.stops != (ALL,):
            waypoints = _by_way_of(network, wish, waypoints, missed)
            routes, behind, _, _ = _fitting(network, wish, waypoints)
            passed = _passed(network, routes)
        path = routes.path(wish.length_m, behind)
        taken = [(at_m, name) for at_m, (_, name, _) in zip(path.stops_m, wish.calls, strict=True)]
        order = list(zip(path.stops_m, calls, strict=True))
        for run_m, name in passed:
            platforms = network.stations[name]
            # A station may have several marks in a row, such as platforms on two lines.
            near = [other for at_m, other in taken if abs(at_m - run_m) < 1000]
            is_end = (platforms == wish.origin.platforms and run_m < 1000) or (
                platforms == wish.destination.platforms and run_m > path.length_m - 1000
            )
            inside = _SAME_PLACE_M < run_m < path.length_m - _SAME_PLACE_M
            wanted = name in wish.stops or (wish.stops == (ALL,) and ALL not in network.stations)
            wanted &= all(platforms != at.platforms for _, at, _ in wish.passings)
            if wanted and inside and not is_end and name not in near:
                taken.append((run_m, name))
                order.append((run_m, (name, Waypoint(quoted(name), platforms))))
        calls = [call for _, call in sorted(order, key=lambda each: each[0])]
        waypoints = replace(waypoints, calls=(*(at for _, at in calls), destination))
        routes, behind, kept_to, short = _fitting(network, wish, waypoints)
    edges, head_m = [*behind, *(step.edge for step in routes.best)], routes.best[-1].to_m
    under = trailing(Place(edges[-1], head_m), wish.length_m, edges[:-1])
    running_s = sum(
        least_s(
            network.lines[step.edge.track.line, step.edge.direction].limits_ms,
            step.stretch,
            min(wish.top_ms, step.edge.track.limit_ms),
        )
        for step in routes.best
    )
    path, arrival = routes.path(wish.length_m, behind), ((*under, edges[-1]), head_m)
    return Working(kept_to, path, tuple(key for key, _ in calls), arrival, running_s, short)


def _fitting(
    network: Network, wish: _Wish, waypoints: Waypoints
) -> tuple[Routes, Sequence[Edge], Waypoints, tuple[ShortPlatform, ...]]:
    """`_routes` over the platforms that are `fitted`."""

    @cache
    def found(trial: Waypoints) -> tuple[Routes, Sequence[Edge]] | None:
        with suppress(NoRouteError):
            return _routes(network, wish, trial)
        return None

    formed = wish.standing is not None
    kept_to, short = fitted(waypoints, wish.length_m, lambda x: found(x) is not None, formed)
    return *(found(kept_to) or _routes(network, wish, kept_to)), kept_to, short


def _routes(network: Network, wish: _Wish, waypoints: Waypoints) -> tuple[Routes, Sequence[Edge]]:
    router = Router(network, waypoints, wish.length_m, wish.top_ms)
    if wish.standing is None:
        return router.from_origin()[0], ()
    starts = dict(turns(*wish.standing, wish.length_m))
    head = next(iter(starts))
    reach_m = wish.length_m + _SAME_PLACE_M
    if not any(
        each.track in {edge.track.name for edge in wish.standing[0]}
        and each.from_m - reach_m <= head.at_m <= each.to_m + reach_m
        for each in wish.origin.platforms
    ):
        raise _arrives_elsewhere(network, wish.origin, head)
    try:
        routes = router.from_any(list(starts))[0]
    except NoRouteError:
        _require_clear(router, wish.standing[0], list(starts)[1])
        raise
    return routes, starts[Place(routes.best[0].edge, routes.best[0].from_m)]


def _arrives_elsewhere(network: Network, origin: Waypoint, head: Place) -> Fault:
    track = head.edge.track.name
    for name, platforms in network.stations.items():
        here = (x for x in platforms if x.track == track and x.from_m <= head.at_m <= x.to_m)
        if set(origin.platforms) < set(platforms) and any(here):
            return Fault(
                f"it leaves {quoted(name)} from track {quoted(origin.platforms[0].track)}, but the "
                f"train that forms it arrives there on track {quoted(track)}. A train does not "
                "change tracks as it turns: give both calls the same track",
                "calls",
                0,
                "track",
            )
    there = f"on track {quoted(track)} at {metres(head.at_m)}"
    return Fault(f"the train that forms this one arrives {there}, not at {origin.name}", "from")


def _require_clear(router: Router, under: Sequence[Edge], tail: Place) -> None:
    """A train cannot turn back over a switch that it still stands on."""
    for edge in under[1:]:
        if router.from_place(Place(edge.reverse, edge.from_m)):
            raise Fault(
                f"it cannot turn back yet: its tail, on track {quoted(tail.edge.track.name)} at "
                f"{metres(tail.at_m)}, has not cleared the switch on track "
                f"{quoted(edge.track.name)} at {metres(edge.from_m)}. Let the train that forms it "
                "stop further on, or make them shorter",
                "from",
            )


def _passed(network: Network, routes: Routes) -> list[tuple[float, str]]:
    """The stations on the best route, or on a track beside it that the train could take."""
    usable = {step.edge for step in routes.onward}
    marks = defaultdict(list)
    for name, platforms in network.stations.items():
        for edge, at_m in network.marks(platforms):
            if edge in usable:
                marks[edge.track.line, edge.direction].append((at_m, name))
    found = set()
    for step in routes.best:
        for at_m, name in marks[step.edge.track.line, step.edge.direction]:
            if 0 <= (into_m := (at_m - step.from_m) * step.edge.direction) <= step.stretch.length_m:
                found.add((routes.run_m[step] + into_m, name))
    return sorted(found | (_on_loops(network, routes) if network.is_mapped else set()))


def _on_loops(network: Network, routes: Routes) -> set[tuple[float, str]]:
    """On a map, a platform's loop is often a line of its own."""
    best, stations = set(routes.best), stations_by_edge(network)
    served = {name for step in best for name in stations.get(step.edge, ())}
    found: dict[str, float] = {}
    sides: list[tuple[Step, float, tuple[tuple[float, str], ...]]]
    sides = [(x, routes.run_m[x], ()) for step in routes.best for x in routes.onward[step]]
    for step, left_at_m, names in sides:
        if step in best:
            found |= {name: run_m for run_m, name in names if name not in served}
        elif (end_m := routes.run_m[step] + step.stretch.length_m) - left_at_m <= _LOOP_M:
            here = tuple((end_m, name) for name in stations.get(step.edge, ()))
            sides += [(each, left_at_m, (*names, *here)) for each in routes.onward[step]]
    return {(run_m, name) for name, run_m in found.items()}


def _by_way_of(network: Network, wish: _Wish, waypoints: Waypoints, missed: set[str]) -> Waypoints:
    """Stops that the fastest route does not pass must be gone round by."""
    for number, name in enumerate(wish.stops):
        platforms = network.stations[name]
        if name in missed and platforms not in (wish.origin.platforms, wish.destination.platforms):
            waypoints = replace(waypoints, via=(*waypoints.via, Waypoint(quoted(name), platforms)))
            try:
                _routes(network, wish, waypoints)
            except NoRouteError:
                cause = (
                    f"{quoted(name)} at {metres(platforms[0].from_m)} is not on this train's way"
                )
                raise Fault(cause, "stops", number) from None
    return waypoints
