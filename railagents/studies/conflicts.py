"""`conflicts`: what is wrong with a timetable as planned, and how much of the railway it uses."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from railagents.readers.text import counted, quoted
from railagents.results.display import Display, clock, duration
from railagents.results.places import Places
from railagents.running.unkept_times import unkept_times
from railagents.scenario.assumptions import is_about_platforms
from railagents.scenario.loading import Source, load
from railagents.scenario.overrides import Overrides
from railagents.scenario.timetable import workings
from railagents.studies.study import Out, Study
from railagents.studies.timetabling.keeping import Keeper, left_out, mark, place_of
from railagents.studies.timetabling.occupancy import occupancy
from railagents.studies.timetabling.overlaps import Conflict
from railagents.studies.timetabling.plan import Plan

Row = dict[str, Any]


def conflicts(scenario: Source, out: Out = None, *, overrides: Overrides = ()) -> Study:
    """Every conflict between trains that each run as if alone, without running them together."""
    base = load(scenario, overrides)
    keeper = Keeper("conflicts", scenario, base, out)
    plan, places = Plan(base), Places(base.network)
    found = plan.conflicts
    of_trains = [each for each in found if not each.other.closure]
    rows = [
        {
            "trains": each.trains,
            **place_of(plan, plan.trains[each.train], each, places),
            "from_s": max(each.from_s, 0.0),
            "overlap_s": round(each.overlap_s, 1),
        }
        for each in of_trains
    ]
    problems = [
        *_cannot_run(plan),
        *_closed(plan, [each for each in found if each.other.closure], places),
        *_unkept(plan, places),
        *_short_platforms(plan),
    ]
    sections = occupancy(plan)
    figures = {
        "answer": _answer(base.name, len(base.trains), rows, problems, sections),
        "conflicts": rows,
        "problems": problems,
        "sections": sections,
        "trains": list(_trains(plan)),
        "notes": [*left_out(base, plan), *(x for x in base.notes if not is_about_platforms(x))],
    }
    table = [["From", "First train", "Second train", "Track", "Where", "Overlap"]] + [
        [clock(x["from_s"]), *x["trains"], x["track"], x["place"], duration(x["overlap_s"])]
        for x in rows
    ]
    return keeper.keep(plan, figures, table, list(map(mark, of_trains)), {})


def _answer(name: str, trains: int, rows: list[Row], problems: list[Row], full: list[Row]) -> str:
    text = f"{name} has {counted(len(rows), 'conflict') if rows else 'no conflict'}"
    text += f" among its {counted(trains, 'train')}" * (trains > 1)
    common = set.intersection(*(set(x["trains"]) for x in rows)) if len(rows) > 1 else set()
    if len(common) == 1:
        text += f", all with {common.pop()}"
    text += f", and {counted(len(problems), 'problem') if problems else 'no other problem'}."
    for worst in full[:1]:
        text += (
            f" The fullest section is {worst['name']}: {worst['occupancy_percent']:.0f} % of the "
            f"hour from {clock(worst['hour_from_s'])[:-3]}."
        )
    return text


def _trains(plan: Plan) -> Iterator[Row]:
    """With the routes that were taken for them."""
    for timed in (plan.trains[name].timed for name in plan.trips if name in plan.trains):
        yield {
            "name": timed.trip.name,
            "depart_s": timed.depart_s,
            "arrive_s": round(timed.arrive_s, 2),
            "path": [each._asdict() for each in timed.path.ahead],
        }


def _cannot_run(plan: Plan) -> Iterator[Row]:
    for name, why in plan.cannot_run.items():
        also = ", as are the trains that it forms" * bool(plan.trips[name].forms)
        yield {"kind": "cannot-run", "train": name, "text": f"{why}. It is left out{also}"}


def _closed(plan: Plan, found: Sequence[Conflict], places: Places) -> Iterator[Row]:
    for each in found:
        assert each.other.closure
        where = place_of(plan, plan.trains[each.train], each, places)
        yield {
            "kind": "closure",
            "train": each.train,
            **where,
            "time_s": each.from_s,
            "text": f"{quoted(each.train)} needs {quoted(where['track'])} {where['place']} at "
            f"{clock(each.from_s)}, but it is closed until {clock(each.other.closure.until_s)}",
        }


def _unkept(plan: Plan, places: Places) -> list[Row]:
    found = []
    for planned in plan.trains.values():
        former = plan.former(planned.trip)
        for each in unkept_times(planned.timed, former.timed if former else None, places):
            found.append(each._asdict() | {"text": each.text})
    return sorted(found, key=lambda each: (each["has_s"] - each["needs_s"], each["time_s"]))


def _short_platforms(plan: Plan) -> Iterator[Row]:
    if not any(map(is_about_platforms, plan.scenario.notes)):
        return
    scenario, consist = plan.scenario, cache(plan.scenario.build_consist)
    stations, metres = {quoted(x): x for x in scenario.network.stations}, Display(scenario.units)
    for _, train, way in workings(scenario.network, list(enumerate(scenario.trains)), consist):
        length_m = consist(train.consist).length_m
        for each in dict.fromkeys(way.short_platforms):
            station = stations.get(each.station, each.station)
            yield {
                "kind": "platform",
                "train": train.name,
                "station": station,
                "length_m": round(length_m, 3),
                "platform_m": each.length_m,
                "text": f"{quoted(train.name)} is {metres.quantity(length_m, 'm')} long, and its "
                f"platform at {station} only {metres.quantity(each.length_m, 'm')}",
            }
