"""Railways that run in a moment."""

from tests.railway import line, scenario, train


def single_track(length_m=9000, loops=((1300, 1700), (7300, 7700)), count=3, **keys):
    """A train every ten minutes each way, and a long gap between the loops."""
    repeat = {"every_s": 600, "count": count}
    return scenario(
        line(length_m, 72, loops=loops),
        train("up", "emu", repeat=repeat),
        train("down", "emu", from_m=length_m, to_m=0, repeat=repeat),
        **{"signalling": {"mode": "fixed-block", "block_m": 1500}, **keys},
    )


def disturbed():
    return single_track(count=2, disturbances={"departure_s": 120}, dispatch="stop-and-wait")


def own_driver(folder, kmh):
    """Writes a driver that takes its speed from a second module, and gives a scenario with it."""
    (folder / "own_pace.py").write_text(f"KMH = {kmh}\n")
    if not (folder / "own_driver.py").exists():
        (folder / "own_driver.py").write_text(
            "from own_pace import KMH\n"
            "from railagents import Driver, Order\n"
            "class Steady(Driver):\n"
            "    def order(self, cab):\n"
            "        return Order(notch=8, max_ms=KMH / 3.6)\n"
        )
    return scenario(line(3000, 90), train("a", "emu", driver="own_driver:Steady"))


def pace_kmh(study):
    """To the nearest 12, which leaves out the start and the stop."""
    assert study.summary["error"] is None
    (row,) = study.runs
    return 12 * round(3000 / row["finish_s"] * 3.6 / 12)
