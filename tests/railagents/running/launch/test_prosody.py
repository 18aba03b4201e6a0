"""The Prosody that `railagents accounts --one-run` configures."""

import asyncio

from agents.transports.xmpp.login import Logins
from railagents.running.launch import prosody as configuration
from tests.agents.transports.plays import Play, until
from tests.servers import Prosody


async def test_it_waits_for_an_agent_that_means_to_come_back_and_stops_after_the_last(tmp_path):
    server = Prosody(tmp_path, "localhost", changes=[('"ping"', '"ping", "closing_time"')])
    hasty = configuration._CLOSING_TIME.replace("and 5 or", "and 0.01 or")
    (tmp_path / "mod_closing_time.lua").write_text(hasty)
    with server:
        logins = Logins(Play({"a": None}).registered(server))
        await (await logins.log_in("a")).leave(for_good=False)
        await until(lambda: server.connected()[-1] == [])
        await asyncio.sleep(0.3)
        await (await logins.log_in("a")).leave()
        await until(lambda: server.process.poll() == 0)
