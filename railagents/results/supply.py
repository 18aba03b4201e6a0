"""What each stretch of supply gave, and who took what the trains regenerated into it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from physics.network.graph import WIRE_GAP_M, Network
from physics.network.path import Path
from physics.track import Floats, Supply

_AN_HOUR_S = 3600


class _Spell(NamedTuple):
    """One train's seconds under one stretch."""

    train: str
    row: int
    from_s: int
    drawn_kwh: Floats
    """Negative where the stretch takes back all."""
    offered_kwh: Floats


class Load(NamedTuple):
    """For each second in which a stretch has a train under it. A second is dated by its end."""

    time_s: np.ndarray
    given_kwh: Floats
    """By the substation, net."""
    offered_kwh: Floats
    taken_kwh: Floats
    """Of what was offered."""


class Ledger:
    """Takes the trains one at a time, and keeps only their seconds under the wire."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._spells: dict[Supply, list[_Spell]] = defaultdict(list)

    def add(
        self,
        train: str,
        path: Path,
        from_s: int,
        run_m: Floats,
        energy_kwh: Floats,
        offered_kwh: Floats | None = None,
    ) -> None:
        """The last two are running totals. A second counts where the head is when it begins."""
        drawn = np.diff(energy_kwh)
        offered = np.zeros(len(drawn)) if offered_kwh is None else np.diff(offered_kwh)
        if not (drawn.any() or offered.any()):
            return
        stop = len(drawn)
        for near_m, far_m, stretch in (path.supply(self._network) or [])[::-1]:
            start = min(int(run_m.searchsorted(near_m - WIRE_GAP_M)), stop)
            rows = slice(start, min(int(run_m.searchsorted(far_m + WIRE_GAP_M, "right")), stop))
            if rows.start < rows.stop:
                spell = _Spell(train, start + 1, from_s + start + 1, drawn[rows], offered[rows])
                self._spells[stretch].append(spell)
            stop = start

    def load(self, stretch: Supply) -> Load:
        spells = self._spells.get(stretch) or [_Spell("", 0, 0, np.empty(0), np.empty(0))]
        every_s = np.concatenate([x.from_s + np.arange(len(x.drawn_kwh)) for x in spells])
        time_s, index = np.unique(every_s, return_inverse=True)
        drawn, offered = (
            np.bincount(index, np.concatenate([getattr(x, key) for x in spells])).astype(float)
            for key in ("drawn_kwh", "offered_kwh")
        )
        taken = offered * stretch.takes_all
        if stretch.takes_back == "trains":
            taken = np.minimum(offered, drawn.clip(0))
        return Load(time_s, drawn - taken, offered, taken)

    def credits(self) -> Mapping[str, list[tuple[int, Floats]]]:
        """By train: rows, each with the kWh that others took from it in the seconds from there on.

        Trains that regenerate at once share the takers in proportion.
        """
        found = defaultdict(list)
        for stretch in self._network.supply or ():
            load = self.load(stretch)
            share = load.taken_kwh / np.where(load.offered_kwh > 0, load.offered_kwh, 1.0)
            for spell in self._spells.get(stretch, ()) if share.any() else ():
                first = load.time_s.searchsorted(spell.from_s)
                taken = spell.offered_kwh * share[first : first + len(spell.offered_kwh)]
                found[spell.train].append((spell.row, taken))
        return dict(found)

    def summary(self) -> Iterator[dict[str, Any]]:
        for stretch in self._network.supply or ():
            load = self.load(stretch)
            peak_kw = round(max(float(load.given_kwh.max(initial=0.0)), 0.0) * _AN_HOUR_S)
            yield {
                **{key: getattr(stretch, key) for key in ("name", "line", "from_m", "to_m")},
                "tracks": list(stretch.tracks),
                "takes_back": stretch.takes_back or "all",
                "energy_kwh": round(float(load.given_kwh.sum()), 4),
                "peak_kw": float(peak_kw),
                "peak_s": float(load.time_s[load.given_kwh.argmax()]) if peak_kw else None,
                "wasted_kwh": round(float((load.offered_kwh - load.taken_kwh).sum()), 4),
            }

    def returns_by_default(self) -> bool:
        """Did a stretch that does not say what it takes back get anything?"""
        unsaid = (
            x for stretch, each in self._spells.items() if not stretch.takes_back for x in each
        )
        return any((spell.drawn_kwh < 0).any() for spell in unsaid)


def power_kw(load: Load, most_points: int) -> dict[str, Any]:
    """For a plot: the mean, least and greatest power in equal spans of time."""
    from_s, to_s = int(load.time_s[0]), int(load.time_s[-1])
    every_s = -(-(to_s - from_s + 1) // most_points)
    seconds = np.zeros(-(-(to_s - from_s + 1) // every_s) * every_s)
    seconds[load.time_s - from_s] = load.given_kwh * _AN_HOUR_S
    spans = seconds.reshape(-1, every_s)
    figures = {"mean_kw": spans.mean(axis=1)}
    if every_s > 1:
        figures |= {"least_kw": spans.min(axis=1), "most_kw": spans.max(axis=1)}
    whole = {key: np.rint(each).astype(int).tolist() for key, each in figures.items()}
    return {"from_s": from_s, "every_s": every_s, **whole}
