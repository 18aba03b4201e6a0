"""A run over XMPP that one command starts and ends: its server, its processes and its agents."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import replace

from agents.monitor import Monitor
from agents.role import Society
from agents.transports.hosting import Hooks, Post
from railagents.running.launch.embedded import UNSTARTED, embedded_server
from railagents.running.launch.invitation import Invitation
from railagents.running.launch.partial_run import builder_around
from railagents.running.launch.processes import agent_processes
from railagents.running.launch.resource_limits import allow_connections
from railagents.running.launch.server_address import external_agents, fresh_settings, settings_on
from railagents.scenario.model import Scenario

_WATCH_S = 0.1


async def host_whole_run(
    scenario: Scenario,
    society: Society,
    monitor: Monitor,
    hooks: Hooks,
    processes: bool,
    address: str | None,
) -> None:
    allow_connections(len(society.cast))
    async with AsyncExitStack() as stack:
        server = children = invitation = None
        if address is not None:
            from agents.transports.xmpp.login import registered

            settings = await stack.enter_async_context(registered(settings_on(address, scenario)))
        elif external_agents(scenario):
            invitation = Invitation(scenario)
            server = await stack.enter_async_context(
                embedded_server(invitation.settings, invitation.certificates)
            )
            ours = {name: server.settings.passwords[name] for name in society.builders}
            settings = replace(server.settings, passwords=ours)
        else:
            server = await stack.enter_async_context(
                embedded_server(fresh_settings(UNSTARTED, scenario))
            )
            settings = server.settings
        if processes:
            children = await stack.enter_async_context(agent_processes(scenario, settings))
            settings = children.monitors_settings

        def attach(post: Post) -> None:
            hooks.attach(post)
            # All but our trains are connected by now, so a guest's first request is received.
            if invitation:
                invitation.send(settings.server.port)

        from agents.transports.xmpp.hosting import host

        build = builder_around(society, monitor)
        pipes = children.pipes if children else None
        hosting = asyncio.ensure_future(
            host(build, replace(hooks, attach=attach), settings, pipes=pipes)
        )
        try:
            while not (await asyncio.wait([hosting], timeout=_WATCH_S))[0]:
                if server:
                    server.require_alive()
                if children and not monitor.finish:
                    await children.revive()
            hosting.result()
        finally:
            hosting.cancel()
            await asyncio.gather(hosting, return_exceptions=True)
