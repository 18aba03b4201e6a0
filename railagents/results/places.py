"""The names of the places along a train's path."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cache

from physics.network.graph import Network
from physics.network.path import Path

_BESIDE_M, _NEAR_M = 2.0, 5000.0

_Span = tuple[float, float, str]


class _Landmarks:
    """Named spans of a path. Where several overlap, the first that was given counts."""

    def __init__(self, spans: list[_Span]) -> None:
        self.spans = spans
        self._order = sorted(range(len(spans)), key=spans.__getitem__)
        self._nears_m = [spans[number][0] for number in self._order]
        self._longest_m = max((far - near for near, far, _ in spans), default=0.0)

    def at(self, run_m: float) -> str | None:
        for near, far, name in self._around(run_m, _BESIDE_M):
            if near - _BESIDE_M <= run_m <= far + _BESIDE_M:
                return name
        return None

    def ahead(self, run_m: float) -> str | None:
        first = bisect_right(self._nears_m, run_m)
        near = first < len(self._nears_m) and self._nears_m[first] - run_m <= _NEAR_M
        return self.spans[self._order[first]][2] if near else None

    def behind(self, run_m: float) -> str | None:
        found = [each for each in self._around(run_m, _NEAR_M) if 0 < run_m - each[1] <= _NEAR_M]
        return max(found)[2] if found else None

    def _around(self, run_m: float, reach_m: float) -> list[_Span]:
        """Those within some reach, and perhaps a few more."""
        first = bisect_left(self._nears_m, run_m - reach_m - self._longest_m - 1)
        stop = bisect_right(self._nears_m, run_m + reach_m + 1)
        return [self.spans[number] for number in sorted(self._order[first:stop])]


class Places:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._platforms: dict[str, list[_Span]] = defaultdict(list)
        for name, platforms in network.stations.items():
            for each in platforms:
                self._platforms[each.track].append((each.from_m, each.to_m, name))
        self.loops = cache(lambda path: path.loops(network))
        self._stations, self._landmarks = cache(self._stations_on), cache(self._landmarks_on)

    def station(self, path: Path, run_m: float) -> str | None:
        return self._stations(path).at(run_m)

    def words(self, path: Path, run_m: float) -> str | None:
        """Such as "at Museum" or "before Summit", if a station or a loop is near."""
        marks = self._landmarks(path)
        if name := marks.at(run_m):
            return f"at {name}"
        if name := marks.ahead(run_m):
            return f"before {name}"
        return (name := marks.behind(run_m)) and f"after {name}"

    def _stations_on(self, path: Path) -> _Landmarks:
        found = []
        for start_m, each in path.stretches:
            for low, high, name in self._platforms[each.track]:
                near, far = sorted((m - each.from_m) * each.direction for m in (low, high))
                if far >= -_BESIDE_M and near <= each.length_m + _BESIDE_M:
                    found.append((start_m + near, start_m + far, name))
        return _Landmarks(found)

    def _landmarks_on(self, path: Path) -> _Landmarks:
        loops = ((near, far, loop.name) for loop, _, near, far in self.loops(path))
        short = (each for each in loops if each[1] - each[0] <= _NEAR_M)
        return _Landmarks([*self._stations(path).spans, *short])
