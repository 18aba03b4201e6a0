"""How often, and for how long, each level crossing's road was closed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import ValidationError

from physics.network.graph import Network
from protocols.crossing import RoadClosure
from railagents.errors import InputError
from railagents.results.run_folder import SUMMARY, Run


def road_closures(
    network: Network, closures: Iterable[RoadClosure], end_s: float
) -> Iterator[dict[str, Any]]:
    """Barriers that go down again before they are up make one closure of the road."""
    by_name = defaultdict(list)
    for each in sorted(closures, key=lambda each: each.from_s):
        by_name[each.crossing].append(each)
    for crossing in network.level_crossings:
        spells: list[list[float]] = []
        for each in by_name[crossing.name]:
            until_s = max(end_s, each.closed_s) if each.until_s is None else each.until_s
            if spells and each.from_s < spells[-1][1]:
                spells[-1][1] = until_s
            else:
                spells.append([each.from_s, until_s])
        lengths_s = [round(until_s - from_s, 1) for from_s, until_s in spells]
        yield {
            "name": crossing.name,
            "closures": len(spells),
            "closed_s": round(sum(lengths_s, 0.0), 1),
            "longest_s": max(lengths_s, default=0.0),
            "times": [each.model_dump(exclude={"crossing"}) for each in by_name[crossing.name]],
        }


def recorded_roads(run: Run) -> list[dict[str, Any]]:
    try:
        closures = [
            RoadClosure(crossing=each["name"], **times)
            for each in run.summary.get("level_crossings", ())
            for times in each["times"]
        ]
    except (KeyError, TypeError, ValidationError):
        where = run.folder / SUMMARY if run.folder else SUMMARY
        raise InputError(f"{where}: level_crossings: is not as a run writes it") from None
    return list(road_closures(run.scenario.network, closures, 0.0))
