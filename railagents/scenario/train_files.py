"""The trains of a table or a GTFS feed that a scenario names."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from railagents.readers.reading import Placed, Reading
from railagents.readers.timetables.fitting import lay_on
from railagents.readers.timetables.formats import read_timetable
from railagents.readers.timetables.model import Choice
from railagents.readers.validation import Fault, Model, Name, checked_name
from railagents.scenario.laying.trips import lay_on_tracks
from railagents.scenario.quantities import Time

OWN_KEYS = ("name", "from", "to", "calls")
"""Each train has these from the timetable."""


def _day(given: Any) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(given))
    except ValueError:
        raise Fault("must be a day, as YYYY-MM-DD") from None


class TrainFile(Model):
    """The keys beside a timetable's `file` that are not for its trains."""

    date: Annotated[datetime.date, BeforeValidator(_day)] | None = None
    """The service day of a GTFS feed."""
    routes: Annotated[
        tuple[Name, ...], BeforeValidator(lambda x: x if isinstance(x, list | tuple) else [x])
    ] = ()
    """Of a GTFS feed, by route_id or by name. All if left out."""
    blocks: bool = True
    """If false, no train forms another."""
    portions: bool = True
    """If false, a feed's trips with the same times are separate trains."""
    turn_back_s: Annotated[Time, Field(le=3600)] | None = None
    """Infer which train forms which, with at least this long to turn."""
    stations: dict[Name, Name] = Field(default_factory=dict)
    """The timetable's names, each with the name on the lines."""

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


def station_names(data: Mapping[str, Any]) -> tuple[str, ...]:
    """From lines that are not yet checked: what is wrong with them is refused later."""

    def entries(value: Any) -> list[Any]:
        return [x for x in value if isinstance(x, Mapping)] if isinstance(value, list) else []

    lines = entries([data.get("line")]) + entries(data.get("lines"))
    names = []
    for station in (each for line in lines for each in entries(line.get("stations"))):
        try:
            names.append(checked_name(str(station.get("name"))))
        except Fault:
            continue
    return tuple(dict.fromkeys(names))


def read_trains(path: Path, choice: TrainFile, data: dict[str, Any]) -> Reading:
    """`data` has the lines, which may gain platforms."""
    stations = station_names(data)
    chosen = Choice(
        choice.date,
        choice.routes,
        blocks=choice.blocks,
        portions=choice.portions,
        turn_back_s=choice.turn_back_s,
        stations={*stations, *choice.stations},
    )
    timetable = read_timetable(path, chosen)
    if choice.stations or not lay_on_tracks(timetable, data, str(path)):
        lay_on(timetable, stations, choice.stations)
    trains = [trip.as_train() for trip in timetable.trips]
    return Reading(Placed(str(path), trains=trains), timetable.notes)
