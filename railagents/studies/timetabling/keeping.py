"""What `conflicts` and `study path` share: their folder, their page, and words for a conflict."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.monitor import COMPLETED
from railagents.errors import InputError
from railagents.pages.timetable import Drawn, timetable_page
from railagents.results.places import Places
from railagents.results.run_folder import FORMAT, REPORT, write_summary
from railagents.running.simulation import launcher
from railagents.scenario.model import Scenario
from railagents.studies import folder as files
from railagents.studies.report import Along
from railagents.studies.study import Out, Study
from railagents.studies.timetabling.overlaps import Conflict
from railagents.studies.timetabling.plan import Plan, Planned


class Keeper:
    def __init__(self, kind: str, source: object, scenario: Scenario, out: Out) -> None:
        if not scenario.all_lines:
            raise InputError(f"{scenario.name}: a timetable needs a line with trains")
        # It refuses a driver that cannot be loaded. Nobody has to play an external train here.
        own = tuple(x for x in scenario.trains if not x.external)
        launcher(scenario.model_copy(update={"trains": own}), "memory", False, None)
        self._head = {"format": FORMAT, "study": kind, "scenario": scenario.name}
        self._folder = None if out is None else Path(out)
        if self._folder:
            files.claim(self._folder, source)
            write_summary(self._folder, self._head | {"status": "unfinished"})

    def keep(
        self,
        plan: Plan,
        figures: Mapping[str, Any],
        table: Sequence[Sequence[str]],
        marks: Sequence[Mapping[str, Any]],
        more: Mapping[str, Planned],
        best: Scenario | None = None,
    ) -> Study:
        """`more` are runs to draw beside the plan's, by name."""
        summary = self._head | {"status": COMPLETED, "error": None, **figures}
        if folder := self._folder:
            drawn = [
                Drawn(name, x.trip, x.timed.path, x.timed.run)
                for name, x in {**plan.trains, **more}.items()
            ]
            page = timetable_page(plan.scenario, summary, drawn, marks)
            (folder / REPORT).write_text(page, encoding="utf-8")
            if best:
                (folder / files.BEST).write_text(best.to_yaml(), encoding="utf-8")
            write_summary(folder, summary)
        return Study(summary, (), folder, best, table)


def left_out(scenario: Scenario, plan: Plan) -> list[str]:
    """A note on what only a run can show, if the scenario has any such thing."""
    random = scenario.disturbances or any(x.dwell_jitter_percent for x in scenario.trains)
    faults = len(scenario.events) > len(plan.scenario.events)
    radio = any(scenario.radio.model_dump().values())
    text = "this is the timetable as planned: delays, faults and random dwells are left out"
    return [text] if random or faults or radio else []


def place_of(plan: Plan, planned: Planned, conflict: Conflict, places: Places) -> dict[str, Any]:
    network, path = plan.scenario.network, planned.timed.path
    stretch = conflict.stretch(network, path)
    along = Along(plan.scenario, network.tracks[stretch.track].line).stretch(*stretch[1:])
    first = min(conflict.overlaps, key=lambda each: each.from_s)
    near_m, far_m = (min(max(m, 0.0), path.length_m) for m in (first.near_m, first.far_m))
    marks_m = (m for m in (0.0, *path.stops_m, path.length_m) if near_m <= m <= far_m)
    stops = (places.station(path, at_m) for at_m in marks_m)
    station = next(filter(None, stops), None)
    words = f"at {station}" if station else places.words(path, (near_m + far_m) / 2)
    place = f"{words} ({along})" if words else along
    return {**stretch._asdict(), "station": station, "place": place}


def mark(conflict: Conflict, name: str | None = None) -> dict[str, Any]:
    """What the train graph draws of it: boxes along the path of one train."""
    boxes = [[round(x, 1) for x in each[:4]] for each in conflict.overlaps]
    return {"train": name or conflict.train, "other": conflict.other.name, "boxes": boxes}
