import pytest

import railagents
from railagents.studies.race import excess
from railagents.studies.sites import Sites
from railagents.studies.traffic import spread
from tests.railagents.studies.railways import disturbed, single_track
from tests.railway import freight, line, play, scenario, train


def sites(source, length_m=400, about=6):
    return Sites(railagents.load(source), length_m, None).first(about)


def meeting(railway, consist="short", **keys):
    back = train("down", consist, from_m=railway["length_m"], to_m=0)
    return scenario(railway, train("up", consist), back, **keys)


with_the_gap = pytest.mark.xdist_group("gap")


@pytest.fixture(scope="module")
def gap(tmp_path_factory):
    source = single_track(count=2, disturbances={"departure_s": 200}, dispatch="stop-and-wait")
    folder = tmp_path_factory.mktemp("gap")
    return source, railagents.study_loops(source, 1000, folder, seeds=7, sites=3, jobs=1)


@pytest.mark.trial
@with_the_gap
def test_the_best_site_halves_the_long_gap_and_its_scenario_saves_what_is_said(gap):
    source, study = gap
    summary = study.summary
    best, saved_s = summary["sites"][0], [site["delay_saved_s"] for site in summary["sites"]]
    assert 3000 < (best["from_m"] + best["to_m"]) / 2 < 6000
    assert saved_s == sorted(saved_s, reverse=True)
    assert best["seeds"] == 7

    assert 100 * saved_s[0] / summary["delay_s"] < 0.8 * best["delay_saved_percent"]

    def delay_s(of):
        runs = (play(of, f"seed={seed}").summary for seed in range(7))
        return sum(each["delay_s"] for run in runs for each in run["trains"]) / 7

    built = study.folder / "best.yaml"
    assert saved_s[0] == pytest.approx(delay_s(source) - delay_s(built), abs=0.01)


@pytest.mark.trial
@with_the_gap
def test_a_site_is_named_in_the_answer_unless_its_rows_show_that_it_is_worse(gap):
    _, study = gap

    def delays_s(site):
        return [row["delay_s"] for row in study.runs if row["from_m"] == site["from_m"]]

    best = study.summary["sites"][0]
    for site, row in zip(study.summary["sites"], study.table[1:], strict=True):
        worse = excess(delays_s(site), delays_s(best)).surely_positive
        assert site["as_good_as_best"] == (row[0] in study.summary["answer"]) == (not worse)
        assert worse or site["seeds"] == 7


def test_one_seed_rules_out_no_site_and_all_are_named():
    study = railagents.study_loops(disturbed(), 1000, seeds=1, sites=3, jobs=1)
    assert len(study.table) > 5
    assert all(row[0] in study.summary["answer"] and row[-1] == "no" for row in study.table[1:])
    assert not study.summary["clear"]


@pytest.mark.trial
def test_several_loops_are_chosen_in_turn():
    source = single_track(loops=(), count=2, dispatch="stop-and-wait")
    study = railagents.study_loops(source, 1500, count=2, seeds=2, sites=3, jobs=1)
    first, second = study.summary["chosen"]
    assert [x.from_m for x in study.best.line.loops] == [first["from_m"], second["from_m"]]
    assert study.summary["spread_s"] == 600
    assert len({row["delay_s"] for row in study.runs if row["kind"] == "none"}) == 4


def test_a_loop_that_no_train_needs_is_not_recommended():
    study = railagents.study_loops(scenario(line(3000), train("a", "emu")), 900, seeds=2, jobs=1)
    assert study.summary["answer"].startswith("None of")
    assert study.best is None


def test_a_formed_train_is_spread_with_its_former():
    source = scenario(line(), train("a", forms="b"), train("b", depart_s=900, to_m=0), train("c"))
    a, b, c = spread(railagents.load(source), 1, 600).trains
    assert b.depart_s - 900 == a.depart_s != c.depart_s


@pytest.mark.parametrize("percent", [1.2, -1.2])
def test_no_site_is_on_a_bank_where_a_train_cannot_restart(percent):
    def on_the_bank(consist):
        hill = line(12_000, gradients={0: 0, 5400: percent, 6600: 0})
        found = sites(meeting(hill, "x", consists={"x": consist}), 800)
        assert len(found) > 3
        return [x for x in found if x.from_m < 6400 and x.to_m > 5600]

    assert on_the_bank(freight(1, 10))
    assert not on_the_bank(freight(1, 36, load_t=100))


def test_only_a_loop_that_is_too_short_is_lengthened_and_toward_where_there_is_room():
    source = meeting(line(loops=[(3000, 3200), (3300, 3700)]))
    (longer,) = (site for site in sites(source) if site.kind == "extend")
    assert (longer.loop, longer.from_m, longer.to_m) == ("loop-1", 2800, 3200)


def test_on_a_network_the_sites_are_on_the_single_track_and_at_its_station():
    double = [{"name": "east", "way": "ascending"}]
    double += [{"name": "west", "way": "descending", "to_m": 3800, "end": "east"}]
    trunk = line(4000, name="trunk", tracks=double, stations=[{"name": "City", "at_m": 200}])
    tracks = [
        {"name": "single", "start": {"track": "east", "at_m": 4000}},
        {"name": "stub", "from_m": 900, "to_m": 1000, "start": "single", "end": "single"},
    ]
    halts = [{"name": "Halt", "at_m": 3700}, {"name": "End", "at_m": 6000}]
    branch = line(6000, name="branch", tracks=tracks, stations=halts)
    trains = (
        train(a, "emu", to=b, stops="all") | {"from": a}
        for a, b in (("City", "End"), ("End", "City"))
    )
    source = scenario(None, *trains, lines=[trunk, branch])
    survey = Sites(railagents.load(source), 400, None)
    found = survey.first(3)
    assert {site.line for site in found} == {"branch"}
    for site in (x for x in found if x.station or x.loop):
        built = survey.built(site)
        loop = built.network.tracks[site.loop or "New loop 1"]
        assert (loop.beside, loop.to_m - loop.from_m) == ("single", 400)
        assert play(built).summary["status"] == "completed"
    assert {x.station or x.loop for x in found} >= {"Halt", "stub"}


@pytest.mark.parametrize(
    ("length_m", "message"),
    [(100, "the shortest needs 120 m"), (8000, "no site"), (float("nan"), "must be a number")],
)
def test_a_length_that_is_of_no_use_is_refused(length_m, message):
    with pytest.raises(railagents.InputError, match=message):
        railagents.study_loops(single_track(), length_m)


def test_two_neighbours_share_the_site_between_them():
    survey = Sites(railagents.load(meeting(line(15_800))), 900, None)
    one, other, _ = survey.first(3)
    assert len({*survey.around(one), *survey.around(other)}) == 3
