"""The cab: the train's state and what it knows of the way ahead. Drivers only read it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from agents.trip import Trip
from physics import forces, integrator, momentum, motion
from physics.course import ALL_WIRED, Course, Wire
from physics.forces import Record
from physics.packing import feed
from physics.planning.fastest import FastestRuns
from physics.planning.knowledge import RouteKnowledge
from physics.planning.rationing import ration
from physics.planning.runs import Way, spent
from physics.planning.windows import Window
from physics.track import Floats, Line, Restriction


@dataclass(frozen=True)
class Call:
    """A stop on the way, or the end of the trip."""

    run_m: float
    dwell_s: float
    station: str | None
    arrive_s: float | None = None
    depart_s: float | None = None
    """The train does not leave before this."""

    @property
    def due_s(self) -> float | None:
        """When the timetable has the train stand here, if it says."""
        if self.arrive_s is not None or self.depart_s is None:
            return self.arrive_s
        return self.depart_s - self.dwell_s


@dataclass(frozen=True)
class Remark:
    time_s: float
    run_m: float
    kind: str
    text: str


@dataclass(frozen=True)
class Forecast:
    """One way to drive the rest of the trip: clock time and running cost along the way."""

    run_m: Floats
    time_s: Floats
    cost: Floats
    """Litres from now, or kWh for a train that burns none."""


class Cab:
    """Distances count from the start of the trip; all units are SI."""

    def __init__(
        self,
        trip: Trip,
        line: Line,
        calls: Sequence[Call],
        knowledge: RouteKnowledge | None = None,
        wires: tuple[Wire, ...] = ALL_WIRED,
    ) -> None:
        self.trip, self._knowledge = trip, knowledge or RouteKnowledge()
        self.end_m = trip.path.length_m
        """Of the trip. The course and the last call lie beyond it if the train leaves at speed."""
        self.run_out_s = 0.0
        """From there to that call."""
        to_m = trip.path.position_m(calls[-1].run_m if calls else self.end_m)
        self.course = Course(line, trip.consist, trip.from_m, to_m, trip.max_ms, wires)
        facts = trip.consist, line.adhesion
        self.stocks = np.array([self._knowledge.recall(facts, partial(forces.pack, *facts))])
        self.stock: Record = self.stocks[0]
        """Its units are fed as in the last second; before the first, as off the wire if it ends."""
        feed(self.stock, self.course.wire_ends_m(0.0) == math.inf, True)
        self.states = np.zeros(1, motion.STATE)
        self.state: Record = self.states[0]
        battery = trip.consist.battery
        self.state["charge_j"] = self.start_charge_j = battery.start_j if battery else 0.0
        self.state["time_s"], self.state["brake"] = math.ceil(trip.depart_s), 1.0
        self.state["checked_s"] = self.state["changed_s"] = self.state["eased_s"] = -math.inf
        self.calls = list(calls)
        """Those still ahead."""
        self.routes = 0
        """How often the course has been replaced."""
        self.restrictions: list[Restriction] = []
        self.sidings: dict[str, Restriction] = {}
        """The limits of the tracks that the train is routed over, such as sidings."""
        self.windows: tuple[Window, ...] = ()
        """From the dispatcher, in order. One at the trip's end replaces the train's own time."""
        self.passings = trip.passings_on(trip.path)
        """The timetable's passing times, each with the distance to it."""
        self.authority_m = 0.0
        """With lineside signals, as far as the driver has seen."""
        self.news: list[str] = []
        """What has changed since the driver's last order."""
        self.remarks: list[Remark] = []
        self.cannot_keep: Window | None = None
        """A driver sets this to have the meets negotiated again."""
        self.onward: Cab | None = None
        """For a driver that paces itself: that of the train which takes over its charge."""
        self.nodes = self._nodes(())
        self._run_ups: Floats | None = None
        self._fastest = FastestRuns(self.course, self._knowledge)

    @property
    def time_s(self) -> float:
        return float(self.state["time_s"])

    @property
    def run_m(self) -> float:
        return float(self.state["run_m"])

    @property
    def speed_ms(self) -> float:
        return float(self.state["speed_ms"])

    @property
    def remaining_m(self) -> float:
        return self.end_m - self.run_m

    @property
    def held_back(self) -> bool:
        """Did the authority hinder the last second of a watchful order?"""
        return bool(self.state["checked_s"] == self.state["time_s"])

    @property
    def top_notch(self) -> int:
        """The highest notch that does not slip at the present speed."""
        return forces.highest_notch(self.stock, self.speed_ms)

    @property
    def charge_percent(self) -> float | None:
        """None for a train without a battery."""
        capacity_j = float(self.stock["capacity_j"])
        return 100 * float(self.state["charge_j"]) / capacity_j if capacity_j else None

    @property
    def rations(self) -> bool:
        """Has it a battery to spend in place of fuel?"""
        return bool(self.stock["capacity_j"] and self.stock["has_engine"])

    def limit_ms(self, ahead_m: float = 0.0) -> float:
        """The limit that binds the train when its head is this much further on."""
        return float(self.nodes[self._cell(ahead_m)]["limit_ms"])

    def accel_ms2(self, notch: int, ahead_m: float = 0.0) -> float:
        """What a notch would do at the present speed, here or further on."""
        speed = self.speed_ms
        drag = integrator.drag_at(self.nodes, self._cell(ahead_m), self.run_m + ahead_m)
        against = self.trip.consist.resistance_n(speed) + drag
        pull = forces.traction_n(self.stock, float(notch), speed)
        return (pull - against) / self.trip.consist.inertia_kg

    def lacks_momentum(self, speed_ms: float, to_m: float) -> bool:
        """Is this speed too low for a climb ahead, anywhere from here up to a point?"""
        if self._run_ups is None:
            self._run_ups = momentum.run_ups(self.stock, self.nodes, [x.run_m for x in self.calls])
        first, last = self.nodes["run_m"].searchsorted((self.run_m, to_m))
        least_ms = self._run_ups[max(first - 1, 0) : last + 1].max(initial=0.0)
        return bool(least_ms > max(speed_ms, momentum.CRAWL_MS))

    def remark(self, kind: str, text: str) -> None:
        """Put a line in the run's record. The kind `replan` is counted in the summary."""
        self.remarks.append(Remark(self.time_s, self.run_m, kind, text))

    def way(self, sidings: Iterable[Restriction] | None = None) -> Way:
        """What a plan is made from: with the sidings that are expected, or else with these."""
        expected = tuple(self.sidings.values())
        taken = expected if sidings is None else tuple(sidings)
        nodes = self.nodes if taken == expected else self._nodes((*self.restrictions, *taken))
        return Way(self.stock, nodes, tuple(self.calls), self._knowledge.plans)

    def fastest_run(self, sidings: Iterable[Restriction] = ()) -> Record:
        """Flat out from here with the line clear, up to where the train stalls if it does.

        At the calls ahead it stands for the dwell, and does not wait for the timetable.
        """
        taken = tuple(sidings)
        limits = (*self.restrictions, *taken)
        return self._fastest.run(
            self.state,
            self.stock,
            limits,
            self.calls,
            lambda: replace(self.way(taken), waits=False),
        )

    def flat_out(self, sidings: Iterable[Restriction] = ()) -> Forecast:
        run = self.fastest_run(sidings)
        return Forecast(run["run_m"].copy(), run["time_s"].copy(), spent(run))

    def ration(self, speeds: tuple[Floats, Floats] | None = None, nodes: Record = None) -> None:
        """Share the battery out over the rest of the trip, at these speeds or else flat out."""
        stops = [(call.run_m, call.dwell_s) for call in self.calls]
        ration(self.stock, self.nodes if nodes is None else nodes, self.state, stops, speeds)

    def rehearsal(self) -> Record | None:
        """The fastest run over the present nodes, if the train has yet to leave and has one."""
        return self._fastest.rehearsed(self.stock, (*self.restrictions, *self.sidings.values()))

    def take(self, course: Course, calls: Sequence[Call]) -> None:
        """Another route, which is the same as far as the train has come. Then `redraw`."""
        self.routes += 1
        self.course, self.calls = course, list(calls)
        self._fastest = FastestRuns(course, self._knowledge)

    def redraw(self, news: str) -> None:
        """Work the limits and braking curves out again, after a change to what they rest on."""
        self.nodes = self._nodes((*self.restrictions, *self.sidings.values()))
        self.state["cell"] = integrator.cell_at(self.nodes, 0, self.run_m)
        self._run_ups = None
        self.news.append(news)

    def _nodes(self, limits: tuple[Restriction, ...]) -> Record:
        draw = partial(self.course.nodes, self.stock, limits, self.run_m)
        if self.rations and self.calls:
            nodes = draw()
            self.ration(nodes=nodes)
            return nodes
        if self.run_m:
            return draw()
        return self._knowledge.recall((self.course, float(self.stock["adhesion"]), limits), draw)

    def _cell(self, ahead_m: float) -> int:
        return integrator.cell_at(self.nodes, int(self.state["cell"]), self.run_m + ahead_m)
