"""The speed limits and the wire along each strand, with what is assumed where tags lack."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import TypeVar

from physics.track import Steps
from railagents.readers.networks.osm.graph import Graph, Vertex
from railagents.readers.networks.osm.junctions import Junction
from railagents.readers.networks.osm.strands import Link, Strand
from railagents.readers.networks.osm.tagging import DEFAULT_KMH, Rail, curve_kmh
from railagents.readers.networks.track_plan import Span, steps_over
from railagents.readers.text import counted

T = TypeVar("T")

FILLED_M = 2000.0
# From the toe of a turnout to its heel, at least. A faster one is 1 m long for each km/h.
_TURNOUT_M = 30.0
_USUALLY_WIRED = ("subway", "light_rail", "tram", "monorail", "funicular")


def on_link(spans: Sequence[Span], link: Link, length_m: float, otherwise: float) -> Steps:
    """Where spans overlap, the later one holds."""
    low, high = link.from_m, link.to_m
    own = [(a - low, b - low + (b >= high), x) for a, b, x in spans if a <= high and b >= low]
    if not own or (own[-1][0] <= 0 and own[-1][1] >= length_m):
        return Steps(values=(own[-1][2] if own else otherwise,))
    return steps_over(own, length_m, otherwise)


def _runs(strand: Strand, values: Sequence[T]) -> Iterator[tuple[float, float, T]]:
    """From a value for each of its segments."""
    first = 0
    for value, group in groupby(values):
        last = first + len(list(group))
        yield strand.at_m[first], strand.at_m[last], value
        first = last


class Limits:
    def __init__(self, junctions: Mapping[Vertex, Junction]) -> None:
        self._junctions = junctions
        self._metres: dict[str, float] = defaultdict(float)
        self._turnouts = 0

    def of(self, strand: Strand) -> tuple[list[Span], list[Span]]:
        """Along it and back, the lowest last."""
        own = [(x.limits_kmh and x.limits_kmh[::along], x.kind) for x, along in strand.rails]
        runs = list(_runs(strand, [(limits, "" if limits else kind) for limits, kind in own]))
        turnouts = list(self._over_turnouts(strand))
        found: tuple[list[Span], list[Span]] = [*turnouts], [*turnouts]
        for n, (low, high, (limits_kmh, kind)) in enumerate(runs):
            before, after = (runs[x][2][0] if 0 <= x < len(runs) else None for x in (n - 1, n + 1))
            rail, curves = strand.rail_at((low + high) / 2), []
            is_alike = strand.rail_at(low - 0.01).is_service == rail.is_service
            ends_kmh = [x for a, b, x in turnouts if a < high and low < b]
            if limits_kmh:
                kind = "tagged"
            elif before and after and is_alike and high - low <= FILLED_M:
                limits_kmh, kind = tuple(map(min, before, after)), "filled"
            elif kind == "crossover" and ends_kmh:
                limits_kmh, kind = (min(ends_kmh),) * 2, "tagged"
            else:
                limits_kmh, curves = (
                    (DEFAULT_KMH[kind],) * 2,
                    list(self._curves(strand, low, high, rail)),
                )
            self._metres[kind] += high - low
            for spans, limit_kmh in zip(found, limits_kmh, strict=True):
                spans += [(low, high, limit_kmh), *curves]
        for spans in found:
            spans.sort(key=lambda span: -span[2])
        return found

    def _curves(self, strand: Strand, low: float, high: float, rail: Rail) -> Iterator[Span]:
        is_canted = not rail.is_service and rail.mode != "tram"
        for from_m, to_m, curvature in strand.curves:
            limit_kmh = curve_kmh(curvature, is_canted)
            if from_m < high and low < to_m and limit_kmh < DEFAULT_KMH[rail.kind]:
                self._metres["curves"] += min(to_m, high) - max(from_m, low)
                yield max(from_m, low), min(to_m, high), limit_kmh

    def _over_turnouts(self, strand: Strand) -> Iterator[Span]:
        for link in strand.links:
            for end, inward in ((link.first, 1), (link.last, -1)):
                junction = self._junctions.get(strand.vertices[end])
                if junction and (kmh := junction.limits_kmh.get(strand.vertices[end + inward])):
                    self._turnouts += 1
                    reach_m = min(max(_TURNOUT_M, kmh - _TURNOUT_M), link.length_m)
                    low, high = sorted((strand.at_m[end], strand.at_m[end] + inward * reach_m))
                    yield low, high, kmh

    def notes(self) -> Iterator[str]:
        km = {kind: length_m / 1000 for kind, length_m in self._metres.items()}
        yield (
            f"speed limits are tagged on {km.get('tagged', 0):,.1f} km of track"
            + f", and for the diverging track of {counted(self._turnouts, 'turnout')}"
            * bool(self._turnouts)
            + ". Other switches have the limits of their tracks"
        )
        if "filled" in km:
            yield (
                f"gaps of up to {FILLED_M:,g} m between two limits have the lower one: "
                f"{km['filled']:,.1f} km"
            )
        if own := [
            f"{x} km/h on {km[kind]:,.1f} km of {kind}"
            for kind, x in DEFAULT_KMH.items()
            if kind in km
        ]:
            slower = f". Curves lower that on {km.get('curves', 0):,.1f} km" * ("curves" in km)
            yield f"limits are ASSUMED where the map has none: {', '.join(own)}{slower}"


def wires(
    graph: Graph, strands: Sequence[Strand], notes: list[str]
) -> dict[Strand, list[Span]] | None:
    """None if the map does not say. A way that does not is like the nearest one that does."""
    rails = {rail: None for strand in strands for rail, _ in strand.rails}
    if not (wired := {rail: rail.wired for rail in rails if rail.wired is not None}):
        notes.append("it does not say which track is electrified, so all is taken to be")
        return None
    touching: dict[Rail, dict[Rail, None]] = defaultdict(dict)
    for others in graph.around.values():
        if len(here := {rail: None for rail, _ in others.values()}) > 1:
            for rail in here:
                touching[rail] |= here
    # Between wired and unwired track, the wire is taken to go on.
    for rail in (queue := sorted(wired, key=lambda each: not wired[each])):
        for other in touching[rail]:
            if other not in wired:
                is_aside = (
                    other.kind in ("yard", "spur", "industrial line") and other.kind != rail.kind
                )
                wired[other] = wired[rail] and (other.mode in _USUALLY_WIRED or not is_aside)
                queue.append(other)
    found, km = {}, Counter[tuple[bool, bool]]()
    for strand in strands:
        own = [(wired.get(x, x.mode in _USUALLY_WIRED), x.wired is None) for x, _ in strand.rails]
        for low, high, kind in _runs(strand, own):
            km[kind] += round(high - low)
        found[strand] = [(a, b, 1.0) for a, b, x in _runs(strand, [x for x, _ in own]) if x]
    guessed = (
        f". Where it does not say, track is like that which it joins: {km[True, True] / 1000:,.1f} "
        f"km with wire, and {km[False, True] / 1000:,.1f} km without"
    )
    notes.append(
        f"{km[True, False] / 1000:,.1f} km of track is tagged as electrified, and all voltages are "
        f"taken as one{guessed * bool(km[True, True] + km[False, True])}"
    )
    return found
