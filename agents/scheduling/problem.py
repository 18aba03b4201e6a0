"""A dispatching problem as flat arrays.

An operation lasts until its train's next one starts, and holds its resources alone for that long
plus their release times. A train's first operation is its entry, and its last its exit, which never
ends. A *sequence* is a solution without times: operations in the order in which they start, such
that each finds its resources left. No delay can deadlock a sequence, since its first operation that
has not started can always start.

Times can be finer than that: a train needs a resource some time before it gets there, and may
follow another into it in the same lane. So a sequence need not be in order of time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

NEVER_S = 1e15
NO_LANE = -1


class Term(NamedTuple):
    """A start at t >= `threshold` costs `coeff` × (t − `threshold`) + `increment`."""

    threshold: float = 0.0
    coeff: float = 0.0
    increment: float = 0.0


@dataclass
class Operation:
    successors: Sequence[int] = ()
    """The alternatives, by their index in the train, which is higher than this one's."""
    resources: Sequence[tuple[int, float]] = ()
    """Each with its release time."""
    duration: float = 0.0
    earliest: float = 0.0
    latest: float = math.inf
    terms: Sequence[Term] = ()


class Problem(NamedTuple):
    """`x_at[i]` to `x_at[i + 1]` are the rows of the `x` tables that belong to operation i."""

    first: Ints
    """Each train's entry, and at the end the number of operations."""
    patience: Floats
    """By train: a wait this long is a whole stop, and a shorter one a share of one."""
    train: Ints
    duration: Floats
    earliest: Floats
    latest: Floats
    toll: Floats
    """The price of choosing the operation."""
    stop_s: Floats
    """What an operation takes longer after a whole stop. A share of one costs its square."""
    stop_cost: Floats
    fixed: Flags
    """Already granted: it stays, and nobody can be put before it on any of its resources."""
    successor_at: Ints
    successor: Ints
    use_at: Ints
    resource: Ints
    release: Floats
    approach: Floats
    """The train before must have left the resource this long before the operation starts."""
    lane: Ints
    opens: Floats
    """A train in the same lane may have it this long before the operation can end."""
    avoidable: Flags
    """The train has a way that does without this resource."""
    term_at: Ints
    terms: Floats
    closed_at: Ints
    closed: Floats
    """Rows of (from, until), ascending, between which the operation cannot start."""


BY_OPERATION = ("duration", "earliest", "latest", "toll", "stop_s", "stop_cost")
BY_USE = ("resource", "release", "approach", "lane", "opens", "avoidable")


def starts(counts: Any) -> Ints:
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def rows_of(at: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """The `x_at` of a table that has only some of the operations, and the rows that it keeps."""
    counts = at[chosen + 1] - at[chosen]
    new_at = starts(counts)
    return new_at, np.arange(new_at[-1]) + np.repeat(at[chosen] - new_at[:-1], counts)


def one_train(operations: Sequence[Operation]) -> Problem:
    count = len(operations)
    uses = [use for each in operations for use in each.resources]
    return Problem(
        first=np.array([0, count]),
        patience=np.ones(1),
        train=np.zeros(count, np.int64),
        duration=np.array([each.duration for each in operations], float),
        earliest=np.array([each.earliest for each in operations], float),
        latest=np.array([min(each.latest, NEVER_S) for each in operations], float),
        toll=np.zeros(count),
        stop_s=np.zeros(count),
        stop_cost=np.zeros(count),
        fixed=np.zeros(count, bool),
        successor_at=starts([len(each.successors) for each in operations]),
        successor=np.array([to for each in operations for to in each.successors], np.int64),
        use_at=starts([len(each.resources) for each in operations]),
        resource=np.array([resource for resource, _ in uses], np.int64),
        release=np.array([release for _, release in uses], float),
        approach=np.zeros(len(uses)),
        lane=np.full(len(uses), NO_LANE),
        opens=np.zeros(len(uses)),
        avoidable=_avoidable(operations),
        term_at=starts([len(each.terms) for each in operations]),
        terms=np.array([term for each in operations for term in each.terms], float).reshape(-1, 3),
        closed_at=np.zeros(count + 1, np.int64),
        closed=np.empty((0, 2)),
    )


def joined(trains: Sequence[Problem]) -> Problem:
    """Problems of one train each, as one."""
    columns = dict(zip(Problem._fields, zip(*trains, strict=True), strict=True))
    tables = {key: np.concatenate(parts) for key, parts in columns.items()}
    counts = list(map(len, columns["train"]))
    first = tables["first"] = starts(counts)
    tables["train"] = np.repeat(np.arange(len(trains)), counts)
    tables["successor"] += np.repeat(first[:-1], list(map(len, columns["successor"])))
    # Each train's `x_at` has one more row than it has operations.
    own = np.arange(first[-1]) + tables["train"]
    for key in (key for key in tables if key.endswith("_at")):
        tables[key] = starts(np.diff(tables[key])[own])
    return Problem(**tables)


def _avoidable(operations: Sequence[Operation]) -> Flags:
    """Send a train down all its ways at once, and see how much of it takes each resource."""
    held = [{resource for resource, _ in each.resources} for each in operations]
    share = [1.0] + [0.0] * (len(operations) - 1)
    taken = dict.fromkeys(held[0], 1.0)
    for index, operation in enumerate(operations):
        for to in operation.successors:
            share[to] += (part := share[index] / len(operation.successors))
            for resource in held[to] - held[index]:
                taken[resource] = taken.get(resource, 0.0) + part
    uses = (resource for each in operations for resource, _ in each.resources)
    return np.array([taken.get(resource, 0.0) < 1 - 1e-9 for resource in uses], bool)
