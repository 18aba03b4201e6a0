import copy
import json
import math

import pytest

from agents.scheduling import rounds
from agents.scheduling.problem import Operation, Term, joined, one_train
from railagents.cli import main
from railagents.results.displib_check import broken_rules


def train(start, end):
    """On the network from the start, and through a loop with a slower siding."""

    def on(name, duration, *successors):
        uses = [{"resource": name, "release_time": 5}]
        return {"min_duration": duration, "resources": uses, "successors": list(successors)}

    way = [on("main", 10, 3), on("siding", 20, 3), on(end, 100, 4), {"successors": []}]
    return [on(start, 100, 1, 2) | {"start_ub": 0}, *way]


MEET = {
    "trains": [train("west", "east"), train("east", "west")],
    "objective": [
        {"type": "op_delay", "train": 0, "operation": 4, "threshold": 200, "coeff": 1},
        {"type": "op_delay", "train": 1, "operation": 4, "threshold": 200, "coeff": 3},
        {"type": "op_delay", "train": 0, "operation": 2, "increment": 7},
    ],
}
EVENTS = [(0, 0, 0), (0, 1, 0), (100, 0, 2), (100, 1, 1), (110, 1, 3), (120, 0, 3)]
EVENTS += [(210, 1, 4), (220, 0, 4)]


def solution(events, value=57):
    keys = "time", "train", "operation"
    return {"objective_value": value, "events": [dict(zip(keys, x, strict=True)) for x in events]}


def changed(value, *path):
    problem = part = copy.deepcopy(MEET)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return problem


@pytest.fixture
def dispatch(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(problem, *flags):
        (tmp_path / "p.json").write_text(problem if type(problem) is str else json.dumps(problem))
        status = main(["dispatch", "p.json", "--out", "out/s.json", *flags])
        written = tmp_path / "out/s.json"
        found = json.loads(written.read_text()) if written.exists() else None
        return status, found, capsys.readouterr()

    return run


def test_the_train_that_matters_less_takes_the_siding(dispatch):
    status, found, printed = dispatch(MEET, "--json")
    assert status == 0
    assert sorted(tuple(event.values()) for event in found["events"]) == EVENTS
    assert found["objective_value"] == json.loads(printed.out)["objective_value"] == 57


def test_a_high_price_does_not_buy_a_late_start(dispatch):
    problem = changed(10**9, "objective", 1, "coeff")
    problem["trains"][0][2]["start_ub"] = 99
    assert dispatch(problem)[1]["objective_value"] == 10 + 20 * 10**9


def test_a_train_that_ends_on_a_track_lets_the_others_by_first(dispatch):
    track = {"resources": [{"resource": "track"}]}
    stays = [{"successors": [1]}, track | {"successors": []}]
    passes = [
        {"successors": [1]},
        track | {"start_lb": 9000, "successors": [2]},
        {"successors": []},
    ]
    _, found, printed = dispatch({"trains": [stays, passes], "objective": []})
    assert found["events"][-1] == {"time": 9000, "train": 0, "operation": 1}
    assert "Objective 0 (optimal)" in printed.out


@pytest.mark.trial
def test_without_a_solution_nothing_is_written(dispatch):
    status, found, printed = dispatch(changed(train("west", "east"), "trains", 1), "--time-limit=2")
    assert (status, found) == (1, None)
    assert "no solution found" in printed.err


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ('{"trains": [}', "p.json:1:13: not JSON"),
        ("[" * 100_000, "nested"),
        ('{"trains": [], "trains": []}', '"trains" is given twice'),
        (solution(EVENTS), "holds a solution"),
        ({"trains": MEET["trains"]}, "objective: is missing"),
        (changed([], "trains"), "at least one train"),
        (changed([[]] * 5001, "trains"), "limit of 5,000 trains"),
        (changed([], "trains", 1), "trains[1]: a train needs"),
        (changed(5, "trains", 0, 1, "min_duraton"), 'Did you mean "min_duration"?'),
        (
            changed(1.5, "trains", 0, 1, "min_duration"),
            "trains[0][1].min_duration: must be a whole",
        ),
        (changed(float("nan"), "trains", 0, 1, "start_lb"), "must be a whole"),
        (changed(-1, "objective", 0, "coeff"), "objective[0].coeff: must be from 0"),
        (changed([0], "trains", 0, 1, "successors"), "0 does not come later"),
        (changed([5], "trains", 0, 1, "successors"), "from 0 to 4, not"),
        (changed([], "trains", 0, 1, "successors"), "only a train's last operation"),
        (changed([1], "trains", 0, 0, "successors"), "trains[0][2]: is no operation's successor"),
        (changed(["main"], "trains", 0, 1, "resources"), "resources[0]: must be keys and values"),
        (changed(2, "objective", 0, "train"), "objective[0].train: must be from 0 to 1"),
        (changed("delay", "objective", 0, "type"), 'must be "op_delay"'),
    ],
    ids=lambda value: value[:30] if type(value) is str else "",
)
def test_a_bad_problem_is_refused_with_the_place_and_the_cause(dispatch, problem, words):
    status, found, printed = dispatch(problem)
    assert (status, found) == (2, None)
    assert words in printed.err


@pytest.mark.parametrize("flags", ["--time-limit=0", "--time-limit=nan", "--out=p.json", "--out=."])
def test_a_bad_flag_is_refused(dispatch, flags):
    status, _, printed = dispatch(MEET, flags)
    assert status == 2
    assert flags.partition("=")[0] in printed.err


@pytest.mark.parametrize(
    ("problem", "events", "words"),
    [
        (changed(11, "trains", 0, 0, "resources", 0, "release_time"), EVENTS, "takes west before"),
        (changed("main", "trains", 0, 2, "resources", 0, "resource"), EVENTS, "takes main before"),
        (changed(101, "trains", 0, 2, "start_lb"), EVENTS, "outside its bounds"),
        (changed(99, "trains", 0, 2, "start_ub"), EVENTS, "outside its bounds"),
        (changed(21, "trains", 0, 2, "min_duration"), EVENTS, "min_duration"),
        (changed([1], "trains", 0, 0, "successors"), EVENTS, "is no successor"),
        (changed(8, "objective", 2, "increment"), EVENTS, "the objective is 58, not 57"),
        (MEET, EVENTS[1:], "is not its entry"),
        (MEET, EVENTS[:-1], "train 0 does not reach its exit"),
        (MEET, [*EVENTS[:-2], *EVENTS[:-3:-1]], "before the event above it"),
        (MEET, [(0, 2, 0)], "does not exist"),
    ],
)
def test_the_check_finds_each_broken_rule(problem, events, words):
    assert list(broken_rules(MEET, solution(EVENTS))) == []
    assert words in next(broken_rules(problem, solution(events)))


def test_two_trains_cannot_swap_places_within_a_second():
    def way(*names):
        steps = [
            {"resources": [{"resource": x}], "successors": [n]} for n, x in enumerate(names, 1)
        ]
        return [*steps, {"successors": []}]

    problem = {"trains": [way("a", "b"), way("b", "a")], "objective": []}
    events = [(0, train, operation) for operation in range(3) for train in range(2)]
    assert "takes b before train 1" in next(broken_rules(problem, solution(events, 0)))


@pytest.mark.trial
@pytest.mark.parametrize(("name", "best"), [("smi_close_4", 24225), ("swi_1", 0)])
def test_a_public_instance_gets_its_best_known_objective(dispatch, public, name, best):
    _, found, _ = dispatch((public / "displib" / f"{name}.json").read_text())
    assert found["objective_value"] == best


def test_short_trips_are_placed_before_a_long_one_that_would_hold_them_up(monkeypatch):
    def trip(depart, stay):
        track = Operation([2], [(0, 0.0)], stay, depart)
        return one_train([Operation([1]), track, Operation(terms=[Term(depart + stay, 1)])])

    monkeypatch.setattr(rounds, "_IDLE_ROUNDS", 0)
    problem = joined([trip(0, 40_000), *(trip(5000 * n, 60) for n in range(1, 6))])
    assert rounds.Rounds(problem, 0, math.inf).best().cost == 25_060
