"""What a feed says of its trains beyond their times: links, portions, doubts and slips."""

import pytest

from railagents import load
from tests.feeds import DAY, METRO, Feed, imported, in_a_row, stop
from tests.railagents.readers.loaded import CONSIST
from tests.railagents.readers.timetables.test_gtfs import gaps_m, own_line

FORK = in_a_row("ABJ", 10) | {"C": (30, 5), "D": (30, -5), "X": (-8, 5), "Y": (-8, -5)}


@pytest.fixture
def case(cases, tmp_path):
    return lambda name, *words: imported(
        tmp_path, cases / "feeds" / name, "--date", "2026-03-11", *words
    )


def forms(scenario):
    return {train.name: train.forms for train in scenario.trains if train.forms}


def ways(scenario):
    return {x.name: "".join(call.station for call in x.calls) for x in scenario.trains}


def limits(scenario):
    return {step.kmh for line in scenario.lines for step in line.speed_limits}


def noted(scenario, words):
    return any(words in note for note in scenario.notes)


def test_one_bad_time_raises_no_limit(case):
    scenario = case("one-bad-time")
    assert max(limits(scenario)) == 80
    assert noted(scenario, '"t19" has 2 min from "A" at 10:10 to "B" (others 6)')


@pytest.mark.parametrize(
    ("odd", "is_slip"),
    [
        ("A 9:00, B 9:09, C 9:12", True),
        ("A 9:03, B 9:06, C 9:12", True),
        ("C 9:00, B 9:06, A 9:09", True),
        ("A 9:00, B 9:04, C 9:08", False),
        ("A 9:00, C 9:06", False),
    ],
)
def test_a_slip_is_told_from_a_fast_train(tmp_path, odd, is_slip):
    feed = Feed(**in_a_row("ABC", 6))
    for n in range(4):
        feed.trip(f"t{n}", f"A 7:{n}0, B 7:{n}6, C 7:{n + 1}2")
    usual = limits(feed.imported(tmp_path))
    scenario = feed.trip("odd", odd).imported(tmp_path)
    assert (limits(scenario) == usual) == noted(scenario, 'missed: "odd" has') == is_slip
    assert noted(scenario, 'check their times: "odd" has 6 min') == (odd == "A 9:00, C 9:06")


@pytest.mark.parametrize(("due", "helps"), [("7:07", False), ("7:08", True)])
def test_too_short_a_time_is_named_and_adds_power_only_if_that_helps(tmp_path, due, helps):
    feed = Feed(**in_a_row("ABC", 6)).trip("odd", f"A 7:00, B 7:06, C {due}")
    scenario = feed.imported(tmp_path)
    assert noted(scenario, 'so check them: "odd" has')
    assert noted(scenario, "and the train's power") == helps != noted(scenario, "5,120 kW")


@pytest.mark.parametrize(("due", "is_named"), [("10:12", True), ("9:30", False)])
def test_a_slip_in_the_hour_at_the_last_stop_is_named(tmp_path, due, is_named):
    feed = Feed(**in_a_row("ABC", 6)).trip("usual", "A 7:00, B 7:06, C 7:12")
    scenario = feed.trip("odd", f"A 9:00, B 9:06, C {due}").imported(tmp_path)
    assert noted(scenario, 'check their hours: "odd" has') == is_named


def test_each_lap_of_a_ring_forms_the_next(case):
    scenario = case("ring")
    assert forms(scenario) == {"lap-1": "lap-2", "lap-2": "lap-3", "lap-3": "lap-4"}
    assert len(scenario.network.stations["A"]) == 1


def test_a_block_with_frequencies_has_as_many_trains_as_its_headway_needs(tmp_path):
    feed = Feed(METRO, **in_a_row("AB", 6))
    for name, calls in (("out", "A 7:00, B 7:08"), ("back", "B 7:00, A 7:08")):
        feed.trip(name, calls, block_id="x")
        feed.add("frequencies", trip_id=name, start_time="7:00", end_time="7:20", headway_secs=300)
    assert forms(feed.imported(tmp_path)) == {
        f"{one}-{n}": f"{other}-{n + 2}"
        for one, other in (("out", "back"), ("back", "out"))
        for n in (1, 2)
    }


def test_linked_trips_are_one_train(case):
    scenario = case("linked-trips")
    assert (forms(scenario), len(scenario.lines)) == ({"in": "toC"}, 1)


@pytest.mark.parametrize(("kind", "formed"), [(4, "toD"), ("5.0", "toD"), (2, "toC")])
def test_a_link_overrides_a_block(tmp_path, kind, formed):
    feed = Feed(**FORK).trip("in", "B 7:00, J 7:08", block_id="x")
    feed.trip("toC", "J 7:12, C 7:20", block_id="x").trip("toD", "J 7:16, D 7:24")
    feed.add("transfers", from_trip_id="in", to_trip_id="toD", transfer_type=kind)
    assert forms(feed.imported(tmp_path)) == {"in": formed}


def test_of_linked_portions_the_last_to_come_forms_the_train(tmp_path):
    feed = Feed(**FORK).trip("c", "C 7:00, J 7:08").trip("d", "D 7:04, J 7:12")
    for name in "cd":
        feed.add("transfers", from_trip_id=name, to_trip_id="on", transfer_type=4)
    scenario = feed.trip("on", "J 7:16, B 7:24").imported(tmp_path)
    assert forms(scenario) == {"d": "on"}
    assert noted(scenario, "The other portions appear or vanish there: 1")


def test_portions_are_one_train_as_far_as_they_share_the_way(case):
    scenario = case("portions")
    assert ways(scenario) == {"toC": "ABJC", "toD": "JD"}
    assert noted(scenario, '"toD" with "toC" from "A" to "J"')
    assert not any(track.beside for track in scenario.network.tracks.values())
    assert ways(case("portions", "--no-portions")) == {"toC": "ABJC", "toD": "ABJD"}


@pytest.mark.parametrize(
    ("other", "left"),
    [
        ("Y 6:50, A 7:00, B 7:08, J 7:16 7:20, D 7:28", {"u": "YABJD"}),
        ("Y 6:50, A 7:00, B 7:08, J 7:16 7:18, C 7:26", {"u": "YA"}),
        ("A 7:00, B 7:08", {"u": "AB"}),
        ("B 7:08, J 7:16 7:18, C 7:26", {}),
        ("Y 6:50, A 7:00, B 7:08, J 7:20", {"u": "YABJ"}),
    ],
)
def test_portions_may_join_and_divide_but_few_equal_runs_are_chance(tmp_path, other, left):
    feed = Feed(**FORK).trip("t", "X 6:52, A 7:00, B 7:08, J 7:16 7:18, C 7:26").trip("u", other)
    assert ways(feed.imported(tmp_path)) == {"t": "XABJC", **left}


def test_a_portion_that_is_coupled_only_midway_is_two_trains(tmp_path):
    feed = Feed(**in_a_row("ABCDEFG", 5), X=(0, 4), Y=(30, 4))
    shared = "B 7:05, C 7:10, D 7:15, E 7:20, F 7:25"
    feed.trip("t", f"A 7:00, {shared}, G 7:30").trip("u", f"X 6:58, {shared}, Y 7:32")
    assert ways(feed.imported(tmp_path)) == {"t": "ABCDEFG", "u": "XB", "u'": "FY"}


def test_a_coupled_train_takes_over_the_block_of_its_portion(tmp_path):
    feed = Feed(**FORK).trip("c", "C 7:00, J 7:10, B 7:18, A 7:26")
    feed.trip("d", "D 7:00, J 7:10, B 7:18, A 7:26", block_id="x")
    feed.trip("back", "A 7:40, B 7:48", block_id="x")
    assert forms(feed.imported(tmp_path)) == {"c": "back"}


def test_names_that_look_alike_are_two_stations(case):
    calls = [call.station for call in case("namesakes").trains[0].calls]
    assert calls == ["St. Johann", "Beta", "St Johann", "Delta"]


def test_approximate_times_neither_hold_a_train_nor_set_a_limit(case):
    scenario = case("timepoints")
    assert [call.depart_s for call in scenario.trains[0].calls] == [25_200, None, None, None]
    assert limits(scenario) == {40}


def test_a_unit_that_is_in_doubt_is_noted_and_can_be_given(case):
    scenario = case("winding")
    assert sum(gaps_m(scenario)) == pytest.approx(16_011, abs=2)
    assert noted(scenario, "in doubt: in mi, as it is read, trips are 1.60 times")
    scenario = case("winding", "--distance-unit", "km")
    assert (sum(gaps_m(scenario)), noted(scenario, "in doubt")) == (9949, False)


def test_a_winding_trip_is_in_the_unit_of_the_feeds_others(tmp_path):
    feed = Feed(**in_a_row("ABC", 5))
    for name, calls in (("t", "A 7:00, B 7:09"), ("u", "B 7:00, A 7:09"), ("w", "B 8:00, C 8:09")):
        feed.trip(name, calls)
    for row, miles in zip(feed.files["stop_times"], (0, 3.3, 0, 3.3, 0, 5.5), strict=True):
        row["shape_dist_traveled"] = miles
    lengths_m = sorted(line.length_m for line in feed.imported(tmp_path).lines)
    assert lengths_m[1] - lengths_m[0] == pytest.approx(2.2 * 1609.344, abs=2)


def shuttles():
    feed = Feed(**in_a_row("AB", 5))
    for n in range(3):
        feed.trip(f"out{n}", f"A 7:{n}0, B 7:{n}5").trip(f"back{n}", f"B 7:{n}9, A 7:{n + 1}4")
    return feed


def test_turn_backs_are_offered_and_inferred(tmp_path):
    scenario = shuttles().imported(tmp_path)
    assert (forms(scenario), noted(scenario, "To infer 4 turn-backs")) == ({}, True)
    scenario = shuttles().imported(tmp_path, "--turn-back-s", "120")
    assert forms(scenario) == {"out0": "back0", "out1": "back1", "out2": "back2", "back0": "out2"}
    scenario = shuttles().imported(tmp_path, "--turn-back-min", "5")
    assert forms(scenario) == {"out0": "back1", "out1": "back2", "back0": "out2"}
    assert scenario.trains[0].turn_s == 300


def test_turn_backs_are_inferred_on_ones_own_line(tmp_path):
    trains = {"file": shuttles().saved(tmp_path), "date": DAY, "consist": "c", "turn_back_min": 5}
    scenario = load({"line": own_line("A", "B"), "consists": {"c": CONSIST}, "trains": trains})
    assert forms(scenario) == {"out0": "back1", "out1": "back2", "back0": "out2"}


def test_inferred_turn_backs_leave_blocks_alone_and_prefer_their_own_service(tmp_path):
    feed = Feed(**in_a_row("AB", 5))
    feed.trip("1", "B 6:00, A 6:05", block_id="x").trip("2", "A 6:50, B 6:55", block_id="x")
    feed.trip("r", "A 7:00, B 7:05").trip("s", "A 7:04, B 7:09", route="S")
    feed.trip("s back", "B 7:14, A 7:19", route="S").trip("q back", "B 7:18, A 7:23", route="Q")
    feed.trip("late", "B 7:22, A 7:27")
    scenario = feed.imported(tmp_path, "--turn-back-s", "120")
    assert forms(scenario) == {"1": "2", "s": "s back", "r": "late"}


def test_what_is_not_modelled_is_noted(tmp_path):
    feed = Feed(**in_a_row("ABC", 5)).trip("t", "A 7:00, B 7:05, C 7:10")
    before = set(feed.imported(tmp_path).notes)
    feed.files["stop_times"][1] |= {"pickup_type": 3, "continuous_drop_off": 0}
    feed.files["stops"][0]["platform_code"] = "1"
    feed.files["stops"].append(stop("B", "Elsewhere", 9, 9))
    feed.add("transfers", from_stop_id="B", to_stop_id="B", transfer_type=1)
    feed.add("transfers", from_stop_id="bus stop", to_stop_id="B", transfer_type=1)
    feed.add("feed_info", feed_start_date=20260401, feed_end_date=20261231)
    for first in ("7:00", "7:15"):
        feed.add("frequencies", trip_id="t", start_time=first, end_time="7:20", headway_secs=600)
    notes = "\n".join(set(feed.imported(tmp_path).notes) - before)
    for words in (
        "1 call that it has on request",
        "after 1 call they may anywhere",
        "platform_code",
        "row 5 is not read",
        "1 timed transfer",
        "feed_info.txt",
        "frequencies.txt overlap",
    ):
        assert words in notes


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"from_trip_id": "t", "transfer_type": 4}, "rows of transfers.txt are NOT READ"),
        ({"from_trip_id": "t", "to_trip_id": "t"}, "transfers.txt: row 1: has no column transfer_"),
    ],
)
def test_a_link_that_cannot_be_read_is_noted(tmp_path, row, words):
    feed = Feed(**in_a_row("AB", 5)).trip("t", "A 7:00, B 7:05")
    feed.add("transfers", **row)
    assert noted(feed.imported(tmp_path), words)
