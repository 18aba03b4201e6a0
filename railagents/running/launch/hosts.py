"""Puts a run's agents where they are to live: in memory, or on an XMPP server."""

from agents.monitor import Monitor
from agents.role import MONITOR, Society
from agents.transports import memory
from agents.transports.hosting import Hooks
from railagents.errors import InputError
from railagents.running.launch.invitation import guests_folder
from railagents.running.launch.resource_limits import require_memory
from railagents.running.launch.server_address import described, external_agents, settings_on
from railagents.running.society import society
from railagents.scenario.model import Scenario


def check(
    scenario: Scenario, transport: str = "xmpp", server: str | None = None, processes: bool = False
) -> None:
    """Raise the InputError that `host` would, before anything is started or overwritten."""

    if processes:
        require_memory(len(society(scenario).builders))
    if server is not None and transport == "xmpp":
        settings_on(server, scenario)
    elif transport == "memory" and (outside := external_agents(scenario)):
        raise InputError(
            f"{scenario.name}: {described(scenario, outside[0])} is external, so the run needs a "
            "server that its program can reach: use the xmpp transport"
        )
    elif external_agents(scenario):
        guests_folder()


async def host(
    scenario: Scenario,
    agents: Society,
    monitor: Monitor,
    hooks: Hooks,
    *,
    transport: str = "xmpp",
    processes: bool = False,
    server: str | None = None,
) -> None:
    """Host a whole run, with the monitor in this process. Failures raise TransportError."""
    check(scenario, transport, server, processes)
    if transport == "memory":
        roles = [monitor if name == MONITOR else agents.build(name) for name in agents.cast]
        await memory.host(roles, hooks)
    else:
        # Imported here so that a run in memory goes without SPADE.
        from railagents.running.launch.whole_run import host_whole_run

        await host_whole_run(scenario, agents, monitor, hooks, processes, server)
