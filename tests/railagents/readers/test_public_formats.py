import pytest

from physics.units import KMH, G
from railagents import run
from tests.railagents.readers.loaded import (
    SAMPLES,
    consist_in,
    line_in,
    naming,
    profile,
    refusal,
    saved,
    steps,
)

TRACK, TRAIN = SAMPLES / "ttobench-track.json", SAMPLES / "ttobench-train.json"
PATH, STOCK = SAMPLES / "running-path.yaml", SAMPLES / "rolling-stock.yaml"


def test_a_ttobench_track_is_converted_from_its_own_units():
    line = line_in(TRACK)
    assert profile(line)[:3] == (3000, [(0, 72), (2000, 36)], [(500, -0.7)])
    assert steps(line.stations) == [("stop-1", 0), ("stop-2", 1200), ("stop-3", 3000)]


def test_transition_curves_turn_the_train_through_the_same_angle():
    # A clothoid into a 500 m curve, the curve, and a reverse curve through straight.
    angle = 100 / 500 / 2 + 200 / 500 + 200 / 500 / 2
    assert line_in(TRACK).build().curvatures.integral(3000.0) == pytest.approx(angle)


def test_tunnels_are_said_not_to_be_modelled():
    assert naming(line={"file": TRACK}).notes == ('ttobench-track.json: not modelled: "tunnels"',)


def test_a_ttobench_train_is_converted_from_its_own_units():
    train = consist_in(TRAIN).build()
    assert train.inertia_kg == pytest.approx(216_000)
    assert train.max_ms == pytest.approx(35)
    assert train.units[0].electric_w == 2e6
    assert train.brakes.regenerative_n == 120_000
    assert train.resistance_n(100 * KMH) == pytest.approx(3000 + 1000 + 10_000)


def test_a_key_beside_a_train_file_changes_only_that_figure():
    train = consist_in(TRAIN, electric={"length_m": 80}).electric
    assert (train.length_m, train.mass_t) == (80, 200)


def test_a_running_path_keeps_a_value_until_it_is_given_again():
    assert profile(line_in(PATH)) == (3000, [(0, 80), (1000, 60)], [(0, 0.4), (1500, -0.2)], [])


def test_a_path_with_descending_positions_is_run_in_its_own_order():
    assert profile(line_in(PATH, id="down")) == (4000, [(0, 100), (1000, 50)], [(0, 0.1)], [])


def test_the_choice_among_several_paths_is_said_or_refused():
    assert 'the first, "up", is read' in naming(line={"file": PATH}).notes[0]
    assert 'Did you mean "down"?' in refusal(line_in, PATH, id="dwon")


def test_a_passenger_train_resists_by_the_formulas_of_its_vehicles():
    train = consist_in(STOCK).build()
    engine = 2.5 * 60 + 1.5 * 20 + 6 * 80 * 0.95**2
    coaches = 90 * (2 + 0.7 * 0.8 + 3 * 0.95**2)
    assert train.resistance_n(80 * KMH) == pytest.approx((engine + coaches) * G)
    assert train.inertia_kg == pytest.approx(170_000 * 1.07)
    assert train.brakes.planned_ms2 == 0.375


def test_two_engines_pull_together_at_the_speed_of_the_slowest_wagon():
    train = consist_in(STOCK, id="goods").tabulated
    assert steps(train.effort) == [(0, 400), (50, 320), (140, 120)]
    assert (train.max_kmh, train.brake_ms2) == (90, 0.225)


@pytest.mark.parametrize(
    ("read", "file", "old", "new", "message"),
    [
        (line_in, TRACK, '"m/s"', '"knots"', ':4: speed limits.units.velocity: the unit "knots"'),
        (line_in, TRACK, "[2, 10]", "[0, 10]", ":4: speed limits.values[1]: must be beyond"),
        (line_in, TRACK, "-7", "NaN", ":5: gradients.values[1][1]: must be a finite number"),
        (consist_in, TRAIN, "200000", "-200000", "mass_t: must be at least"),
        (consist_in, TRAIN, '"mass"', '"weight"', "mass: is missing"),
        (line_in, PATH, "1500", "900", ":7: paths[0].characteristic_sections[1]: positions must"),
        (
            consist_in,
            STOCK,
            "coach, coach]",
            "coach, couch]",
            ":4: trains[0]: no vehicle has the id",
        ),
        (consist_in, STOCK, "mass: 80", "mass: -80", ":10: vehicles[0].mass: must be more than 0"),
    ],
)
def test_a_fault_is_refused_with_its_place(read, file, old, new, message, tmp_path):
    assert message in refusal(read, saved(tmp_path, file.read_text().replace(old, new, 1)))


@pytest.mark.parametrize(
    ("read", "pattern"),
    [
        (line_in, "ttobench/tracks/*.json"),
        (line_in, "railtoolkit/paths/*.yaml"),
        (line_in, "railtoolkit/schema/running-path*.yaml"),
        (consist_in, "ttobench/trains/*.json"),
        (consist_in, "railtoolkit/trains/*.yaml"),
        (consist_in, "railtoolkit/schema/rolling-stock*.yaml"),
    ],
)
def test_every_public_file_loads(read, pattern, public):
    assert [read(file).build() for file in public.glob(pattern)]


@pytest.mark.parametrize(
    ("train", "path", "trainruns_s"),
    [
        ("freight", "const", 745.07),
        ("freight", "slope", 840.82),
        ("freight", "speed", 750.45),
        ("local", "const", 391.62),
        ("local", "slope", 395.52),
        ("local", "speed", 523.31),
    ],
)
def test_running_times_agree_with_trainruns(train, path, trainruns_s, public):
    scenario = naming(
        line={"file": public / f"railtoolkit/paths/{path}.yaml"},
        consist={"file": public / f"railtoolkit/trains/{train}.yaml"},
    )
    summary = run(scenario, transport="memory").summary
    assert summary["finish_s"] == pytest.approx(trainruns_s, rel=0.01)
