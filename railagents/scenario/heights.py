"""Gives a line of a map the gradients of a survey, and the lines beside it too."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from physics.network.geometry import Atlas
from physics.track import Steps
from railagents.errors import InputError
from railagents.readers import limits
from railagents.readers.documents import KeyPath
from railagents.readers.reading import Placed
from railagents.readers.text import counted, quoted
from railagents.readers.timetables.fitting import loosely
from railagents.readers.timetables.model import some
from railagents.readers.validation import validated
from railagents.scenario.coordinates import geometry_in
from railagents.scenario.line import Gradient, Station

BESIDE_M = 50.0
_SAMPLED_M = 50.0
# A survey and a map may differ by this share, and by a platform's length, between two stations.
_STRETCH, _PLATFORM_M = 0.05, 400.0

Where = Callable[[KeyPath], str]


def take_gradients(line: dict[str, Any], survey: Placed, where: str) -> str:
    """The stations that both name say where the survey lies. Returns a note."""
    source, length_m = survey.place, _length_m(line, where)
    steps = [validated(Gradient, each, source) for each in survey.get("gradients") or ()]
    if not steps:
        raise InputError(f"{source}: has no gradients, which are all that a line of a map takes")
    own, theirs = _stations_m(line, where), _stations_m(survey, source)
    names = sorted(own.keys() & theirs.keys(), key=lambda name: theirs[name][1])
    way, start_m, how = 1, 0.0, "from its position 0, as they have no two stations in common"
    if len(names) > 1:
        (first, a_m), (last, b_m) = own[names[0]], own[names[-1]]
        way, surveyed_m = 1 if b_m > a_m else -1, theirs[names[-1]][1] - theirs[names[0]][1]
        if abs(abs(b_m - a_m) - surveyed_m) > _STRETCH * surveyed_m + _PLATFORM_M:
            raise InputError(
                f"{source}: {quoted(first)} and {quoted(last)} are {surveyed_m:,.0f} m apart, but "
                f"{abs(b_m - a_m):,.0f} m on the line {quoted(line.get('name'))}"
            )
        start_m = float(np.median([own[x][1] - way * theirs[x][1] for x in names]))
        how = f"placed by {some([quoted(own[name][0]) for name in names])}"
    edges_m = [*(each.from_m for each in steps), float(survey.get("length_m") or math.inf)]
    spans = sorted(
        (*sorted(min(max(start_m + way * x, 0.0), length_m) for x in ends_m), way * step.percent)
        for step, ends_m in zip(steps, pairwise(edges_m), strict=True)
    )
    percents = {round(low, 2): percent + 0.0 for low, high, percent in spans if low < high}
    percents |= {round(high, 2): 0.0 for _, high, _ in spans[-1:] if high < length_m - 1}
    line["gradients"] = [{"from_m": at_m, "percent": x} for at_m, x in percents.items()]
    low, high = spans[0][0], spans[-1][1]
    return (
        f"only its gradients are taken, for the line {quoted(line.get('name'))} from {low:,.0f} m "
        f"to {high:,.0f} m, {how}"
    )


def _length_m(line: Mapping[str, Any], where: str) -> float:
    try:
        return float(line["length_m"])
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{where}: a line of a map needs its length_m") from None


def _stations_m(line: Mapping[str, Any], where: str) -> dict[str, tuple[str, float]]:
    listed = line["stations"] if isinstance(line.get("stations"), list) else []
    placed = (x for x in listed if isinstance(x, dict) and "lat" not in x)
    stations = (validated(Station, each, where) for each in placed)
    return {loosely(x.name): (x.name, sum(x.ends_m) / 2) for x in stations}


def share_gradients(lines: list[Any], surveyed: list[int], where: Where) -> Iterator[str]:
    """On a map, a railway's other tracks are often lines of their own. Yields a note."""
    own = {
        n: geometry_in(x, ("lines", n), where) for n, x in enumerate(lines) if isinstance(x, dict)
    }
    line_of = {track: number for number in surveyed for track in own[number]}
    atlas = Atlas({track: own[number][track] for track, number in line_of.items()})
    heights = {}
    for number in surveyed:
        steps = {0.0: 0.0} | {x["from_m"]: x["percent"] for x in lines[number]["gradients"]}
        heights[number] = Steps(tuple(steps), tuple(steps.values())).areas
    given = []
    for number, tracks in own.items():
        if not tracks or lines[number].get("gradients"):
            continue
        alike = {x for x in surveyed if lines[x].get("modes") == lines[number].get("modes")}
        percents: dict[float, float] = {}
        reach_m = 0.0
        for track in sorted(tracks.values(), key=lambda each: (each.from_m, -each.to_m)):
            if (from_m := max(track.from_m, reach_m)) >= track.to_m:
                continue
            reach_m = track.to_m
            at_m = np.linspace(from_m, reach_m, int((reach_m - from_m) // _SAMPLED_M) + 2).round(2)
            xy = [np.interp(at_m, track.positions_m, x) for x in atlas.plane.xy(track.points).T]
            feet = []
            for place in np.transpose(xy).tolist():
                near = ((line_of[k], x.at_m) for k, x in atlas.near(place, BESIDE_M).items())
                feet.append(next((foot for foot in near if foot[0] in alike), None))
            for (low, high), (a, b) in zip(pairwise(at_m.tolist()), pairwise(feet), strict=True):
                percents[low] = 0.0
                if (
                    a
                    and b
                    and a[0] == b[0]
                    and 0.9 < abs(b[1] - a[1]) / max(high - low, 0.01) < 1.1
                ):
                    rise = np.diff(np.interp([a[1], b[1]], *heights[a[0]]))[0]
                    most = limits.GRADIENT_PERCENT
                    percents[low] = (
                        min(max(round(float(rise) / (high - low), 2), -most), most) + 0.0
                    )
        changes = [b for a, b in pairwise([(0.0, 0.0), *percents.items()]) if a[1] != b[1]]
        if changes:
            lines[number]["gradients"] = [{"from_m": m, "percent": x} for m, x in changes]
            given.append(quoted(lines[number].get("name")))
    if given:
        yield (
            f"{counted(len(given), 'line')} within {BESIDE_M:g} m of a surveyed one, given its "
            f"gradients where they run beside it: {some(given)}"
        )
