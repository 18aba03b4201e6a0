"""The driver that keeps its times on the least fuel or energy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agents.train.cab import Cab, Forecast
from agents.train.drivers.cycle import PlanningDriver
from agents.train.drivers.options import EcoOptions
from agents.train.metering import handover_j
from agents.train.timetable import aim_s, arrive_by_s, soonest_at, timed_calls
from physics.forces import Record
from physics.planning.paces import Sketches
from physics.planning.planner import Planner
from physics.planning.runs import stands_at
from physics.planning.sparing import sparing
from physics.planning.windows import Window, keepable, soonest
from physics.track import Floats
from physics.units import PERCENT

# The paces offered to a dispatcher: each this much longer than the last, up to the longest.
_OFFER_STEP, _LONGEST_OFFER = 1.015, 1.6
# A window on the way that is missed by less than this is not worth a new negotiation.
_GRACE_S = 1.0
# Nor is a gain of less than this in the fastest arrival.
_WORTH_ASKING_S = 60.0
# To time a call more finely would take three times the work, and save a thousandth.
_EARLY_S = 1.0
# A leg that runs the battery flat is planned again with more in hand, this many times in all.
_CHARGE_TRIALS = 5
_WORTH_TELLING_S = 10.0


def _beliefs(cab: Cab) -> object:
    return tuple(cab.restrictions), float(cab.stock["adhesion"])


class Eco(PlanningDriver):
    paces = True

    def __init__(self, options: Mapping[str, Any], seed: str) -> None:
        super().__init__(options, seed)
        self._hold_s = math.ceil(EcoOptions(**options).notch_hold_s)
        self._planner: Planner | None = None
        self._sketched: tuple[object, Sketches] | None = None
        self._due_s = self._timetabled_s = -math.inf
        self._due_rests_on: object = None
        self._awarded: tuple[tuple[Window, ...], float] = ((), math.inf)
        self._given_up: set[Window] = set()
        self._warned = self._had_timed_calls = self._spares = False

    def plan(self, cab: Cab, afresh: bool) -> Record:
        """To the next call that has a time, or else to the end of the trip."""
        way, timed = cab.way(), timed_calls(cab)
        if timed:
            way = replace(way, stops=way.stops[: timed[0] + 1])
        if afresh or (self._planner and self._planner.way.end_m != way.end_m):
            self._planner = None
        standing_s = int(cab.state["hold_s"] - cab.time_s) if cab.speed_ms == 0 else 0
        if standing_s > 0 and (timed or self._had_timed_calls):
            return way.flat_out(cab.state, cab.run_m + 1e-6)[: standing_s + 1]
        if timed:
            self._had_timed_calls, self._due_s = True, -math.inf
        if self._planner is None:
            fastest = way.flat_out(cab.state) if timed else cab.fastest_run(cab.sidings.values())
            if len(fastest) < 2 or not stands_at(fastest[-1], way.end_m):
                return way.flat_out(cab.state)
            if (sketches := Sketches(way, fastest) if timed else self._sketches(cab)) is None:
                return way.flat_out(cab.state)
            self._planner = Planner(
                way, sketches, fastest, self._hold_s, _EARLY_S if timed else 0.0
            )
        planner = self._planner = replace(self._planner, way=way)
        beyond_m = way.end_m if timed else math.inf
        asked = [window for window in cab.windows if cab.run_m < window.run_m < beyond_m]
        own_time = not asked or asked[-1].run_m < way.end_m
        windows = [*asked, Window(way.end_m)] if own_time else asked
        passings = [Window(m, latest_s=x.pass_s) for m, x in cab.passings if m < way.end_m]
        ahead = (each for each in passings if cab.run_m < each.run_m)
        windows = sorted([*windows, *ahead], key=lambda each: each.run_m)
        places = np.array([cab.run_m, *(window.run_m for window in windows)])
        fastest_s = way.passing_s(planner.fastest, places)
        fastest_s = cab.time_s + fastest_s[1:] - fastest_s[0]
        soonest_s = soonest(windows, fastest_s)
        if timed:
            windows[-1] = Window(way.end_m, latest_s=aim_s(cab, timed[0]))
        elif own_time:
            running_s = fastest_s[-1] - cab.time_s
            windows[-1] = Window(way.end_m, latest_s=self._arrival_s(cab, soonest_s[-1], running_s))
        if cab.rations and not timed:
            self._ration(cab, planner, windows[-1].latest_s)
        run = self._within_charge(cab, planner, keepable(windows, fastest_s))
        passing_s = way.passing_s(run, places[1:])
        expected_s = np.where(passing_s < math.inf, passing_s, soonest_s)
        self._own_up(cab, asked, expected_s[[each not in passings for each in windows]])
        self._ask_for_better(cab, asked, float(fastest_s[-1]))
        if not timed and (due_s := arrive_by_s(cab)) is not None:
            earliest_s = expected_s[-1] if own_time else soonest_s[-1]
            self._warn_if_late(cab, due_s, float(earliest_s))
        return run

    def forecasts(self, cab: Cab) -> Sequence[Forecast]:
        offers = [cab.flat_out()]
        sketches, fastest = self._sketches(cab), cab.fastest_run()
        if sketches is None or not stands_at(fastest[-1], cab.course.length_m):
            return offers
        run_m, times = sketches.times(cab.way(), fastest, cab.state)
        costs = sketches.costs(cab.state, run_m, times)
        least_s = longest_s = times[-1, -1] - cab.time_s
        for time_s, cost in zip(times[-2::-1], costs[::-1], strict=True):
            taken_s = time_s[-1] - cab.time_s
            if taken_s > _OFFER_STEP * longest_s and longest_s < _LONGEST_OFFER * least_s:
                offers.append(Forecast(run_m, time_s, cost))
                longest_s = taken_s
        return offers

    def due_s(self, cab: Cab) -> float | None:
        soonest_s = float(cab.fastest_run()[-1]["time_s"])
        if arrive_by_s(cab) is None and (timed := timed_calls(cab)):
            call = cab.calls[timed[-1]]
            there_s = float(soonest_at(cab, [call])[0])
            ready_s = max(there_s, call.arrive_s or 0.0, (call.depart_s or 0.0) - call.dwell_s)
            return ready_s + (1 + cab.trip.slack_percent * PERCENT) * (soonest_s - there_s)
        return self._arrival_s(cab, soonest_s, soonest_s - cab.time_s)

    def _ration(self, cab: Cab, planner: Planner, due_s: float) -> None:
        """The battery is shared out over the run that the train means to make."""
        run_m, times = planner.sketches.times(planner.way, planner.fastest, cab.state)
        rung = min(int(np.count_nonzero(times[:-1, -1] > due_s)), len(times) - 2)
        cab.ration((run_m, planner.sketches.speeds(run_m)[rung]))

    def _within_charge(self, cab: Cab, planner: Planner, windows: list[Window]) -> Record:
        """The next leg. A train that has only its battery would rather be late than run flat."""
        least_j, state = float(cab.stock["least_j"]), cab.state
        if not cab.stock["capacity_j"] or cab.rations:
            return planner.leg(state, windows)
        fastest, sketches = cab.fastest_run(cab.sidings.values()), self._sketches(cab)
        last_j, way = handover_j(cab, float(fastest[-1]["time_s"])), planner.way

        def lacking_j(run: Record) -> float:
            at_end_j = last_j if stands_at(run[-1], cab.course.length_m) else least_j
            return float(max(least_j - run["charge_j"].min(), at_end_j - run[-1]["charge_j"]))

        if sketches is None or lacking_j(fastest) <= 0:
            return planner.leg(state, windows)
        in_hand_j, runs = 0.0, []
        for _ in range(_CHARGE_TRIALS):
            spared = sparing(cab.way(), sketches, fastest, state, last_j, in_hand_j)
            slower = spared.windows(windows, way, planner.fastest, state)
            places = np.array([cab.run_m, *(window.run_m for window in slower)])
            fastest_s = way.passing_s(planner.fastest, places)
            kept = keepable(slower, cab.time_s + fastest_s[1:] - fastest_s[0])
            runs.append(planner.leg(state, kept))
            if lacking_j(runs[-1]) <= 0 or spared.utmost:
                break
            in_hand_j = 2 * in_hand_j + lacking_j(runs[-1])
        if slower[-1].latest_s > windows[-1].latest_s + _WORTH_TELLING_S and not self._spares:
            self._spares = True
            cab.remark("warning", "runs late, so that its charge lasts")
        return min(runs, key=lacking_j)

    def _arrival_s(self, cab: Cab, soonest_s: float, running_s: float) -> float:
        """A time of the driver's own choosing is put off once it cannot be kept, and brought on
        again, though not past its first choice on a clear line, when conditions change."""
        if (due_s := arrive_by_s(cab)) is not None:
            return due_s
        if cab.trip.formed_by and cab.run_m == 0:
            # A layover earns no slack.
            running_s = min(running_s, soonest_s - float(cab.state["hold_s"]))
        afresh_s, beliefs = soonest_s + cab.trip.slack_percent * PERCENT * running_s, _beliefs(cab)
        if self._due_s < soonest_s or cab.run_m == 0:
            self._due_s = afresh_s
        elif beliefs != self._due_rests_on:
            self._due_s = min(self._due_s, max(afresh_s, self._timetabled_s))
        if cab.run_m == 0 and beliefs == ((), cab.course.line.adhesion):
            self._timetabled_s = afresh_s
        self._due_rests_on = beliefs
        return self._due_s

    def _sketches(self, cab: Cab) -> Sketches | None:
        """None for a train that will stall whatever it does."""
        beliefs = _beliefs(cab), cab.routes
        if self._sketched is None or self._sketched[0] != beliefs:
            fastest = cab.fastest_run()
            if len(fastest) < 2 or not stands_at(fastest[-1], cab.course.length_m):
                return None
            self._sketched = beliefs, Sketches(cab.way(), fastest)
        return self._sketched[1]

    def _own_up(self, cab: Cab, windows: Sequence[Window], expected_s: Floats) -> None:
        """One delay spoils a row of windows, and is reported once."""
        lost = [w for w, s in zip(windows, expected_s, strict=False) if w.miss_s(s) > _GRACE_S]
        if fresh := [window for window in lost if window not in self._given_up]:
            cab.cannot_keep = fresh[0]
            self._given_up.update(lost)

    def _ask_for_better(self, cab: Cab, windows: Sequence[Window], fastest_s: float) -> None:
        """Windows that were awarded under a restriction or in rain are stale once it has gone."""
        awarded, then_s = self._awarded
        if awarded is not cab.windows:
            self._awarded = cab.windows, fastest_s
        elif windows and fastest_s < then_s - _WORTH_ASKING_S:
            cab.cannot_keep, self._awarded = windows[-1], (cab.windows, fastest_s)

    def _warn_if_late(self, cab: Cab, due_s: float, expected_s: float) -> None:
        late = expected_s > due_s
        if late and not self._warned:
            earliest_s, due_s = math.ceil(expected_s - cab.run_out_s), due_s - cab.run_out_s
            text = f"cannot arrive by {due_s:g} s; the earliest possible arrival is {earliest_s} s"
            cab.remark("warning", text)
        self._warned = late
