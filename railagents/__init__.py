"""A railway simulated as agents that speak FIPA-ACL over XMPP.

The names in `__all__` are the public API. They are imported on first use, because some of them
bring SPADE or numba with them.
"""

import importlib
from typing import TYPE_CHECKING, Any

from railagents import started  # noqa: F401 (it notes the time)

if TYPE_CHECKING:
    from agents.dispatcher.plugin import Dispatcher
    from agents.train.driver import Driver, Order
    from railagents.errors import InputError
    from railagents.results.run_folder import Run, read_run
    from railagents.running.drive import drive
    from railagents.running.plan_yard import plan_yard
    from railagents.running.simulation import run, run_async
    from railagents.scenario.loading import load
    from railagents.scenario.model import Scenario
    from railagents.studies.capacity import study_capacity
    from railagents.studies.conflicts import conflicts
    from railagents.studies.loops import study_loops
    from railagents.studies.path import study_path
    from railagents.studies.study import Study
    from railagents.studies.sweep import study_sweep

_HOMES = {
    "conflicts": "railagents.studies.conflicts",
    "drive": "railagents.running.drive",
    "InputError": "railagents.errors",
    "Run": "railagents.results.run_folder",
    "Scenario": "railagents.scenario.model",
    "load": "railagents.scenario.loading",
    "plan_yard": "railagents.running.plan_yard",
    "read_run": "railagents.results.run_folder",
    "run": "railagents.running.simulation",
    "run_async": "railagents.running.simulation",
    "Study": "railagents.studies.study",
    "study_capacity": "railagents.studies.capacity",
    "study_loops": "railagents.studies.loops",
    "study_path": "railagents.studies.path",
    "study_sweep": "railagents.studies.sweep",
}

__all__ = [
    "Dispatcher",
    "Driver",
    "InputError",
    "Order",
    "Run",
    "Scenario",
    "Study",
    "conflicts",
    "drive",
    "load",
    "plan_yard",
    "read_run",
    "run",
    "run_async",
    "study_capacity",
    "study_loops",
    "study_path",
    "study_sweep",
]


def __getattr__(name: str) -> Any:
    if name in ("Driver", "Order"):
        from agents.train import driver

        return getattr(driver, name)
    if name == "Dispatcher":
        from agents.dispatcher import plugin

        return plugin.Dispatcher
    if name not in _HOMES:
        raise AttributeError(f"module 'railagents' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
