"""Divides strands into tracks, and names them and their lines as the railway does."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count, groupby

import numpy as np

from railagents.readers import limits
from railagents.readers.networks.osm.stations import Berth
from railagents.readers.networks.osm.strands import Link, Strand

# A line keeps its number over a shorter stretch of another's, as in a station.
_OWN_LINE_M = 3000.0
# A platform ends at a switch, unless it goes on for this far.
_PAST_A_SWITCH_M = 25.0
_NAMED_AFTER_M = 2500.0
# The tracks of a smaller station are just those of its line.
_LEAST_NUMBERED = 3


def links_of(berth: Berth) -> list[Link]:
    """The one that holds most of it first."""

    def shared_m(link: Link) -> float:
        return min(link.to_m, berth.to_m) - max(link.from_m, berth.from_m)

    first, *others = sorted(berth.strand.links, key=lambda link: -shared_m(link))
    others = [x for x in others if shared_m(x) >= min(_PAST_A_SWITCH_M, x.length_m - 1e-6)]
    return [first, *others]


def name_tracks(strands: Sequence[Strand], berths: Sequence[Berth]) -> None:
    """Gives each link its `line` and its `track`. A platform lies on one track."""
    for strand in strands:
        _name_lines(strand)
    sizes = Counter((x.station, x.strand.system) for x in berths)
    numbered: dict[Link, str] = {}
    for berth in berths:
        first, *others = links = links_of(berth)
        number = berth.number or first.mostly(lambda rail, _: rail.track_ref or None)
        for link in others:
            link.way, link.line = first.way, first.line
        is_aside = first.rail.is_service
        if number and (is_aside or sizes[berth.station, berth.strand.system] >= _LEAST_NUMBERED):
            numbered |= dict.fromkeys(links, f"{berth.station} {number}")
    names = _Names(berths)
    for strand in strands:
        kinds = groupby(strand.links, lambda x: (x.line, x.way or 0, numbered.get(x)))
        for (_, _, own), group in kinds:
            links = list(group)
            name = names.free(own or names.wished(links), links)
            for link in links:
                link.track = name


def _name_lines(strand: Strand) -> None:
    def label(link: Link) -> str:
        return link.mostly(lambda rail, _: rail.ref or None) or link.rail.name

    runs = [(name, list(links)) for name, links in groupby(strand.links, label)]
    lengths_m = [sum(link.length_m for link in links) * bool(name) for name, links in runs]
    least_m = min(_OWN_LINE_M, max(lengths_m))
    name = next(x for (x, _), own_m in zip(runs, lengths_m, strict=True) if own_m >= least_m)
    lines = []
    for (own, links), own_m in zip(runs, lengths_m, strict=True):
        name = own if own_m >= least_m and own else name
        lines += [name] * len(links)
    for name, group in groupby(zip(lines, strand.links, strict=True), lambda each: each[0]):
        links, titles = [link for _, link in group], Counter[str]()
        # Bridges and tunnels have names of their own, which are not the line's.
        for link in links:
            titles[link.rail.name] += math.ceil(link.length_m)
        title = titles.most_common(1)[0][0]
        for link in links:
            link.line = (title if name in title else f"{name} {title}").strip()


class _Names:
    def __init__(self, berths: Sequence[Berth]) -> None:
        self.taken = {berth.station for berth in berths}
        own = defaultdict(list)
        for berth in berths:
            own[berth.strand.system].append(berth)
        self.stations = {
            system: (np.array([x.xy for x in here]), [x.station for x in here])
            for system, here in own.items()
        }

    def _near(self, strand: Strand, at_m: float) -> str:
        if strand.system not in self.stations:
            return ""
        places, names = self.stations[strand.system]
        off_m = np.linalg.norm(places - strand.xy_at([at_m]), axis=1)
        return names[int(off_m.argmin())] if off_m.min() <= _NAMED_AFTER_M else ""

    def wished(self, links: list[Link]) -> str:
        strand, from_m, to_m = links[0].strand, links[0].from_m, links[-1].to_m
        rail = max(links, key=lambda link: link.length_m).rail
        if rail.is_service or not links[0].line:
            place = self._near(strand, (from_m + to_m) / 2) or rail.ref or rail.name
            kind = rail.kind if rail.is_service else "track"
            is_plain = not (place and rail.track_ref)
            return " ".join(
                filter(None, (place, kind, f"w{rail.number}" if is_plain else rail.track_ref))
            )
        ends = dict.fromkeys(self._near(strand, at_m) for at_m in (from_m, to_m))
        title = rail.ref if rail.ref and links[0].line.startswith(rail.ref) else links[0].line
        number = f"track {rail.track_ref}" * bool(rail.track_ref)
        return " ".join(filter(None, (title, " - ".join(filter(None, ends)), number)))

    def free(self, wish: str, links: list[Link]) -> str:
        """Namesakes differ by the number of their longest way, which finds them on the map."""
        wish = wish[: limits.NAME_CHARS - 40].strip()
        number = max(links, key=lambda link: link.length_m).rail.number
        own = wish if wish.endswith(f"w{number}") else f"{wish} w{number}"
        others = (own if n == 1 else f"{own} ({n})" for n in count(1))
        name = wish if wish not in self.taken else next(x for x in others if x not in self.taken)
        self.taken.add(name)
        return name
