"""A problem and one solution of it, laid out as records for the kernels to change in place.

The solution is a path for each train and a queue of holds for each resource. Each event has a
`rank`, which rises with time and strictly along every path and queue, so the order of rank is a
sequence. A change costs only as much as it moves.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.scheduling.problem import BY_OPERATION, BY_USE, NEVER_S, Problem
from physics.kernels import inlined

Records = Any
"""An array of records. Kernels read their fields as attributes."""

# Two operations that hold nothing stand for the ends of every path.
NOT_BEGUN, NEVER = -1, -2
UNRANKED = 2.0**52
_SPANS = ("successor", "use", "term", "closed")


def _record(whole: str, real: str = "", flags: str = "") -> np.dtype[Any]:
    kinds = ((real, np.float64), (whole, np.int32), (flags, np.bool_))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


_TRAIN = _record("entry exit root", "patience cost kept_cost least affinity", "moved stale")
_OPERATION = _record(
    "train label " + " ".join(f"{span}_from {span}_to" for span in _SPANS),
    "duration earliest latest toll stop_s stop_cost rate due rest best_rank",
    "fixed woken saved",
)
_EVENT = _record("operation before after awaited", "start end cost rank")
_USE = _record(
    "resource operation lane taking outlasting opening place",
    "release approach opens",
    "avoidable binding",
)
_RESOURCE = _record("first end granted use")
_HOLD = _record("train taken left taking leaving")
_LABEL = _record(
    "operation parent rival follower pushed", "slot last end free_until deadline push cost noise"
)
_HEAP = _record("item", "priority")
_TALLY = _record("woken saved labels heap moved", "above_best")


class Tables(NamedTuple):
    trains: Records
    """`cost` is a train's own, `kept_cost` that before the trial, and `least` a lower bound."""
    operations: Records
    """After one that ends at t, the way costs at least `rate` × (t − `due`) and takes `rest`."""
    events: Records
    """By operation. One that is on no path is `UNRANKED`."""
    uses: Records
    """`taking` is the use with which the hold began, and that one has the hold's `place`, or -1.

    `outlasting` is an earlier use in the hold with a longer release time. Only the last use and
    such ones are `binding` for the next train. In the same lane it is `opening` that binds: the
    last use so far in which the resource was not yet open, or -1.
    """
    resources: Records
    """A queue runs from `first` to `end`. `granted` is the last fixed operation in it."""
    holds: Records
    """From the start of the operation `taken` to the start of `left`."""
    successors: Records
    terms: Records
    closed: Records
    woken: Records
    """The operations whose times may be out of date."""
    saved: Records
    """The events that the trial has changed, as they were."""
    moved: Records
    """The trains that the trial has taken out."""
    labels: Records
    heap: Records
    tally: Records
    """One record: how much of each list is in use."""
    chance: Records


def laid_out(problem: Problem, seed: int) -> Tables:
    """Without a solution: `emptied` comes next."""
    count = len(problem.train)
    trains = np.zeros(len(problem.patience), _TRAIN)
    trains["entry"], trains["exit"] = problem.first[:-1], problem.first[1:] - 1
    trains["patience"] = problem.patience
    operations = np.zeros(count + 2, _OPERATION)
    for name in ("train", "fixed", *BY_OPERATION):
        operations[name][:count] = getattr(problem, name)
    for span in _SPANS:
        at = getattr(problem, f"{span}_at")
        operations[f"{span}_from"][:count], operations[f"{span}_to"][:count] = at[:-1], at[1:]
    # A spare row, for the entry of whichever train is being placed.
    operations["successor_from"][NOT_BEGUN] = len(problem.successor)
    operations["successor_to"][NOT_BEGUN] = len(problem.successor) + 1
    uses = np.zeros(len(problem.resource), _USE)
    uses["operation"] = np.repeat(np.arange(count), np.diff(problem.use_at))
    for name in BY_USE:
        uses[name] = getattr(problem, name)
    room = np.bincount(uses["resource"])
    resources = np.zeros(len(room), _RESOURCE)
    resources["first"] = np.cumsum(room) - room
    labels = min(1000 + 100 * int(np.diff(problem.first).max(initial=0)), 2_000_000)
    return Tables(
        trains=trains,
        operations=operations,
        events=np.zeros(count + 2, _EVENT),
        uses=uses,
        resources=resources,
        holds=np.empty(len(uses), _HOLD),
        successors=np.append(problem.successor, 0).astype(np.int32),
        terms=np.array(problem.terms, float, order="C").reshape(-1, 3),
        closed=np.array(problem.closed, float, order="C").reshape(-1, 2),
        woken=np.empty(count, np.int32),
        saved=np.empty(count, _EVENT),
        moved=np.empty(len(trains), np.int32),
        labels=np.empty(labels, _LABEL),
        heap=np.empty(max(labels, count), _HEAP),
        tally=np.zeros(1, _TALLY),
        chance=np.array([seed % 2**62 + 1], np.int64),
    )


def emptied(t: Tables) -> None:
    events = t.events
    events["operation"] = np.arange(len(events))
    events["before"], events["after"], events["awaited"] = NOT_BEGUN, NEVER, -1
    events["rank"], events["cost"], events["start"] = UNRANKED, 0.0, NEVER_S
    outset = events[NOT_BEGUN]
    outset["rank"], outset["start"], outset["end"] = -UNRANKED, -NEVER_S, -NEVER_S
    t.uses["place"] = t.resources["use"] = -1
    t.resources["end"], t.resources["granted"] = t.resources["first"], NOT_BEGUN
    t.operations["woken"] = t.operations["saved"] = t.trains["cost"] = t.tally[:] = 0


def with_more_labels(t: Tables) -> Tables:
    count = 4 * len(t.labels)
    return t._replace(labels=np.empty(count, _LABEL), heap=np.empty(count + len(t.events), _HEAP))


@inlined
def rank_at(time: float) -> float:
    """Even, which leaves the odd ranks for events that are put in between."""
    return 2.0 * int(1024 * max(min(time, 1e12), -1e12))


@inlined
def draw(chance: Records) -> float:
    """From 0 to 1. The generator is ours, so that no other code can disturb it."""
    chance[0] = chance[0] * 6364136223846793005 + 1442695040888963407
    return float(((chance[0] >> 24) & (2**39 - 1)) / 2.0**39)


@inlined
def _precedes(priority: float, item: int, other: Records) -> bool:
    return bool(priority < other.priority or (priority == other.priority and item < other.item))


@inlined
def push(heap: Records, tally: Records, priority: float, item: int) -> None:
    at = tally.heap
    tally.heap += 1
    while at and _precedes(priority, item, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at].priority, heap[at].item = priority, item


@inlined
def pop(heap: Records, tally: Records) -> int:
    """The item of least priority, and of those the least."""
    tally.heap -= 1
    least: int = heap[0].item
    last, at, child = heap[tally.heap], 0, 1
    while child < tally.heap:
        if _precedes(heap[child + 1].priority, heap[child + 1].item, heap[child]):
            child += 1
        if child == tally.heap or _precedes(last.priority, last.item, heap[child]):
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = last
    return least
