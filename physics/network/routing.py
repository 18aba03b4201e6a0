"""The fastest route that keeps to the tracks' normal directions, and the others worth offering."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import count, pairwise
from typing import NamedTuple, TypeVar

from physics.network.corridor import MILD_S_PER_M, State, corridor
from physics.network.gaps import loose_end, on_the_map
from physics.network.graph import Edge, Network, Place, Platform
from physics.network.path import Path, Stretch, least_s, merged
from physics.network.standing import trailing
from physics.network.tail import Fouled, Tail

T = TypeVar("T")

_WRONG_WAY_S_PER_M = 10.0
# How much further, and how much more against the normal direction, an alternative may run.
_DETOUR_M, _TO_A_PLATFORM_M = 3000.0, 2000.0
_REVERSAL_S = 1e9
# In a mesh of loops shorter than the train, it can lie in countless ways behind one edge. Only so
# many, the fastest, are followed up.
_MOST_LIES = 16


class NoRouteError(ValueError):
    """The text says where the way ends, or would need a reversal."""

    def __str__(self) -> str:
        """To find out why takes longer than to search, and mostly nobody asks."""
        if callable(self.args[0]):
            self.args = (self.args[0](),)
        return str(self.args[0])


class Waypoint(NamedTuple):
    name: str
    """As an error would give it."""
    platforms: tuple[Platform, ...] = ()
    track: str | None = None
    """For a `via` that is a whole track."""


@dataclass(frozen=True)
class Waypoints:
    origin: Waypoint
    calls: tuple[Waypoint, ...]
    """Where the train stops, in order. The last is its destination."""
    via: tuple[Waypoint, ...] = ()
    starts: tuple[Platform, ...] = ()
    """The platforms of the origin that this train may use; all if none are given."""
    under_wire: bool = False
    """The train can run nowhere else."""


class Step(NamedTuple):
    """A run over one edge, or over the part of it where a trip begins or ends."""

    edge: Edge
    from_m: float
    to_m: float
    stops: tuple[tuple[int, float], ...]
    """The calls made on it, each by its number and with its position."""
    called: int
    passed: int
    """How many calls and how many of `via` are done at its end."""
    fouled: Fouled = ()
    """At its end. It tells ways apart for as long as they differ in where the train may go on."""

    @property
    def stretch(self) -> Stretch:
        return Stretch(self.edge.track.name, self.from_m, self.to_m)


@dataclass
class Routes:
    """The ways from one start. A step with nothing `onward` ends the trip.

    On none of them does the train meet its own tail, or make a lap that it could do without.
    """

    best: list[Step]
    cost: float
    onward: dict[Step, list[Step]]
    run_m: dict[Step, float]
    """How far each step is from the start, by the best way to it."""
    detours: dict[Step, int]
    """The steps that are only for getting round a closure, with its number; -1 for all of them."""

    def path(self, length_m: float, behind: Sequence[Edge] = ()) -> Path:
        return path_of(self.best, length_m, behind)


def path_of(steps: Sequence[Step], length_m: float, behind: Sequence[Edge] = ()) -> Path:
    first, left_m = steps[0], length_m
    under: list[Stretch] = []
    for edge in [*trailing(Place(first.edge, first.from_m), length_m, behind), first.edge][::-1]:
        to_m = edge.to_m if under else first.from_m
        part_m = min(left_m, edge.to_run_m(to_m))
        from_m = round(to_m - edge.direction * part_m, 6) if part_m == left_m else edge.from_m
        under.insert(0, Stretch(edge.track.name, from_m, to_m))
        left_m -= part_m
    stops_m, run_m = [], 0.0
    for step in steps:
        stops_m += [round(run_m + abs(at_m - step.from_m), 6) for _, at_m in step.stops]
        run_m += step.stretch.length_m
    return Path(merged(under), merged(step.stretch for step in steps), tuple(stops_m[:-1]))


class Router:
    """For one train on one trip."""

    def __init__(
        self,
        network: Network,
        waypoints: Waypoints,
        length_m: float,
        top_ms: float,
        closures: Sequence[Stretch] = (),
    ) -> None:
        self._network, self._waypoints, self._closures = network, waypoints, closures
        self._length_m, self._top_ms = length_m, top_ms
        self._calls = [_by_edge(network.marks(each.platforms)) for each in waypoints.calls]
        self._via = [_by_edge(network.marks(each.platforms)) for each in waypoints.via]
        self._cost, self._after = cache(self._step_cost), cache(self._clear_after)
        self._tail = Tail(network, length_m)
        self.from_place = cache(self._from_place)

    def from_origin(self) -> list[Routes]:
        """From each platform of the origin that will do, the best first."""
        platforms = self._waypoints.starts or self._waypoints.origin.platforms
        return self.from_any(self._network.marks(platforms))

    def from_any(self, starts: Sequence[Place]) -> list[Routes]:
        found = []
        if not self._network.is_mapped:
            found = [x for start in starts if (x := self.from_place(start))]
        elif within := _corridor(
            self._network, self._waypoints, self._length_m, self._top_ms, *starts
        ):
            found = [x for start in starts if (x := self._from_place(start, within))]
            # A corridor knows nothing of the train's own tail.
            found = found or [x for start in starts if (x := self.from_place(start))]
        found.sort(key=lambda each: each.cost)
        if not found:
            raise NoRouteError(lambda: self._why_not(starts))
        near = [each for each in found if _near(each.best, found[0].best)]
        if len(near) == 1 or not _make_a_lap(near):
            return near
        taken = near[:1]
        for each in near[1:]:
            if not _make_a_lap([*taken, each]):
                taken.append(each)
        return taken

    def corridor(self, starts: Sequence[Place]) -> set[State]:
        marked = {edge for each in (*self._calls, *self._via) for edge in each}
        tracks, last = {each.track for each in self._waypoints.via}, len(self._calls)
        # What it takes of the edges on which trips begin and end.
        parts = {_state(x): x for x in (self._step(*start, 0, 0) for start in starts)}
        firsts = [state for state, step in parts.items() if self._may_use(step)]
        whole_s = _running_times(self._network, self._length_m, self._top_ms)

        def after(state: State) -> list[State]:
            found = []
            for edge in state[0].onward if state[1] < last else ():
                if edge.beyond:
                    continue
                if self._waypoints.under_wire or edge in marked or edge.track.name in tracks:
                    if self._may_use(step := self._step(edge, edge.from_m, *state[1:])):
                        found.append(_state(step))
                        if step.called == last:
                            parts[found[-1]] = step
                else:
                    found.append((edge, state[1], state[2]))
            return found

        def time_s(state: State, wrong_s_per_m: float) -> float:
            if step := parts.get(state):
                return (
                    self._running_s(step)
                    + wrong_s_per_m * step.stretch.length_m * state[0].wrong_way
                )
            if (edge := state[0]) not in whole_s:
                whole_s[edge] = self._running_s(Step(edge, edge.from_m, edge.to_m, (), 0, 0))
            return whole_s[edge] + wrong_s_per_m * edge.length_m * edge.wrong_way

        mild_s, cost = (
            partial(time_s, wrong_s_per_m=x) for x in (MILD_S_PER_M, _WRONG_WAY_S_PER_M)
        )
        stations = stations_by_edge(self._network)
        return corridor(firsts, after, mild_s, cost, last, self._length_m, stations)

    def _from_place(self, start: Place, within: Collection[State] = ()) -> Routes | None:
        first = self._clear(self._step(start.edge, start.at_m, 0, 0), self._tail.at_start(start))
        if first is None or not self._may_use(first):
            return None
        if within and _state(first) not in within:
            return None

        def near(step: Step) -> list[Step]:
            return [each for each in self._after(step) if _state(each) in within]

        reached = _cheapest([first], near if within else self._after, self._cost)
        ends = [step for step in reached if step.called == len(self._calls)]
        if not ends:
            return None
        before = defaultdict(list)
        for step in reached:
            for after in self._after(step):
                before[after].append(step)
        leading = _cheapest(ends, before.__getitem__, self._cost)

        def through(step: Step) -> list[Step]:
            return _chain(reached, step)[:0:-1] + _chain(leading, step)

        best = through(first)
        # Running against the normal direction is for the best route and for reaching platforms.
        kept = dict.fromkeys(best)
        for step in leading:
            if step.stops and step not in kept and _near(route := through(step), best):
                kept |= dict.fromkeys(route)
        run_m, left_m = _distances(reached), _distances(leading)
        longest_m = _length_m(best) + _DETOUR_M
        kept |= dict.fromkeys(
            step
            for step in leading
            if not step.edge.wrong_way
            and run_m[step] + step.stretch.length_m + left_m[step] <= longest_m
        )
        detours: dict[Step, int] = {}
        for number, route in self._round_closures(first, kept):
            detours |= {step: number for step in route if step not in kept}
            for last, step in pairwise(route):
                run_m.setdefault(step, run_m[last] + last.stretch.length_m)
        onward = self._without_laps(best, [*kept, *detours])
        return Routes(best, leading[first][0], onward, run_m, detours)

    def _round_closures(
        self, first: Step, usual: Collection[Step]
    ) -> Iterator[tuple[int, list[Step]]]:
        met = [(n, c) for n, c in enumerate(self._closures) if any(_on(s, c) for s in usual)]
        together = [(-1, [closure for _, closure in met])] if len(met) > 1 else []
        for number, closed in (*together, *((n, [closure]) for n, closure in met)):

            def open_after(step: Step, closed: list[Stretch] = closed) -> list[Step]:
                return [s for s in self._after(step) if not any(_on(s, each) for each in closed)]

            reached = _cheapest([first], open_after, self._cost, len(self._calls))
            if end := next((step for step in reached if step.called == len(self._calls)), None):
                yield number, _chain(reached, end)[::-1]

    def _without_laps(self, best: list[Step], kept: list[Step]) -> dict[Step, list[Step]]:
        """The last first."""
        following = dict(pairwise(best))
        at = {step: _progress(step) for step in kept}
        if len({at[step] for step in best}) < len(best):
            # The train needs this one, to draw its tail clear.
            return {best[-1]: []} | {step: [following[step]] for step in best[-2::-1]}
        options: dict[Step, list[Step]] = {}
        leads: dict[Hashable, list[Hashable]] = defaultdict(list)
        # The best route comes first everywhere, so that it is never the one that is cut.
        for step in kept:
            after = (each for each in self._after(step) if each in at)
            options[step] = sorted(after, key=lambda each: each != following.get(step))
            leads[at[step]] += (at[each] for each in options[step])
        rank = {node: n for n, node in enumerate(_last_first(at[best[0]], leads.__getitem__))}

        def ahead(step: Step) -> list[Step]:
            return [each for each in options[step] if rank[at[each]] < rank[at[step]]]

        onward: dict[Step, list[Step]] = {}
        for step in _last_first(best[0], ahead):
            live = [each for each in ahead(step) if each in onward]
            if live or step.called == len(self._calls):
                onward[step] = live
        return onward

    def _step(self, edge: Edge, from_m: float, called: int, passed: int) -> Step:
        stops, here_m = [], edge.to_run_m(from_m)
        via_m = here_m
        while passed < len(self._via):
            if edge.track.name != self._waypoints.via[passed].track:
                mark = _first_after(self._via[passed], edge, via_m)
                if mark is None:
                    break
                via_m = edge.to_run_m(mark)
            passed += 1
        while called < len(self._calls):
            last = called == len(self._calls) - 1
            after_m = max(here_m, via_m - 1e-6) if last else here_m
            mark = _first_after(self._calls[called], edge, after_m)
            if mark is None or (last and passed < len(self._via)):
                break
            stops.append((called, mark))
            called, here_m = called + 1, edge.to_run_m(mark)
        to_m = stops[-1][1] if called == len(self._calls) else edge.to_m
        return Step(edge, from_m, to_m, tuple(stops), called, passed)

    def _steps_after(self, step: Step) -> list[Step]:
        edges = () if step.called == len(self._calls) else step.edge.onward
        steps = (self._step(e, e.from_m, step.called, step.passed) for e in edges if not e.beyond)
        return list(filter(self._may_use, steps))

    def _may_use(self, step: Step) -> bool:
        return not self._waypoints.under_wire or self._network.wire_ends_m(*step.stretch) is None

    def _clear_after(self, step: Step) -> list[Step]:
        found = (self._clear(each, step.fouled) for each in self._steps_after(step))
        return [each for each in found if each]

    def _clear(self, step: Step, before: Fouled) -> Step | None:
        """None if the train would meet its own tail on it."""
        fouled = self._tail.after(before, step.edge, step.from_m, step.to_m)
        return None if fouled is None else step._replace(fouled=fouled) if fouled else step

    def _step_cost(self, step: Step) -> float:
        wrong_s = _WRONG_WAY_S_PER_M * step.stretch.length_m * step.edge.wrong_way
        return self._running_s(step) + wrong_s

    def _running_s(self, step: Step) -> float:
        edge, stretch = step.edge, step.stretch
        limits_ms = self._network.lines[edge.track.line, edge.direction].limits_ms
        top_ms = min(self._top_ms, edge.track.limit_ms)
        # A track's limit binds until the tail has left it.
        line_ms = min(self._top_ms, limits_ms.at(step.to_m))
        trailing_s = self._length_m * max(1 / top_ms - 1 / line_ms, 0.0)
        # Of two routes that are as fast, the one on the tracks that others join is the main one.
        aside_s = 0.01 * bool(edge.track.start and edge.track.end)
        return least_s(limits_ms, stretch, top_ms) + trailing_s + aside_s

    def _why_not(self, starts: Sequence[Place]) -> str:
        reversals = set()

        def after(step: Step) -> list[Step]:
            edge = step.edge.reverse
            if step.called == len(self._calls) or edge.beyond:
                return self._steps_after(step)
            back = self._step(edge, edge.from_m, step.called, step.passed)
            # Marked by a hair's breadth, to tell it from the same step reached without reversing.
            reversals.add(back := back._replace(from_m=math.nextafter(back.from_m, edge.to_m)))
            return [*self._steps_after(step), back]

        firsts = [self._step(each.edge, each.at_m, 0, 0) for each in starts]
        reached = _cheapest(firsts, after, lambda s: self._cost(s) + _REVERSAL_S * (s in reversals))
        waypoints = self._waypoints
        origin, destination = waypoints.origin.name, waypoints.calls[-1].name
        between = [each.name for each in (*waypoints.via, *waypoints.calls[:-1])]
        by_way = f" by way of {', '.join(between[:3])}{', ...' * (len(between) > 3)}"
        trip = f"no route leads from {origin} to {destination}{by_way * bool(between)}"
        forwards = _cheapest(firsts, self._steps_after, self._cost)
        if end := next((step for step in reached if step.called == len(self._calls)), None):
            route = _chain(reached, end)[::-1]
            for last, back in pairwise(route):
                if back in reversals and origin == destination and not between:
                    return (
                        f"{trip} without a reversal. End the trip where it turns, and form another"
                    )
                if back in reversals:
                    return (
                        f"{trip} without a reversal {self._where(last.edge, last.from_m)}"
                        f". End the trip there, and let it form another{self._gap(forwards)}"
                    )
            return f"{trip}: the train is too long for the loop on which it would turn"
        run_m = _distances(forwards)
        last = max(
            forwards,
            key=lambda s: (
                s.called + s.passed,
                not s.edge.wrong_way,
                run_m[s] + s.stretch.length_m,
            ),
        )
        most = max(reached, key=lambda step: step.called + step.passed)
        missed = (waypoints.via[most.passed :] or waypoints.calls[most.called :])[0]
        edges = (step.edge for step in reached if step.called == most.called)
        edge, across = loose_end(self._network, edges, missed.platforms) or (last.edge, None)
        ends = f"{trip}: the way ends {self._where(edge, edge.to_m)}, short of {missed.name}"
        if across:
            return f"{ends}. It goes on after a gap, {self._where(across, across.to_m)}"
        track = missed.track or missed.platforms[0].track
        return f'{ends}. No track on that way is joined to "{track}"'

    def _gap(self, forwards: "Tree") -> str:
        called = max(step.called for step in forwards)
        edges = (step.edge for step in forwards if step.called == called)
        goal = self._waypoints.calls[min(called, len(self._calls) - 1)]
        found = loose_end(self._network, edges, goal.platforms)
        if not found or not found[1]:
            return ""
        near, far = (self._where(edge, edge.to_m) for edge in (found[0], found[1]))
        return f". Or close the gap where a way ends {near}, and another goes on {far}"

    def _where(self, edge: Edge, at_m: float) -> str:
        where = f'on track "{edge.track.name}" at {at_m:,.0f} m'
        return where + on_the_map(self._network, edge, at_m)


Tree = dict[Step, tuple[float, Step | None]]
"""Each step with its cost and the step that it is reached by, in order of cost."""


def _cheapest(
    firsts: Iterable[Step],
    after: Callable[[Step], list[Step]],
    cost: Callable[[Step], float],
    calls: int | None = None,
) -> Tree:
    """It ends at the first step that has made so many `calls`."""
    tick = count()
    queue: list[tuple[float, int, Step, Step | None]] = sorted(
        (cost(step), next(tick), step, None) for step in firsts
    )
    found: Tree = {}
    lies = Counter[Step]()
    while queue:
        so_far, _, step, by = heapq.heappop(queue)
        if step in found:
            continue
        if step.fouled:
            lies[plain := step._replace(fouled=())] += 1
            if lies[plain] > _MOST_LIES:
                continue
        found[step] = so_far, by
        if step.called == calls:
            break
        for each in after(step):
            heapq.heappush(queue, (so_far + cost(each), next(tick), each, step))
    return found


def _state(step: Step) -> State:
    return step.edge, step.called, step.passed


@lru_cache(maxsize=1024)
def _corridor(
    network: Network, waypoints: Waypoints, length_m: float, top_ms: float, *starts: Place
) -> set[State]:
    """Loading, dispatch and the results all ask for the same."""
    return Router(network, waypoints, length_m, top_ms).corridor(starts)


@lru_cache(maxsize=16)
def _running_times(network: Network, length_m: float, top_ms: float) -> dict[Edge, float]:
    """Shared by the routers of like trains, which fill it in."""
    return {}


@lru_cache(maxsize=4)
def stations_by_edge(network: Network) -> dict[Edge, list[str]]:
    found = defaultdict(list)
    for name, platforms in network.stations.items():
        for edge, _ in network.marks(platforms):
            found[edge].append(name)
    return dict(found)


def _progress(step: Step) -> Hashable:
    """The node at its end, the way over it and what is done. A *lap* comes to the same again."""
    return frozenset(step.edge.onward), step.called, step.passed


def _make_a_lap(found: Sequence[Routes]) -> bool:
    """Dispatch passes from the ways of one start to those of another, wherever they meet."""
    leads: dict[Hashable, list[Hashable]] = defaultdict(list)
    for routes in found:
        leads[None].append(_progress(routes.best[0]))
        for step, onward in routes.onward.items():
            leads[_progress(step)] += map(_progress, onward)
    rank = {node: n for n, node in enumerate(_last_first(None, leads.__getitem__))}
    return any(rank[each] >= rank[node] for node, after in leads.items() for each in after)


def _last_first(first: T, after: Callable[[T], list[T]]) -> Iterator[T]:
    """Depth first: each comes after all that it leads to, but for those by which it was reached."""
    seen, stack = {first}, [(first, iter(after(first)))]
    while stack:
        for each in stack[-1][1]:
            if each not in seen:
                seen.add(each)
                stack.append((each, iter(after(each))))
                break
        else:
            yield stack.pop()[0]


def _chain(tree: Tree, step: Step) -> list[Step]:
    found = [step]
    while by := tree[found[-1]][1]:
        found.append(by)
    return found


def _distances(tree: Tree) -> dict[Step, float]:
    found: dict[Step, float] = {}
    for step, (_, by) in tree.items():
        found[step] = found[by] + by.stretch.length_m if by else 0.0
    return found


def _length_m(steps: Iterable[Step]) -> float:
    return sum(step.stretch.length_m for step in steps)


def _near(route: list[Step], best: list[Step]) -> bool:
    wrong_m = [_length_m(s for s in each if s.edge.wrong_way) for each in (route, best)]
    longer_m = _length_m(route) - _length_m(best)
    return wrong_m[0] <= wrong_m[1] + _TO_A_PLATFORM_M and longer_m <= _DETOUR_M


def _on(step: Step, closure: Stretch) -> bool:
    low, high = sorted(step.stretch[1:])
    return step.edge.track.name == closure.track and low < closure.to_m and closure.from_m < high


def _by_edge(marks: Iterable[Place]) -> dict[Edge, list[float]]:
    found = defaultdict(list)
    for edge, at_m in marks:
        found[edge].append(at_m)
    return found


def _first_after(marks: dict[Edge, list[float]], edge: Edge, run_m: float) -> float | None:
    ahead = (at_m for at_m in marks.get(edge, ()) if edge.to_run_m(at_m) > run_m)
    return min(ahead, key=edge.to_run_m, default=None)
