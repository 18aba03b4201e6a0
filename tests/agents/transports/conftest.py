import asyncio
from dataclasses import replace

import pytest

from railagents.running.launch.certificates import issue
from railagents.running.launch.children import dismiss
from railagents.running.launch.embedded import UNSTARTED, EmbeddedServer
from tests.agents.transports.plays import ODD_NAMES, Play


@pytest.fixture(scope="session")
def embedded_for_all():
    """It makes no accounts once it runs, so it starts with one for each name that a play uses."""
    everybody = Play(dict.fromkeys(["a", "b", "plain", "absent", "guest", *ODD_NAMES]))
    server = EmbeddedServer(everybody.settings(UNSTARTED), issue(UNSTARTED.domain))
    try:
        asyncio.run(server.come_up())
        yield server.settings
    finally:
        asyncio.run(dismiss([server.process]))


@pytest.fixture
def on_embedded(embedded_for_all):
    """Gives a play's settings, as `Play.registered` does for Prosody."""
    return lambda play: replace(
        embedded_for_all.playing(*play.cast),
        cast=play.cast,
        external=play.external,
        deadlines=play.deadlines,
    )
