"""Small railways for tests, and ways to look at their runs."""

import asyncio

import numpy as np
import psutil

import railagents
from agents.transports import memory
from railagents.running.simulation import conduct


def freight(locomotives=1, wagons=14, load_t=60, **keys):
    """20 m a vehicle: the default is 300 m long."""
    return {
        "locomotives": [{"model": "C30", "count": locomotives}],
        "wagons": [{"count": wagons, "tare_t": 20, "load_t": load_t}],
        **keys,
    }


def metro(length_m=100, accel_ms2=1.0, brake_ms2=1.0):
    return {"kinematic": {"length_m": length_m, "accel_ms2": accel_ms2, "brake_ms2": brake_ms2}}


CONSISTS = {"short": freight(), "long": freight(3, 57), "emu": metro()}


def line(length_m=10_000, limits=60, gradients=None, loops=(), **keys):
    """Limits and gradients go by position; a loop is (from_m, to_m)."""
    limits = limits if isinstance(limits, dict) else {0: limits}
    return {
        "length_m": length_m,
        "speed_limits": [{"from_m": at, "kmh": kmh} for at, kmh in limits.items()],
        "gradients": [{"from_m": at, "percent": p} for at, p in (gradients or {0: 0}).items()],
        "loops": [
            {"name": f"loop-{number}", "from_m": near, "to_m": far, "kmh": 25}
            for number, (near, far) in enumerate(loops, 1)
        ],
        **keys,
    }


def train(name, consist="short", **keys):
    return {"name": name, "consist": consist, **keys}


def zones(*boundaries_m):
    return [{"name": f"zone-{n}", "from_m": at} for n, at in enumerate((0, *boundaries_m), 1)]


def scenario(line, *trains, consists=None, **keys):
    consists = CONSISTS | (consists or {})
    return {"format": 1, "line": line, "consists": consists, "trains": list(trains), **keys}


def play(source, *overrides, shuffle=None, heard=None):
    """Run in memory. `heard` is a list that takes every message."""

    async def host(society, monitor, hooks):
        others = [society.build(name) for name in society.builders if name != monitor.name]
        await memory.host([monitor, *others], hooks, shuffle)

    listener = None if heard is None else heard.append
    return asyncio.run(conduct(railagents.load(source, overrides), None, host, listener))


def sound(source, *overrides, **keys):
    """Run in memory, and require that all trains arrive with a clean audit."""
    run = play(source, *overrides, **keys)
    assert run.summary["status"] == "completed", run.summary["error"]
    assert run.summary["violations"] == []
    assert {each["status"] for each in run.summary["trains"]} == {"arrived"}
    return run


def as_in_memory(source, folder, **hosting):
    """Run over XMPP, and require the results of memory, a whole log and no process left."""
    before = psutil.Process().children()
    run = railagents.run(source, folder / "xmpp", **hosting)
    assert run.summary["status"] == "completed", run.summary["error"]
    assert run.summary == railagents.run(source, folder / "memory", transport="memory").summary
    ours, theirs = (folder / each / "trajectories.csv" for each in ("xmpp", "memory"))
    assert ours.read_bytes() == theirs.read_bytes()
    log = (folder / "xmpp/messages.jsonl").read_text().splitlines()
    assert len(log) == run.summary["messages"]
    assert psutil.Process().children() == before
    return run


def figures(run, name):
    return next(each for each in run.summary["trains"] if each["name"] == name)


def at(run, name, time_s, column="position_m"):
    trajectory = run.trajectories[name]
    return float(np.interp(time_s, trajectory.time_s, getattr(trajectory, column)))


def between(run, name, from_m, to_m, column="speed_kmh"):
    trajectory = run.trajectories[name]
    within = (from_m <= trajectory.position_m) & (trajectory.position_m <= to_m)
    return getattr(trajectory, column)[within]


def same_trajectories(one, other):
    return one.trajectories.keys() == other.trajectories.keys() and all(
        np.array_equal(column, getattr(other.trajectories[name], key))
        for name, trajectory in one.trajectories.items()
        for key, column in vars(trajectory).items()
    )
