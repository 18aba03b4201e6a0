"""Problems and sequences as the JSON data of DISPLIB, and back.

Trains and their operations keep their numbers both ways.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from agents.scheduling.objective import Objective
from agents.scheduling.problem import (
    NEVER_S,
    NO_LANE,
    Ints,
    Operation,
    Problem,
    Term,
    joined,
    one_train,
)
from agents.scheduling.search import Search

Document = dict[str, Any]


def problem_from(document: Mapping[str, Any]) -> Problem:
    """The document must be well formed, and have a train."""
    terms: dict[tuple[int, int], list[Term]] = {}
    for part in document["objective"]:
        term = Term(*(part.get(key, 0) for key in Term._fields))
        terms.setdefault((part["train"], part["operation"]), []).append(term)
    numbers: dict[str, int] = {}

    def operation(train: int, index: int, given: Mapping[str, Any]) -> Operation:
        resources = [
            (numbers.setdefault(use["resource"], len(numbers)), use.get("release_time", 0))
            for use in given.get("resources", ())
        ]
        times = given.get("min_duration", 0), given.get("start_lb", 0)
        latest, own = given.get("start_ub", math.inf), terms.get((train, index), ())
        return Operation(given["successors"], resources, *times, latest, own)

    return joined(
        [
            one_train([operation(train, *each) for each in enumerate(operations)])
            for train, operations in enumerate(document["trains"])
        ]
    )


def sequence_from(problem: Problem, solution: Any) -> Ints:
    """The order of a solution's events, whatever their times. Anything else is a `ValueError`."""
    events = solution.get("events") if isinstance(solution, Mapping) else None
    if not isinstance(events, list | tuple):
        raise ValueError("a solution needs a list of events")
    first, sequence = problem.first.tolist(), []
    for index, event in enumerate(events):
        given = event if isinstance(event, Mapping) else {}
        train, operation = given.get("train"), given.get("operation")
        if not (isinstance(train, int | np.integer) and 0 <= train < len(first) - 1):
            raise ValueError(f"events[{index}] needs a train from 0 to {len(first) - 2}")
        count = first[train + 1] - first[train]
        if not (isinstance(operation, int | np.integer) and 0 <= operation < count):
            raise ValueError(f"events[{index}] needs an operation from 0 to {count - 1}")
        sequence.append(first[train] + operation)
    return np.array(sequence, np.int64)


def solution_of(problem: Problem, sequence: Ints) -> Document:
    """At the earliest times, for a problem that came from a document."""
    schedule = Search(problem).timed(sequence)
    events, value = [], 0
    timed = zip(schedule.sequence.tolist(), schedule.times.tolist(), strict=True)
    for operation, start in sorted(timed, key=lambda event: event[1]):
        time, train = round(start), int(problem.train[operation])
        index = operation - int(problem.first[train])
        events.append({"time": time, "train": train, "operation": index})
        for term in problem.terms[problem.term_at[operation] : problem.term_at[operation + 1]]:
            threshold, coeff, increment = map(int, term)
            value += coeff * (time - threshold) + increment if time >= threshold else 0
    return {"objective_value": value, "events": events}


def documents(
    problem: Problem, sequence: Ints, names: Sequence[str] = ()
) -> tuple[Document, Document]:
    """A problem in whole seconds, and a valid sequence of it as a solution. `names`: of resources.

    A toll becomes an increment, and every cost is multiplied by `cost_scale`. A fixed operation
    may start no later than it does in the solution. `left_out` says what is lost.
    """
    operations = _operations(problem, names)
    trains = [operations[entry:end] for entry, end in pairwise(problem.first.tolist())]
    objective = [
        {"type": "op_delay", "train": train, "operation": index, **term._asdict()}
        for train, own in enumerate(_objectives(problem, operations))
        for index, term in own.terms.items()
    ]
    document = {"trains": trains, "objective": objective}
    solution = solution_of(problem_from(document), sequence)
    for event in solution["events"]:
        operation = problem.first[event["train"]] + event["operation"]
        latest = problem.latest[operation]
        if problem.fixed[operation]:
            operations[operation]["start_ub"] = event["time"]
        elif latest < NEVER_S:
            # Rounding must not make the solution late.
            operations[operation]["start_ub"] = max(math.ceil(latest), event["time"])
    return document, solution


def cost_scale(problem: Problem) -> int:
    """The least power of ten at which whole numbers give each price of a second to within 1 %."""
    rates = problem.terms[:, 1]
    for scale in (1, 10, 100, 1000):
        if np.allclose(np.round(rates * scale), rates * scale, rtol=0.01, atol=0):
            break
    return scale


def left_out(problem: Problem) -> list[str]:
    """What a problem has that the format cannot say."""
    objectives = _objectives(problem, _operations(problem, ()))
    lost = {
        "the time and the cost of stopping": problem.stop_s.any() or problem.stop_cost.any(),
        "that a train may follow another into a section": (problem.lane != NO_LANE).any(),
        "closures": len(problem.closed),
        "that nobody may go before what is already granted": problem.fixed.any(),
        "that some operations have costs that begin at different times": not all(
            each.exact for each in objectives
        ),
    }
    return [words for words, found in lost.items() if found]


def _whole(value: float) -> int:
    return max(round(value), 0)


def _operations(problem: Problem, names: Sequence[str]) -> list[Document]:
    # The format's margin goes by the train that leaves, so its own approach stands for the next's.
    owners = np.repeat(problem.train, np.diff(problem.use_at))
    _, held = np.unique(
        owners * (problem.resource.max(initial=0) + 1) + problem.resource, return_inverse=True
    )
    approach = np.zeros(len(held))
    np.maximum.at(approach, held, problem.approach)
    releases = problem.release + approach[held]
    uses = [
        {"resource": names[resource] if names else f"r{resource}", "release_time": _whole(release)}
        for resource, release in zip(problem.resource.tolist(), releases.tolist(), strict=True)
    ]
    operations = []
    # Running times are rounded as sums from the entry, so that the errors do not add up.
    elapsed: dict[int, float] = {}
    for index, entry in enumerate(problem.first[problem.train].tolist()):
        successors = problem.successor[slice(*problem.successor_at[index : index + 2])].tolist()
        start = elapsed.pop(index, 0.0)
        end = start + float(problem.duration[index])
        elapsed.update((to, min(end, elapsed.get(to, end))) for to in successors)
        operation = {
            "start_lb": _whole(problem.earliest[index]),
            "min_duration": round(end) - round(start),
            "resources": uses[slice(*problem.use_at[index : index + 2])],
            "successors": [to - entry for to in successors],
        }
        if problem.latest[index] < NEVER_S:
            operation["start_ub"] = math.ceil(problem.latest[index])
        operations.append(operation)
    return operations


def _objectives(problem: Problem, operations: Sequence[Document]) -> list[Objective]:
    """By train, in whole numbers."""
    scale, rows = cost_scale(problem), problem.terms.tolist()
    terms = []
    for span, toll in zip(pairwise(problem.term_at.tolist()), problem.toll.tolist(), strict=True):
        whole = (
            Term(_whole(threshold), _whole(coeff * scale), _whole(increment * scale))
            for threshold, coeff, increment in (*rows[slice(*span)], Term(increment=toll))
        )
        terms.append([term for term in whole if term.coeff or term.increment])
    spans = pairwise(problem.first.tolist())
    return [Objective(operations[entry:end], terms[entry:end]) for entry, end in spans]
