"""From a timetable to a scenario's keys, on inferred lines or on the user's own."""

from typing import Any

from railagents.readers.timetables.fitting import lay_on
from railagents.readers.timetables.model import Timetable
from railagents.scenario.inference.railway import dwell_of, railway
from railagents.scenario.inference.stock import STOCK
from railagents.scenario.laying.trips import Laying, lay_on_tracks
from railagents.scenario.train_files import station_names


def with_timetable(timetable: Timetable, own: dict[str, Any]) -> dict[str, Any]:
    """`own` has the user's lines, if any. `trains` gets the keys that all trains share."""
    laying = lay_on_tracks(timetable, own, timetable.source)
    if own and not laying:
        lay_on(timetable, station_names(own), {})
    elif not own:
        platforms = [call.keys.pop("track", None) for x in timetable.trips for call in x.calls]
        timetable.notes += ["its platforms are not used"] * any(platforms)
        own = railway(timetable)
    notes = [*timetable.notes, *own.get("notes", ())]
    modes = list(dict.fromkeys(trip.mode for trip in timetable.trips))
    consists = own.get("consists") or {mode: _consist(mode, laying, notes) for mode in modes}
    default = next(iter(consists))
    for trip in timetable.trips:
        if "consist" not in trip.keys and trip.mode in consists and trip.mode != default:
            trip.keys["consist"] = trip.mode
        if (name := trip.keys.get("consist", default)) not in consists:
            consists[name] = consists[default]
            notes.append(f'the consist "{name}" is a copy of "{default}", until you describe it')
    dwell_s = dwell_of(timetable)
    notes.append(f"a train stands for at least {dwell_s} s, or as long as a call's two times allow")
    trains = {"consist": default, "driver": "fastest", "dwell_s": dwell_s}
    lines: dict[str, Any] = {key: own[key] for key in ("line", "lines", "crossings") if key in own}
    rest = {key: own[key] for key in own if key not in ("notes", "consists", *lines)}
    return {"notes": notes, "trains": trains, "consists": consists, **rest, **lines}


def _consist(mode: str, laying: Laying | None, notes: list[str]) -> dict[str, Any]:
    """On a map it fits the platforms that it calls at, and needs no wire where there is none."""
    stock = laying.stock(mode) if laying else STOCK[mode]
    consist = stock.consist()
    notes.append(stock.note())
    if laying and mode in laying.unwired:
        consist["electric"]["sources"] = ["wire", "diesel"]
        notes.append("some trips run where there is no wire, so that train has a diesel engine too")
    return consist
