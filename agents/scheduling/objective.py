"""Gives each operation of a DISPLIB train one objective term at most, at the same cost.

The specification sums an operation's terms, but DISPLIB's verifier 0.3 counts only the last. So
terms are added up where one can say the same, or else moved to operations that go with theirs.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from agents.scheduling.problem import Term


class Objective:
    """Of one train, from its operations as DISPLIB writes them and the terms of each."""

    def __init__(
        self, operations: Sequence[Mapping[str, Any]], terms: Sequence[Sequence[Term]]
    ) -> None:
        self._operations = operations
        self._after: list[list[int]] = [sorted(set(each["successors"])) for each in operations]
        self._before: list[list[int]] = [[] for _ in operations]
        self._soonest = [0.0] + [math.inf] * (len(operations) - 1)
        for index, own in enumerate(operations):
            start = self._soonest[index] = max(self._soonest[index], own["start_lb"])
            for to in self._after[index]:
                self._before[to].append(index)
                self._soonest[to] = min(self._soonest[to], start + own["min_duration"])
        self._terms = [self._added(index, own) for index, own in enumerate(terms)]
        for index in range(len(operations)):
            self._thin_out(index)
        self.exact = all(len(own) <= 1 for own in self._terms)
        """Whether every sequence costs what it did, at its earliest times."""
        self.terms = {index: _blended(own) for index, own in enumerate(self._terms) if own}

    def _added(self, index: int, terms: Sequence[Term]) -> list[Term]:
        """Terms add up if they have one threshold, or if the operation is always past theirs."""
        groups: dict[float, list[Term]] = {}
        for term in terms:
            groups.setdefault(max(term.threshold, self._soonest[index]), []).append(term)
        added = []
        for group in groups.values():
            since = max(term.threshold for term in group)
            by_then = sum(x.increment + x.coeff * (since - x.threshold) for x in group)
            added.append(Term(since, sum(term.coeff for term in group), by_then))
        return added

    def _thin_out(self, index: int) -> None:
        own = self._terms[index]
        for term in sorted(own):
            if len(own) == 1:
                return
            if term.coeff or term.threshold > self._soonest[index]:
                moved = self._moved(index, term, self._after, self._before)
            else:
                toll = Term(increment=term.increment)
                moved = self._moved(index, toll, self._after, self._before)
                moved = moved or self._moved(index, toll, self._before, self._after)
            if moved:
                own.remove(term)
                for host, terms in moved.items():
                    self._terms[host] = terms

    def _moved(
        self, index: int, term: Term, onward: list[list[int]], back: list[list[int]]
    ) -> dict[int, list[Term]]:
        """The new terms of the nearest operations that have room; none if there are no such.

        A way has one of those if it has this operation, and otherwise none.
        """
        hosts, full, timed = {}, [(index, term)], term.coeff or term.threshold
        while full:
            at, term = full.pop()
            if not onward[at]:
                return {}
            if timed:
                term = term._replace(
                    threshold=term.threshold + self._operations[at]["min_duration"]
                )
            for to in onward[at]:
                if len(back[to]) > 1 or (timed and self._may_wait(at, to)):
                    return {}
                if len(terms := self._added(to, [*self._terms[to], term])) == 1:
                    hosts[to] = terms
                else:
                    full.append((to, term))
        return hosts

    def _may_wait(self, index: int, to: int) -> bool:
        own, then = self._operations[index], self._operations[to]
        held, needed = ({use["resource"] for use in each["resources"]} for each in (own, then))
        return bool(needed - held or then["start_lb"] > self._soonest[index] + own["min_duration"])


def _blended(terms: Sequence[Term]) -> Term:
    """One term that costs as much as all of them, once the last threshold is past."""
    coeff, increment = sum(x.coeff for x in terms), sum(x.increment for x in terms)
    if not coeff:
        return Term(max(x.threshold for x in terms), 0, increment)
    threshold, short = divmod(sum(x.coeff * x.threshold for x in terms), coeff)
    if short:
        threshold, increment = threshold + 1, increment + coeff - short
    return Term(threshold, coeff, increment)
