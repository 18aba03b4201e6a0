"""`study capacity`: the scenario's own mix of trains, from a few up to as many as can run."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from physics.network.path import Stretch
from railagents.readers import limits
from railagents.readers.text import counted
from railagents.scenario.loading import Source, load
from railagents.scenario.model import Scenario
from railagents.scenario.overrides import Overrides
from railagents.studies.intervals import Estimate
from railagents.studies.report import Along, Findings, duration, series
from railagents.studies.sections import SINGLE, Section, described, sections
from railagents.studies.study import (
    NoAnswerError,
    Out,
    Progress,
    Runner,
    Study,
    completed,
    is_random,
    require_between,
    require_completed,
    require_few_enough,
    seeds_of,
)
from railagents.studies.traffic import Mix, kind_of, own_per_hour
from railagents.studies.trials import Outcome

SEEDS = 4

# The delay that is accepted unless the user says otherwise, as a share of a trip's time.
_ACCEPTED = 0.1
# Volumes as shares of the saturated one. They are tried in pairs, until the delay is well past.
_SHARES = ((0.15, 0.3), (0.45, 0.6), (0.8, 0.95))
_WELL_PAST, _HALVINGS, _REFINEMENTS = 3, 4, 2
# A queue has settled when doubling it changes the throughput by less than this.
_SETTLED, _LONGEST_QUEUE = 0.04, 64
_LEAST_ROUNDS, _MOST_ROUNDS = 24, 96
# Single track that passes this many times what fills it in a mixed order is worked in convoys.
_CONVOYS = 1.25
# So many trains show whether a timetable that is denser than a queue can be kept up.
_LASTING = 96
_MOST_LINES, _MOST_NAMES = 4, 4


@dataclass(frozen=True)
class _Volume:
    per_hour: float
    delay_s: Estimate
    """Of a train, by other trains."""
    full: dict[Section, float]
    """The share of the time that each section is needed."""


def study_capacity(
    scenario: Source,
    out: Out = None,
    *,
    delay_s: float | None = None,
    overrides: Overrides = (),
    seeds: int | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """How many of its trains a railway takes: at most, and with a mean delay of `delay_s`."""
    runner, base = Runner(out, jobs, cluster, progress), load(scenario, overrides)
    runner.require_runnable(base)
    if delay_s is not None:
        require_between("--delay-s", delay_s, 1, limits.TIME_S)
    numbers = seeds_of(base, SEEDS if seeds is None else seeds)
    require_few_enough(len(numbers) * (2 * len(_SHARES) + _HALVINGS + _REFINEMENTS + 12))
    search = _Search(runner, base, numbers)
    return runner.conduct("capacity", scenario, base, lambda: search.findings(delay_s))


class _Search:
    def __init__(self, runner: Runner, base: Scenario, seeds: range) -> None:
        self._runner, self._base, self._seeds, self._mix = runner, base, seeds, Mix(base)
        self._single = any(each.kind == SINGLE for each in sections(base))
        self._alone: dict[int, list[list[float]]] = {}
        self._curve: list[_Volume] = []
        self._notes: list[str] = []
        runner.expected = len(self._mix.rounds) + 4 + len(seeds) * (5 + _REFINEMENTS)

    def findings(self, accepted_s: float | None) -> Findings:
        self._run_alone()
        mixes = [self._mix]
        if (turned := Mix(self._base, turned=True)).rounds != self._mix.rounds:
            mixes.append(turned)
        queues = [self._saturated(mix, "turned " * n) for n, mix in enumerate(mixes)]
        saturated, change = min(queues)
        if queues[0][0] > (1 + _SETTLED) * saturated:
            self._mix = turned
            self._run_alone()
        if change > _SETTLED:
            self._notes.append(
                f"The saturated figure still moved by {_percent(change)} when the queue doubled."
            )
        trips_s = [trip_s for number in self._mix.pattern for trip_s, _ in self._alone[number]]
        accepted_s = accepted_s or round(_ACCEPTED * statistics.fmean(trips_s))
        own = own_per_hour(self._base)
        self._trace(saturated, own, accepted_s)
        return self._written(saturated, own, accepted_s)

    def _as_timetabled(self, per_hour: float, saturated: float) -> _Volume | None:
        """At its own times, which may suit the line far better than random ones."""
        mix, count = self._mix, len(self._base.trains)
        period_s = 3600 * count / per_hour
        copies = math.ceil(_LASTING / count) if per_hour > saturated else 1
        if (
            copies > 1
            and max(x.depart_s for x in self._base.trains) + (copies + 1) * period_s > limits.TIME_S
        ):
            return None
        seeds = self._seeds if is_random(mix.scenario) else self._seeds[:1]
        timetables = [mix.own(copies, round(period_s), seed) for seed in seeds]
        labels = {"traffic": "own", "trains": copies * count, "per_hour": round(per_hour, 3)}
        runs = self._runner.outcomes([self._runner.trial(x, labels, True) for x in timetables])
        alone_s = {
            kind_of(train): own_s
            for number, trains in mix.rounds.items()
            for train, (_, own_s) in zip(trains, self._alone[number], strict=True)
        }
        counted_s = {n: alone_s.get(kind_of(x), 0.0) for n, x in enumerate(timetables[0].trains)}
        return _volume(per_hour, counted_s, copies * period_s, runs) if completed(runs) else None

    def _run_alone(self) -> None:
        """For each train's time on the way, and the delay that no other train is to blame for."""
        rounds = self._mix.rounds
        trials = [
            self._runner.trial(self._mix.alone(number), {"traffic": f"{each[0].name} alone"}, True)
            for number, each in rounds.items()
        ]
        outcomes = self._runner.outcomes(trials)
        require_completed(outcomes, "a train alone on the line")
        self._alone = {n: each["trains"] for n, each in zip(rounds, outcomes, strict=True)}

    def _saturated(self, mix: Mix, label: str) -> tuple[float, float]:
        """Trains an hour, and by what share the last doubling of the queue changed that.

        It is the trains added to a queue, over the time that they add to its longest wait. The
        line's filling and emptying cancel out, in whatever order dispatch sends the trains.
        """
        first = mix.whole_patterns(4 * min(mix.origins, 2))
        seeds = self._seeds if is_random(mix.at_once(first)) else self._seeds[:1]
        orders = [first * n for n in (1, 2, 4) if n < 4 or len(first) * n <= _LONGEST_QUEUE]
        while True:
            queues = [mix.at_once(order) for order in orders]
            trials = (
                self._runner.trial(x, {"traffic": f"{label}queue", "trains": len(x.trains)}, True)
                for x in queues
            )
            waits_s = []
            for outcomes in self._runner.groups(
                [[replace(x, seed=n) for n in seeds] for x in trials]
            ):
                require_completed(outcomes, "the run with all trains due at once")
                waits_s.append(statistics.fmean(max(x for _, x in o["trains"]) for o in outcomes))
            steps = pairwise(zip((len(x.trains) for x in queues), waits_s, strict=True))
            *before, headway_s = [(b_s - a_s) / (b - a) for (a, a_s), (b, b_s) in steps]
            change = abs(before[-1] / headway_s - 1) if before and headway_s > 0 else 0.0
            if (headway_s > 0 and change <= _SETTLED) or 2 * len(orders[-1]) > _LONGEST_QUEUE:
                if headway_s <= 0:
                    raise NoAnswerError("a longer queue of trains took no longer to clear")
                return 3600 / headway_s, change
            orders.append(orders[-1] * 2)

    def _trace(self, saturated: float, own: float | None, accepted_s: float) -> None:
        """Up until the delay is too great, and then closer around where it became so."""
        self._measure([own] if own and own < saturated else [])
        for shares in _SHARES:
            self._measure(share * saturated for share in shares)
            if not self._curve:
                raise NoAnswerError("the timetabled runs failed at every volume")
            highest = [x for x in self._curve if x.per_hour <= 1.1 * shares[-1] * saturated]
            if highest and highest[-1].delay_s.mean > _WELL_PAST * accepted_s:
                break
        for _ in range(_HALVINGS):
            if self._curve[0].delay_s.mean > accepted_s:
                self._measure([self._curve[0].per_hour / 2])
        for _ in range(_REFINEMENTS):
            for low, high in pairwise(self._curve):
                if high.delay_s.mean > accepted_s:
                    self._measure([(low.per_hour + high.per_hour) / 2])
                    break

    def _measure(self, volumes: Iterable[float]) -> None:
        mix, plans, groups = self._mix, [], []
        trip_s = max(sum(trip_s for trip_s, _ in each) for each in self._alone.values())
        for per_hour in (float(f"{each:.3g}") for each in volumes):
            every_s = 3600 * mix.trains_a_round / per_hour
            # The first and last trains meet fewer others, so they are run but not counted.
            meeting = trip_s / every_s if self._single else 0.0
            order = mix.whole_patterns(min(max(3 * meeting, _LEAST_ROUNDS), _MOST_ROUNDS))
            edge = min(max(math.ceil(meeting), len(order) // 8), len(order) // 3)
            if any(abs(x.per_hour / per_hour - 1) < 0.04 for x in self._curve):
                continue
            if (len(order) + mix.origins) * every_s + 2 * trip_s < limits.TIME_S:
                labels = {"traffic": "timetable", "trains": round(len(order) * mix.trains_a_round)}
                timetables = (mix.timetabled(order, every_s, seed) for seed in self._seeds)
                groups.append(
                    [
                        self._runner.trial(x, labels | {"per_hour": per_hour}, True)
                        for x in timetables
                    ]
                )
                own = [(n, own_s) for n, kind in enumerate(order) for _, own_s in self._alone[kind]]
                inner = {i: x for i, (n, x) in enumerate(own) if edge <= n < len(order) - edge}
                plans.append((per_hour, inner, len(order) * every_s))
        for plan, outcomes in zip(plans, self._runner.groups(groups), strict=True):
            if completed(outcomes):
                self._curve.append(_volume(*plan, outcomes))
        self._curve.sort(key=lambda each: each.per_hour)

    def _assumed(self) -> str:
        """What becomes of a train after its trip decides the answer, so the answer says it."""
        turns, exits = self._mix.turns, [x or "their trips' ends" for x in self._mix.exits]
        parts = [f"turn back at {_listed(turns)}"] if turns else []
        parts += [f"leave the line on arrival at {_listed(exits)}"] if exits else []
        return f"If trains {', or '.join(parts)}, " if parts else ""

    def _written(self, saturated: float, own: float | None, accepted_s: float) -> Findings:
        base, curve, notes = self._base, self._curve, self._notes
        practical, low, high = (
            _reached([(x.per_hour, getattr(x.delay_s, key)) for x in curve], accepted_s)
            for key in ("mean", "high", "low")
        )
        nearest = min(curve, key=lambda each: abs(each.per_hour - practical))
        fills = nearest.per_hour / max(nearest.full.values())
        # A short timetable can pass through an overfull section with little delay.
        practical, low, high = (min(each, fills) for each in (practical, low, high))
        at_random = practical
        timetabled = self._as_timetabled(own, saturated) if own and own > low else None
        if timetabled and timetabled.delay_s.mean <= accepted_s:
            practical, low, high = (max(x, timetabled.per_hour) for x in (practical, low, high))
            saturated = max(saturated, practical)
        if timetabled and practical > at_random:
            # Only its own order of trains can show how that volume fits a section.
            nearest = timetabled if practical > fills else nearest
            notes.append(
                "The practical figure is the timetable's own, which runs with a mean delay of "
                f"{duration(timetabled.delay_s.mean)}; a denser one that is as well timed may also "
                f"do. At random times, the line takes {_rate(24 * at_random)} trains a day."
            )
        elif practical == fills:
            notes.append("The practical figure is where the bottleneck is needed all the time.")
        elif practical == curve[-1].per_hour:
            notes.append(
                f"The delay stays under {duration(accepted_s)} at every volume tried, so the "
                f"practical figure is the highest: {_percent(practical / saturated)} of saturation."
            )
        full = [
            described(base, section)
            | {"full_percent": round(100 * (share * practical / nearest.per_hour), 1)}
            for section, share in sorted(nearest.full.items(), key=lambda each: -each[1])
        ]
        worst = full[0]
        if alike := [
            x["name"] for x in full[1:] if x["full_percent"] > 0.98 * worst["full_percent"]
        ]:
            others = f"{len(alike):,} other sections" if alike[1:] else alike[0]
            notes.append(f"As full as the bottleneck, within 2 %: {others}.")
        single = max(nearest.full, key=nearest.full.__getitem__).kind == SINGLE
        denser = single and saturated > _CONVOYS * fills
        if convoys := denser and not self._mix.all_return:
            notes.append(
                "The bottleneck is single track, which at saturation takes trains in long convoys. "
                f"With trains at random times, it would be full at {_rate(fills)} an hour."
            )
        elif denser:
            notes.append(
                "At saturation, trains turn back as soon as they can. With the timetable's "
                f"layovers and at random times, the bottleneck is full at {_rate(fills)} an hour."
            )
        if len(self._mix.scenario.events) < len(base.events):
            notes.append("Events are left out, but for restrictions and adhesion that never end.")
        if self._mix.left_out:
            notes.append(f"The mix leaves out {counted(self._mix.left_out, 'rare kind')} of train.")
        today = f" (the timetable runs {_rate(own)} an hour)" if own else ""
        answer = (
            f"{self._assumed()}{base.name} takes {_rate(24 * practical)} trains a day, or "
            f"{_rate(practical)} an hour{today}, within a mean delay of {duration(accepted_s)}; it "
            f"saturates at {_rate(saturated)} an hour{' in one-way convoys' * convoys}, and the "
            f"bottleneck is {worst['name']}."
        )
        figures = {
            "seeds": len(self._seeds),
            "saturated_per_hour": round(saturated, 3),
            "accepted_delay_s": accepted_s,
            "practical_per_day": round(24 * practical, 1),
            "practical_per_day_interval": (
                [round(24 * low, 1), round(24 * high, 1)] if len(self._seeds) > 1 else None
            ),
            "at_random_per_day": round(24 * at_random, 1),
            "turns_back_at": self._mix.turns,
            "own_per_day": own and round(24 * own, 1),
            "curve": [
                {"per_hour": x.per_hour, "per_day": round(24 * x.per_hour, 2)}
                | x.delay_s.figures("delay_s")
                for x in curve
            ],
            "bottleneck": worst,
            "sections": full,
        }
        unit, factor = ("min", 1 / 60) if accepted_s >= 120 else ("s", 1.0)
        heading = f"Mean delay of a train ({unit})"
        marks = {"practical": practical, "timetable": own, "saturated": saturated}
        delays = {
            "x": "Trains an hour, in all directions",
            "y": heading,
            "extent": [0, 1.08 * max(saturated, own or 0)],
            "series": [series("", ((x.per_hour, x.delay_s) for x in curve), factor)],
            "floor": 0,
            "level": {"label": "accepted", "y": accepted_s * factor},
            "bands": [
                {"label": label, "ends": [at, at], "strong": label == "practical"}
                for label, at in marks.items()
                if at
            ],
        }
        volumes = [
            [f"{x.per_hour:,g}", _rate(24 * x.per_hour), x.delay_s.text(factor, 1)] for x in curve
        ]
        shares = [[x["name"], f"{x['full_percent']:.0f}"] for x in full]
        return Findings(
            answer,
            figures,
            notes,
            {"Delay against volume": [delays], **self._along(full)},
            {
                "Volumes": [["Trains an hour", "Trains a day", heading], *volumes],
                "Sections": [["Section", "Full at practical capacity (%)"], *shares],
            },
        )

    def _along(self, full: Sequence[dict[str, Any]]) -> dict[str, Any]:
        plots = {}
        for line in list(dict.fromkeys(each["line"] for each in full))[:_MOST_LINES]:
            along, here = Along(self._base, line), [x for x in full if x["line"] == line]
            marked = [("bottleneck", x["from_m"], x["to_m"]) for x in here[:1] if x is full[0]]
            bars = [[along.at(x["from_m"]), along.at(x["to_m"]), x["full_percent"]] for x in here]
            plots[f"How full each section{along.of} is, at practical capacity"] = [
                along.plot("Time needed (%)", [], marked) | {"bars": bars},
                along.profile([], marked),
            ]
        return plots


def _volume(
    per_hour: float, alone_s: Mapping[int, float], period_s: float, runs: Sequence[Outcome]
) -> _Volume:
    """`alone_s` has the trains that count, by their place in a run, with their delay when alone."""
    delays_s = (
        statistics.fmean(max(run["trains"][n][1] - own_s, 0.0) for n, own_s in alone_s.items())
        for run in runs
    )
    full: dict[Section, float] = defaultdict(float)
    for kind, parts, taken_s in (each for run in runs for each in run["sections"]):
        section = Section(kind, tuple(Stretch(*part) for part in parts))
        full[section] += taken_s / (len(runs) * period_s)
    return _Volume(per_hour, Estimate.of(delays_s), full)


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1:,} other places"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]


def _reached(curve: Sequence[tuple[float, float]], delay_s: float) -> float:
    """The volume at which the delay first passes this, or else the highest."""
    for (low, low_s), (high, high_s) in pairwise([(0.0, 0.0), *curve]):
        if high_s > delay_s:
            return low + (high - low) * (delay_s - low_s) / (high_s - low_s)
    return curve[-1][0]


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _rate(trains: float) -> str:
    return f"{trains:,.0f}" if trains >= 10 else f"{trains:.2g}"
