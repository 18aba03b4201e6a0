"""A train on its way: its driver, its calls at stations, and what befalls it. No messages here."""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from agents.plugins import PluginError, blaming
from agents.role import CannotGoOnError
from agents.train import edges
from agents.train.cab import Cab, Call, Remark
from agents.train.crawling import crawl_warning
from agents.train.driver import Order
from agents.train.drivers import driver_class
from agents.train.metering import flat_battery, is_drained
from agents.trip import Trip
from physics import forces, integrator, motion, protection
from physics.blocking.sighting import Sights, sights_along
from physics.blocking.views import IN_THE_CAB
from physics.course import Course, Wire, wires
from physics.forces import Record
from physics.network.graph import Network
from physics.network.path import Path
from physics.planning.knowledge import RouteKnowledge
from physics.track import Floats, Line, Restriction
from physics.units import KMH

# A driver who leaves the train standing this long, free to go, is taken never to go.
_DAWDLE_S = 6 * 3600
_WORTH_A_REMARK_S = 30
_UNREHEARSED = np.empty(0, motion.STATE), 0.0
_AT_ONCE = np.array([math.inf])


def _calls(trip: Trip, path: Path, line: Line) -> list[Call]:
    on_the_way = zip(path.stops_m, trip.stops, strict=True)
    calls = [Call(at_m, s.dwell_s, s.station, s.arrive_s, s.depart_s) for at_m, s in on_the_way]
    return [*calls, Call(path.length_m + edges.run_out_m(trip, line), 0.0, None)]


def _sights(trip: Trip, path: Path) -> Sights | None:
    return sights_along(trip.signals, path) if trip.signals else None


def _checked(order: object, trip: Trip) -> Order:
    top = trip.consist.top_notch
    if not isinstance(order, Order) or order.notch not in range(top + 1):
        raise PluginError(f"it must give an Order with a notch from 0 to {top}, and gave {order!r}")
    if not order.max_ms >= 0 or math.isnan(order.until_m) or math.isnan(order.until_s):
        raise PluginError(f"its max_ms must be 0 or more and its ends numbers; it gave {order!r}")
    return order


class Journey:
    def __init__(
        self, trip: Trip, network: Network, knowledge: RouteKnowledge | None = None
    ) -> None:
        self.knowledge = knowledge or RouteKnowledge()
        self.path, self._network = trip.path, network
        self.cab, self.sights = self._cab(trip), _sights(trip, trip.path)
        self._given_m = 0.0
        self._restrictions: list[tuple[str, Restriction]] = []
        with blaming(f'the driver of "{trip.name}"'):
            seed = f"{trip.seed} {trip.name}"
            self.driver = driver_class(trip.driver)(trip.driver_options, seed)
        if trip.charges and self.driver.paces:
            self.cab.onward = self._cab(trip.charges)
        self.arrived_s: float | None = None
        self.trouble: str | None = None
        """Why the train can go no further."""
        self._order: Order | None = None
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._planned = 0
        self._rains: list[tuple[float, float]] = []
        self._free_s = 0.0
        self._series_s, self._series_m = 0.0, np.empty(0)
        self._stages_m, self._ahead_m = _AT_ONCE, 0.0
        self._off_plan = False
        self._rehearsed: tuple[Record, Record, float] | None = None
        self._take_sidings(False)
        self._check_brakes()
        self.room_m = 0.0
        """How far its authority must reach for it to enter at speed."""
        if trip.enter_ms:
            edges.enter(self.cab, math.inf)
            self.room_m = edges.room_m(self.cab, self.cab.speed_ms)
        if trip.leave_ms:
            run = self.cab.fastest_run(self.cab.sidings.values())
            passes_s = np.interp(self.cab.end_m, run["run_m"], run["time_s"])
            self.cab.run_out_s = float(run["time_s"][-1] - passes_s)
        self.cab.news.clear()

    @property
    def given_m(self) -> float:
        """How far signalling has let the train go, whether or not its driver has seen that."""
        return max(self._given_m, self.cab.authority_m) if self.sights else self.cab.authority_m

    @given_m.setter
    def given_m(self, run_m: float) -> None:
        cab = self.cab
        if cab.trip.leave_ms and run_m > cab.end_m - motion.SHORT_M:
            run_m = max(run_m, cab.course.length_m)
        self._given_m = run_m
        if self.sights:
            tells_m = motion.in_view(self.sights.table, cab.run_m, cab.speed_ms, 0.0)[0]
            run_m = min(run_m, max(cab.authority_m, tells_m))
        cab.authority_m = run_m

    def reroute(self, path: Path) -> None:
        cab, trip = self.cab, self.cab.trip
        line, over = self._drawn(trip, path)
        calls = _calls(trip, path, line)
        to_m = path.position_m(calls[-1].run_m)
        course = Course(line, trip.consist, path.from_m, to_m, trip.max_ms, over)
        # Between tracks that lie side by side only the limits differ, and plans can be kept.
        moved = (course, path.stops_m) != (cab.course, self.path.stops_m)
        cab.passings = trip.passings_on(path)
        self.path, self.sights, cab.end_m = path, _sights(trip, path), path.length_m
        if moved:
            cab.take(course, calls[-len(cab.calls) :])
            cab.restrictions, cab.windows = self._on_path(self._restrictions), ()
        self._take_sidings(moved)
        self._check_brakes()
        self._enter()

    def form(self, time_s: float) -> None:
        """Stand where another train has just arrived, until it is time to leave."""
        state, trip = self.cab.state, self.cab.trip
        state["time_s"] = state["stood_s"] = time_s
        state["hold_s"] = max(state["hold_s"], trip.depart_s, time_s - 1 + trip.turn_s)
        self._delay(float(state["hold_s"]) + trip.late_s)

    def take_charge(self, percent: float) -> None:
        """That of the train that forms this one."""
        cab, stock = self.cab, self.cab.stock
        charge_j = float(stock["capacity_j"]) * percent / 100
        cab.start_charge_j = min(max(charge_j, float(stock["least_j"])), float(stock["most_j"]))
        cab.state["charge_j"] = cab.start_charge_j
        cab.redraw("took over the charge")

    def resume(
        self, time_s: float, run_m: float, speed_ms: float, held_until_s: float, seen_m: float = 0.0
    ) -> None:
        """Take the trip up part of the way along, as dispatch does to see how it will go on."""
        cab, state = self.cab, self.cab.state
        state["time_s"] = state["stood_s"] = self._free_s = time_s
        cab.authority_m = seen_m
        state["run_m"], state["speed_ms"], state["hold_s"] = run_m, speed_ms, held_until_s
        state["brake"], state["cell"] = speed_ms == 0, integrator.cell_at(cab.nodes, 0, run_m)
        while len(cab.calls) > 1 and motion.stands_at(state, cab.calls[0].run_m - motion.SHORT_M):
            del cab.calls[0]
        cab.calls = [call for call in cab.calls[:-1] if call.run_m > run_m] + cab.calls[-1:]

    def at(self, time_s: float, happening: Callable[[], None]) -> None:
        """Have something happen when the train's clock reaches a time."""
        self._planned += 1
        heapq.heappush(self._agenda, (math.ceil(time_s), self._planned, happening))

    def catch_up(self, time_s: float) -> None:
        """Wait off the line until a time, and let all that is due happen."""
        state = self.cab.state
        state["time_s"] = now = max(float(state["time_s"]), time_s)
        self._let_happen(now)
        self._enter()

    def run(
        self,
        until_s: float,
        until_m: float = math.inf,
        lead_s: float = 0.0,
        ask_from_s: float = math.inf,
    ) -> tuple[Floats, Floats]:
        """Drive up to a time or a distance; after `ask_from_s`, only until authority is needed.

        Returns a sample for each second (see `physics.motion`), and the authority in that second.
        """
        cab = self.cab
        now = cab.time_s
        samples = np.empty((motion.ROWS, max(math.ceil(until_s - now), 0)))
        authority = np.zeros(samples.shape[1])
        if len(coming_m := self._series_m[int(now - self._series_s) :][: len(authority)]):
            authority[: len(coming_m)], authority[len(coming_m) :] = coming_m, coming_m[-1]
        count, stages_m = 0, self._stages_m
        staged, sights = stages_m is not _AT_ONCE, self.sights
        near_edge_m = math.inf
        if cab.trip.leave_ms:
            near_edge_m = cab.end_m - cab.trip.top_ms - edges.GAIN_M
            authority[authority > cab.end_m - motion.SHORT_M] = cab.course.length_m
            stages_m = np.where(stages_m > cab.end_m - motion.SHORT_M, math.inf, stages_m)
        while count < len(authority) and self.arrived_s is None and self.trouble is None:
            self._let_happen(now + count)
            if (given_m := self.given_m) > (limit_m := float(authority[count])):
                np.maximum(authority[count:], given_m, out=authority[count:])
            elif given_m < limit_m:
                stage_m = stages_m[stages_m.searchsorted(cab.run_m + self._ahead_m)]
                self.given_m = min(limit_m, float(stage_m))
            try:
                order = self._current_order()
            except CannotGoOnError as error:
                # The seconds up to the driver's failure are still worth reporting.
                self.trouble = str(error)
                break
            soonest_s = min(order.until_s, self._agenda[0][0] if self._agenda else math.inf)
            if self._off_plan and staged:
                soonest_s = now
            mark_m = cab.calls[0].run_m
            if cab.trip.leave_ms and edges.is_about_to_pass(cab):
                # It has not left, so it was braking to stop short.
                mark_m = min(mark_m, cab.end_m)
            count, why = motion.advance(
                cab.stocks, cab.nodes, cab.states, samples, count, int(order.notch),
                float(order.max_ms), float(soonest_s),
                float(min(order.until_m, until_m, near_edge_m)), bool(order.watchful), authority,
                stages_m, self._ahead_m, mark_m, float(lead_s), float(ask_from_s),
                *self._rehearsal(), sights.table if sights else IN_THE_CAB, cab.authority_m,
                sights.until_stop_m(mark_m) if sights else 0.0,
            )  # fmt: skip
            if count:
                self._given_m = float(authority[count - 1])
                cab.authority_m = float(samples[motion.AUTHORITY_M, count - 1])
            self._take_stock(why)
            if cab.trip.leave_ms and (leaves_s := edges.leaves_s(cab)) is not None:
                self.arrived_s, cab.calls = leaves_s, []
            if why == motion.NEEDS_AUTHORITY or cab.cannot_keep or (self._off_plan and staged):
                break
            if until_m < math.inf and cab.run_m >= until_m:
                break
        self._off_plan = False
        if staged:
            self._series_m, self._stages_m = np.empty(0), _AT_ONCE
        seen_m = samples[motion.AUTHORITY_M, :count]
        if near_edge_m < math.inf:
            np.minimum(seen_m, cab.end_m, out=seen_m)
        return samples[: motion.AUTHORITY_M, :count], seen_m

    def expect_authorities(self, run_m: Floats) -> None:
        """One for each second from now. What the train was promised before still holds."""
        if len(before_m := self._series_m[int(self.cab.time_s - self._series_s) :]):
            seconds = np.arange(max(len(before_m), len(run_m)))
            run_m = np.maximum(
                run_m.take(seconds, mode="clip"), before_m.take(seconds, mode="clip")
            )
        self._series_s, self._series_m = self.cab.time_s, run_m

    def expect_stages(self, ends_m: Floats, ahead_m: float) -> None:
        """For the next `run`, which voids the rest of the series and ends if the train is held."""
        self._stages_m = np.concatenate((np.maximum(ends_m, self.given_m), _AT_ONCE))
        self._ahead_m = ahead_m

    def needs_m(self, lead_s: float) -> float:
        cab = self.cab
        if cab.state["hold_s"] - cab.time_s >= 2 + lead_s:
            return cab.run_m
        needed = protection.needed_authority_m(cab.stock, cab.nodes, cab.state, lead_s)
        needed = min(needed + 1.0, cab.calls[0].run_m)
        if sights := self.sights:
            starting_m = sights.until_stop_m(cab.calls[0].run_m)
            needed = max(needed, motion.wanted_m(sights.table, cab.state, lead_s, starting_m))
        return min(needed, cab.end_m)

    def restrict(self, line: str, restriction: Restriction) -> None:
        cab = self.cab
        self._restrictions.append((line, restriction))
        cab.restrictions = self._on_path(self._restrictions)
        stretch = f"from {restriction.from_m:g} m to {restriction.to_m:g} m"
        text = f"{restriction.limit_ms / KMH:g} km/h {stretch}"
        ends_m = (at_m for x in self._on_path([(line, restriction)]) for at_m in (x.from_m, x.to_m))
        if all(cab.run_m >= cab.course.run_m(at_m) + cab.trip.consist.length_m for at_m in ends_m):
            return
        cab.redraw(f"speed restriction of {text}")
        if not protection.can_obey(cab.stock, cab.nodes, cab.state):
            cab.remark(
                "late-restriction", f"{text} came too late to brake for; obeyed as soon as possible"
            )

    def lift(self, line: str, restriction: Restriction) -> None:
        self._restrictions.remove((line, restriction))
        self.cab.restrictions = self._on_path(self._restrictions)
        self.cab.redraw("speed restriction lifted")

    def change_adhesion(self, coefficient: float, begins: bool, since_s: float = 0.0) -> None:
        """Of the changes in force, the latest holds. `since_s` tells two like ones apart."""
        if begins:
            self._rains.append((coefficient, since_s))
        else:
            self._rains.remove((coefficient, since_s))
        adhesion = self._rains[-1][0] if self._rains else self.cab.course.line.adhesion
        stock = self.cab.stock
        # A train that is then too fast for its braking curves sands the rail until it is not.
        stock["adhesion"], stock["sanded"] = adhesion, max(adhesion, float(stock["sanded"]))
        self.cab.redraw(f"adhesion is now {adhesion:g}")

    def break_down(self, until_s: float) -> None:
        cab = self.cab
        until_s = cab.state["hold_s"] = max(float(cab.state["hold_s"]), until_s)
        cab.remark("breakdown", f"broken down until {until_s:g} s")
        cab.news.append("breakdown")
        self._off_plan = True

    def _cab(self, trip: Trip) -> Cab:
        line, over = self._drawn(trip, trip.path)
        return Cab(trip, line, _calls(trip, trip.path, line), self.knowledge, over)

    def _drawn(self, trip: Trip, path: Path) -> tuple[Line, tuple[Wire, ...]]:
        network, sights = self._network, _sights(trip, path)

        def draw() -> tuple[Line, tuple[Wire, ...]]:
            line = path.line(network)
            if sights and (limits := sights.restrictions(trip.consist)):
                line = replace(line, limits_ms=line.limits_ms.under(limits))
            return edges.with_run_out(trip, path, line, wires(path.supply(network)))

        own = (trip.consist, trip.leave_ms, trip.max_ms) if sights or trip.leave_ms else ()
        return self.knowledge.recall((path, *own), draw)

    def _enter(self) -> None:
        """All that is known by the time it appears bears on its speed there."""
        cab = self.cab
        if self.room_m and cab.run_m == 0 and cab.speed_ms:
            edges.enter(cab, self.room_m)

    def _rehearsal(self) -> tuple[Record, float]:
        """The run that told when the train is due saves driving the same seconds again."""
        cab = self.cab
        if self._rehearsed is None:
            run = cab.rehearsal()
            found = _UNREHEARSED if run is None else (run, cab.time_s - float(run[0]["time_s"]))
            self._rehearsed = cab.nodes, *found
        if self._rehearsed[0] is not cab.nodes:
            self._rehearsed = cab.nodes, *_UNREHEARSED
        return self._rehearsed[1:]

    def _let_happen(self, now: float) -> None:
        while self._agenda and self._agenda[0][0] <= now:
            heapq.heappop(self._agenda)[2]()

    def _take_sidings(self, moved: bool) -> None:
        if (sidings := self.path.restrictions(self._network)) != self.cab.sidings or moved:
            self.cab.sidings = sidings
            self.cab.redraw("new route")

    def _on_path(self, restrictions: Iterable[tuple[str, Restriction]]) -> list[Restriction]:
        """From the positions of lines to those of the path."""
        tracks, path = self._network.tracks.values(), self.path
        return [
            Restriction(min(ends := list(map(path.position_m, span))), max(ends), each.limit_ms)
            for line, each in restrictions
            for span in path.over(
                (t.name for t in tracks if t.line == line), each.from_m, each.to_m
            )
        ]

    def _delay(self, until_s: float) -> None:
        """Something that nobody foresaw keeps the train at a station."""
        cab = self.cab
        if (late_s := until_s - float(cab.state["hold_s"])) > 0:
            cab.state["hold_s"] = until_s
            cab.news.append("delay")
            if late_s >= _WORTH_A_REMARK_S:
                cab.remark("delay", f"held for {late_s:.0f} s more")
                self._off_plan = True

    def _current_order(self) -> Order:
        cab, order = self.cab, self._order
        if (
            order is None
            or cab.news
            or cab.held_back
            or cab.time_s >= order.until_s
            or cab.run_m >= order.until_m
        ):
            with blaming(f'the driver of "{cab.trip.name}"'):
                order = self._order = _checked(self.driver.order(cab), cab.trip)
            cab.news.clear()
        return order

    def _take_stock(self, why: int) -> None:
        cab, state = self.cab, self.cab.state
        if why == motion.AT_STOP:
            call = cab.calls.pop(0)
            if call.station is None:
                self.arrived_s = max(float(state["stood_s"]), cab.time_s - 1)
                return
            stood_s = float(state["stood_s"])
            ready_s = max(stood_s + call.dwell_s, call.depart_s or 0.0)
            state["hold_s"] = max(float(state["hold_s"]), ready_s)
            cab.remarks.append(Remark(stood_s, cab.run_m, "call", call.station))
            if (stop := cab.trip.stops[-len(cab.calls)]).longer_s or stop.late_s:
                self._delay(max(stood_s + call.dwell_s + stop.longer_s, ready_s) + stop.late_s)
            self._order = None
        elif why == motion.CRAWLING:
            cab.remark("warning", crawl_warning(cab))
        elif why == motion.STALLED:
            drag = integrator.drag_at(cab.nodes, int(state["cell"]), cab.run_m)
            shortfall = motion.starting_shortfall_n(cab.stock, drag)
            what = "has a flat battery, and " * is_drained(cab) + "is too heavy for the gradient"
            self._fail(what, cab.run_m, shortfall, "tractive effort")
        elif why == motion.FLAT:
            self.trouble = flat_battery(cab, self.path)
        now = cab.time_s
        if state["hold_s"] > now or cab.speed_ms > 0 or cab.authority_m - cab.run_m < 1:
            self._free_s = now
        elif now - max(self._free_s, float(state["stood_s"]), cab.trip.depart_s) > _DAWDLE_S:
            place_m = cab.course.position_m(cab.run_m)
            self.trouble = f'the driver of "{cab.trip.name}" does not move off at {place_m:.0f} m'
            # It may be waiting for rail on which it could be held.
            self._check_brakes()

    def _check_brakes(self) -> None:
        cab = self.cab
        holding = forces.held_n(cab.stock, forces.full_brake_n(cab.stock, 0.0))
        holding += cab.trip.consist.resistance_n(0.0)
        drag = cab.nodes["drag_n"]
        if len(steep := np.flatnonzero(holding + drag <= 0)):
            # The first such gradient, and the shortfall with as much of the train on it as fits.
            ends = np.flatnonzero(np.diff(steep) > 1)
            first = steep[: ends[0] + 1] if len(ends) else steep
            place, shortfall_n = float(cab.nodes["run_m"][first[0]]), -holding - drag[first].min()
            self._fail("cannot be held on the gradient", place, shortfall_n, "braking force")

    def _fail(self, what: str, run_m: float, shortfall_n: float, of: str) -> None:
        place_m = self.cab.course.position_m(run_m)
        self.trouble = (
            f'train "{self.cab.trip.name}" {what} at {place_m:.0f} m: '
            f"it is {shortfall_n / 1000:.1f} kN short of {of}"
        )
