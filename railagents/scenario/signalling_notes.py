"""Notes on signalling that does not do what a user may expect of it."""

from collections.abc import Iterator

from physics.blocking.sighting import ShortBlock, sights_along
from physics.units import KMH
from railagents.readers.text import counted, quoted
from railagents.scenario.model import Scenario
from railagents.scenario.quantities import metres
from railagents.scenario.trips import trips

_MOST_NAMED = 5


def signalling_notes(scenario: Scenario) -> Iterator[str]:
    yield from _unused_keys(scenario)
    if scenario.trains and scenario.rules.lineside:
        yield from _short_blocks(scenario)


def _unused_keys(scenario: Scenario) -> Iterator[str]:
    by_line = scenario.line_signalling
    unused = {name: list(each.unused()) for name, each in by_line.items()}
    for key in next(iter(unused.values()), ()):
        # A key that all lines take from the scenario may be meant for only some of them.
        own = (getattr(line.signalling, key, None) for line in scenario.all_lines.values())
        if all(key in each for each in unused.values()) and all(each is None for each in own):
            modes = " or ".join(dict.fromkeys(each.mode for each in by_line.values()))
            yield f"signalling.{key} does nothing in the mode {modes}"
    for name, line in scenario.all_lines.items():
        for key in unused[name]:
            if getattr(line.signalling, key, None) is not None:
                mode = by_line[name].mode
                yield f"signalling.{key} of the line {quoted(name)} does nothing in the mode {mode}"


def _short_blocks(scenario: Scenario) -> Iterator[str]:
    """One for each consist that is slowed, with the place where it is slowed most."""
    places: dict[str, dict[tuple[str, float], ShortBlock]] = {}
    seen = set()
    for train, trip in zip(scenario.trains, trips(scenario), strict=True):
        if trip.signals and (alike := (train.consist, trip.path, trip.max_ms)) not in seen:
            seen.add(alike)
            sights = sights_along(trip.signals, trip.path)
            for each in sights.short_blocks(trip.consist, trip.max_ms) if sights else ():
                places.setdefault(train.consist, {})[trip.path.point(each.to_m)] = each
    for consist, own in list(places.items())[:_MOST_NAMED]:
        (track, at_m), worst = min(own.items(), key=lambda each: each[1].limit_ms)
        yield (
            f"blocks are too short for {quoted(consist)} to stop in before "
            f"{counted(len(own), 'signal')}, so it runs slower there: down to "
            f"{worst.limit_ms / KMH:.0f} km/h in the {metres(round(worst.to_m - worst.from_m))} "
            f"before the one on {quoted(track)} at {metres(round(at_m))}"
        )
    if len(places) > _MOST_NAMED:
        yield f"blocks are too short for {counted(len(places) - _MOST_NAMED, 'more consist')}"
