import csv
import json
from xml.etree import ElementTree

import pytest

import railagents
from agents.yard import outbound
from railagents.cli import main
from tests.railway import line, scenario, train
from tests.servers import Prosody
from yard.chains import gcd_codes

STANZA_BYTES = 256 * 1024


@pytest.fixture
def yard(tmp_path, monkeypatch, capsys):
    """Runs `railagents yard` in an empty folder; gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        quickly = ["--transport", "memory", "--out", "run"] if words[0] == "plan" else []
        return main(["yard", *map(str, words), *quickly]), *capsys.readouterr()

    return run


@pytest.fixture
def example(cases):
    return cases / "yard/example.csv"


def test_a_plan_is_written_in_the_encoding_of_the_thesis(yard, example, tmp_path):
    status, out, _ = yard("plan", example, "--method", "gcd", "--json")
    assert (status, json.loads(out)["chains"]) == (0, {"T1": 9, "T2": 4})
    rows = (tmp_path / "run/plan.csv").read_text().splitlines()
    assert rows[:3] == ["wagon,train,group,bits,tracks", "W01,T2,14,0100,3", "W02,T1,10,1001,1 4"]
    assert (tmp_path / "run/report.html").is_file()


def test_four_tracks_of_five_exit_with_the_reason_and_no_plan(yard, example, tmp_path):
    status, _, err = yard("plan", example, "--tracks", 4, "--capacity", 5)
    assert status == 1 and "at least 23 roll-ins, and there is room for 20" in err
    assert not (tmp_path / "run/plan.csv").exists()


def test_a_plan_that_does_not_work_is_never_shown(yard, example, tmp_path, monkeypatch):
    monkeypatch.setattr(outbound, "gcd_codes", lambda *train: sorted(gcd_codes(*train)))
    status, _, err = yard("plan", example, "--method", "gcd")
    assert status == 1 and "the agents' plan does not work" in err
    assert not (tmp_path / "run/plan.csv").exists()


def test_an_empty_list_needs_no_steps_and_a_repeated_wagon_is_refused(yard, tmp_path):
    (tmp_path / "none.csv").write_text("wagon,train,group\n")
    status, out, _ = yard("plan", "none.csv")
    assert status == 0 and "0 steps" in out and yard("check", "run")[0] == 0
    (tmp_path / "twice.csv").write_text("wagon,train,group\nA,T,1\nA,T,2\n")
    status, _, err = yard("plan", "twice.csv")
    assert status == 2 and 'row 3: wagon: "A" is already in row 2' in err


@pytest.mark.parametrize(
    ("words", "said"),
    [(["--method", "dpo"], "dpop"), (["--capacity", "0"], "capacity: must be a whole number")],
)
def test_a_bad_option_is_refused(yard, example, words, said):
    status, _, err = yard("plan", example, *words)
    assert status == 2 and said in err


def test_a_plan_too_large_to_write_is_refused_at_once():
    wagons = [(f"W{n}", f"T{n % 9}", 1) for n in range(4000)]
    with pytest.raises(railagents.InputError, match="4,000 sorting tracks"):
        railagents.plan_yard(wagons, capacity="min", transport="memory")


def test_a_run_is_checked_against_its_own_limits_or_those_given(yard, example):
    yard("plan", example, "--tracks", 4, "--capacity", 5, "--method", "idcop")
    assert yard("check", "run")[0] == 0
    status, out, _ = yard("check", "run", "--capacity", 5, "--json")
    assert status == 1 and "and holds 5" in json.loads(out)["faults"][0]


def test_somebody_elses_plan_is_worked_in_the_order_of_the_wagon_list(yard, tmp_path):
    (tmp_path / "wagons.csv").write_text("wagon,train,group\nA,T,2\nB,T,1\n")
    (tmp_path / "good.csv").write_text("Wagon;Bits\nB;1\nA;10\n")
    (tmp_path / "bad.csv").write_text("wagon,tracks\nB,1\nA,1\n")
    assert yard("check", "wagons.csv", "good.csv")[0] == 0
    status, out, _ = yard("check", "wagons.csv", "bad.csv")
    assert status == 1 and 'wagon "A" (group 2) ahead of "B" (group 1)' in out


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("A,T,1,12,", "row 2: bits: must be ones and zeros"),
        ("A,T,1,,2 1", "row 2: tracks: must ascend"),
        ("A,T,1,,0", "row 2: tracks: must be track numbers from 1"),
        ("A,T,1,,999999999", "row 2: tracks: must be track numbers from 1"),
        ("A,T,1,01,2", "disagrees with the bits"),
        ("A,T,2,1,1", "row 2: group: the wagon list has 1"),
        ("B,T,1,1,1", 'has no row for the wagon "A"'),
        ("A,T,1,1,1\nB,T,1,1,1", '"B" is not in the wagon list'),
        ("A,T,1,1,1\nA,T,1,1,1", '"A" is already in row 2'),
    ],
)
def test_a_plan_that_cannot_be_read_is_bad_input(yard, tmp_path, rows, said):
    (tmp_path / "wagons.csv").write_text("wagon,train,group\nA,T,1\n")
    (tmp_path / "plan.csv").write_text(f"wagon,train,group,bits,tracks\n{rows}\n")
    status, _, err = yard("check", "wagons.csv", "plan.csv")
    assert status == 2 and said in err


def test_names_stay_text_in_the_plan_and_in_the_export(yard, tmp_path):
    wagons = [("=1+1", 'São <b>"Paulo"', 2), ("B, 2", 'São <b>"Paulo"', 1)]
    run = railagents.plan_yard(wagons, transport="memory", out="run")
    assert [(row["wagon"], row["tracks"]) for row in run.plan] == [("=1+1", [2]), ("B, 2", [1])]
    with (tmp_path / "run/plan.csv").open(encoding="utf-8") as file:
        assert [row["wagon"] for row in csv.DictReader(file)] == ["'=1+1", "B, 2"]
    assert yard("check", "run")[0] == 0
    root = ElementTree.fromstring(yard("export", "run/plan.csv")[1])
    assert [each.get("label") for each in root.find("variables")] == ["=1+1", "B, 2"]


def test_the_export_is_met_by_the_plan_of_dpop_and_not_by_an_unsorted_one(yard, example):
    root = ElementTree.fromstring(yard("export", example)[1])
    assert root.find("domains/domain").text == "1..15" and len(root.find("agents")) == 2
    formulas = {each.get("name"): each.findtext("*/functional") for each in root.findall("*/*")}
    words = {"add": int.__add__, "mod": int.__mod__, "div": int.__floordiv__}
    words |= {"gt": int.__gt__, "ge": int.__ge__}

    def results(codes, arity):
        values = dict(
            zip((each.get("name") for each in root.find("variables")), codes, strict=True)
        )
        for each in root.findall(f"constraints/constraint[@arity='{arity}']"):
            scope = {f"X{n}": values[name] for n, name in enumerate(each.get("scope").split())}
            yield eval(formulas[each.get("reference")], words | scope)

    plan = railagents.plan_yard(example, method="dpop", transport="memory").plan
    codes = [int(row["bits"], 2) for row in plan]
    assert sum(results(codes, 1)) == 23 and all(results(codes, 2))
    assert not all(results([1] * 17, 2))


def test_an_export_replaces_only_an_export(yard, example, tmp_path):
    assert [yard("export", example, "--out", "a.xml")[0] for _ in range(2)] == [0, 0]
    (tmp_path / "mine.xml").write_text("<mine/>")
    assert yard("export", example, "--out", "mine.xml")[0] == 2
    assert yard("export", example, "--tracks", 3)[0] == 1


def test_a_yard_runs_beside_a_line_whose_train_has_the_yardmasters_name(yard, example, tmp_path):
    both = scenario(line(), train("yardmaster"), yard={"wagons": str(example)})
    summary = railagents.run(both, "both", transport="memory").summary
    assert (summary["status"], summary["yard"]["roll_ins"]) == ("completed", 23)
    assert (tmp_path / "both/yard/plan.csv").is_file() and yard("check", "both")[0] == 0


@pytest.mark.trial
def test_every_message_crosses_the_server_within_a_stanza_and_changes_nothing(
    cases, tmp_path, monkeypatch
):
    longest = [(f"W{n}", "long", -n) for n in range(2000)]
    deep = cases / "yard/deep.csv"
    with Prosody(tmp_path / "server", "localhost", registration=True) as prosody:
        monkeypatch.setenv("SSL_CERT_FILE", str(prosody.folder / "authority.pem"))
        sent = 0
        for wagons, keys in (deep, {"tracks": 5, "capacity": "min"}), (longest, {"method": "dpop"}):
            wired = railagents.plan_yard(wagons, **keys, server=f"localhost:{prosody.port}")
            alone = railagents.plan_yard(wagons, **keys, transport="memory")
            assert wired.summary["optimal"], wired.summary["error"]
            assert (wired.summary, wired.plan) == (alone.summary, alone.plan)
            assert len(wired.plan) == wired.summary["wagons"]
            sent += wired.summary["messages"]
        assert prosody.envelopes().total() == sent
        assert max(int(size) for *_, size in prosody.routed()) < STANZA_BYTES


def test_a_plan_saved_on_a_mac_matches_its_wagon_list(yard, tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("wagon,train,group,bits\nVaga\u0303o\u00a01,Sa\u0303o Paulo,1,1\n", "utf-8")
    assert yard("check", plan, plan)[0] == 0


def test_a_typed_plan_may_list_its_tracks_with_commas(yard, tmp_path):
    (tmp_path / "plan.csv").write_text("Wagon;Train;Group;Tracks\nA;north;2;1, 2\nB;north;1;1\n")
    status, out, _ = yard("check", "plan.csv", "--json")
    assert (status, json.loads(out)["loads"]) == (0, [2, 1])


@pytest.mark.parametrize(("count", "noted"), [(100, False), (102, True)])
def test_more_wagons_on_a_track_than_a_yard_holds_get_a_note(count, noted):
    wagons = [{"wagon": f"W{n}", "train": "T", "group": 1} for n in range(count)]
    notes = railagents.run({"yard": {"wagons": wagons}}, transport="memory").summary["notes"]
    assert any(f"puts {count} wagons on one track" in note for note in notes) == noted
