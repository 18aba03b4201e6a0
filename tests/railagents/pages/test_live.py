"""The live server and its clock, around real runs in memory."""

import asyncio
import contextlib
import json
import socket
from urllib.parse import urlsplit

import aiohttp
import pytest

import railagents
from agents.monitor import Monitor
from agents.record import LineRecord
from railagents.pages import live
from railagents.pages.access import listen
from railagents.pages.pacing import Pacer
from railagents.running.simulation import conduct, launcher
from tests.railagents.pages.railways import crossing
from tests.railway import line, same_trajectories, scenario, train

FLAT_OUT = 1_000_000


class Watched:
    """A live run, and a client of its page."""

    def __init__(self, source, speed):
        self.scenario, self._speed = railagents.load(source), speed
        self.heard = []

    async def __aenter__(self):
        serving = asyncio.Event()

        @contextlib.asynccontextmanager
        async def watcher(monitor, post):
            self.monitor = monitor
            async with live.serve(self.scenario, monitor, post, speed=self._speed) as self.url:
                serving.set()
                yield

        host = launcher(self.scenario, "memory", False, None)
        self.running = asyncio.create_task(
            conduct(self.scenario, None, host, self.heard.append, watcher)
        )
        await serving.wait()
        self.client = aiohttp.ClientSession(self.url)
        return self

    async def __aexit__(self, *_):
        await self.client.close()
        self.running.cancel()
        await asyncio.gather(self.running, return_exceptions=True)

    async def order(self, path, **headers):
        async with self.client.post(path, headers=headers) as answer:
            return await answer.json() if answer.ok else answer.status

    async def reaches(self, time_s):
        async with self.client.get("/events") as events:
            async for text in events.content:
                if text.strip() and json.loads(text[len("data:") :])["time_s"] >= time_s:
                    return

    async def ends_as_if_unwatched(self):
        run = await asyncio.wait_for(self.running, 120)
        assert run.summary["status"] == "completed"
        assert same_trajectories(run, await railagents.run_async(self.scenario, transport="memory"))


async def test_halted_agents_fall_silent_and_steps_take_them_on():
    async with Watched(crossing(), 1) as run:
        halted_s = (await run.order("/halt"))["time_s"]
        await run.order("/step?seconds=200")
        await run.reaches(halted_s + 200)
        await asyncio.sleep(0.2)
        said = len(run.heard)
        await asyncio.sleep(0.3)
        assert len(run.heard) == said
        polls_s = [each.time_s for each in run.heard if each.content.kind == "report-position"]
        assert halted_s + 80 <= max(polls_s) <= halted_s + 200
        await run.order(f"/speed?times={FLAT_OUT}")
        await run.order("/resume")
        await run.ends_as_if_unwatched()


async def test_the_clock_of_a_restarted_monitor_skips_what_had_been_watched():
    async with Watched(crossing(), 1) as run:
        await run.order("/halt")
        await run.order("/step?seconds=200")
        await run.reaches(200)
    monitor = run.monitor
    again = Monitor(monitor.name, monitor.cast, monitor.collectors)
    for message in run.heard:
        if message.content.kind == "pace":
            again.recall(message)
    departures_s = {train.name: train.depart_s for train in run.scenario.trains}
    pacer = Pacer(again.collector(LineRecord), departures_s, lambda _: None, speed=10)
    pacer.catch_up(again.recalled_s)
    assert 190 <= pacer.time_s <= 200


async def test_a_run_takes_at_least_the_time_that_its_speed_gives_it():
    async with Watched(crossing(), 1000) as run:
        began = asyncio.get_running_loop().time()
        finish_s = (await run.running).summary["finish_s"]
        assert asyncio.get_running_loop().time() - began > 0.9 * finish_s / 1000


@pytest.mark.parametrize("dispatch", ["stop-and-wait", "coordinated"])
async def test_pacing_changes_nothing_under_faults_and_on_an_empty_line(dispatch):
    source = crossing(radio={"delay_s": 3, "loss_percent": 20}) | {"dispatch": dispatch}
    source["trains"].append(train("late", "emu", depart_s=3000))
    source["events"] = [
        {"kind": "controller-down", "controller": "zone-1", "at_s": 2900, "for_s": 1500},
        {"kind": "breakdown", "train": "west", "at_s": 100, "for_s": 200},
    ]
    async with Watched(source, 5000) as run:
        for _ in range(5):
            for order in ("/halt", "/step", "/resume"):
                await run.order(order)
                await asyncio.sleep(0.02)
        await run.ends_as_if_unwatched()


@pytest.mark.trial
async def test_a_browser_that_reads_nothing_does_not_hold_the_run_up():
    """It is sent more than the sockets between them can hold."""
    trains = (train(f"t{n}", "emu", depart_s=300 * n) for n in range(20))
    async with Watched(scenario(line(250_000), *trains), FLAT_OUT) as run:
        with socket.socket() as stuck:
            stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stuck.connect(("127.0.0.1", urlsplit(run.url).port))
            stuck.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert (await asyncio.wait_for(run.running, 240)).summary["status"] == "completed"
            assert stuck.recv(12) == b"HTTP/1.1 200"


async def test_a_halted_run_goes_on_once_its_last_page_has_closed(monkeypatch):
    monkeypatch.setattr(live, "DESERTED_S", 0.1)
    async with Watched(crossing(), 1) as run:
        async with run.client.get("/events"):
            await run.order("/halt")
            await asyncio.sleep(0.3)
            assert (await run.order(f"/speed?times={FLAT_OUT}"))["halted"]
        await run.ends_as_if_unwatched()


async def test_only_the_runs_own_page_may_give_orders():
    async with Watched(crossing(), 1) as run:
        port = urlsplit(run.url).port
        for headers in (
            {"Origin": "http://example.test"},
            {"Origin": "null"},
            {"Origin": f"http://127.0.0.1:{port + 1}"},
            {"Sec-Fetch-Site": "cross-site"},
            {"Host": f"example.test:{port}", "Origin": f"http://example.test:{port}"},
        ):
            assert await run.order("/halt", **headers) == 403
        assert (await run.client.get("/halt")).status == 405
        assert not (await run.order("/speed?times=1"))["halted"]
        # As through a port that compose or ssh forwards.
        forwarded = {"Host": "localhost:8000", "Origin": "http://localhost:8000"}
        assert (await run.order("/halt", **forwarded))["halted"]


async def test_a_speed_that_makes_no_sense_is_refused():
    async with Watched(crossing(), 1) as run:
        for times in ("0", "-1", "nan", "inf", "fast", ""):
            assert await run.order(f"/speed?times={times}") == 400


@pytest.mark.parametrize("address", [None, ":0", "0", "127.0.0.1:0"])
def test_the_page_listens_on_loopback_unless_told_otherwise(address):
    with listen(address)[0] as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("address", ["localhost", "localhost:99999", "http://localhost:1", "[:1"])
def test_a_bad_address_is_bad_input(address):
    with pytest.raises(railagents.InputError, match="is not HOST:PORT"):
        listen(address)


def test_a_busy_address_is_bad_input():
    with listen(None)[0] as taken, pytest.raises(railagents.InputError, match="in use"):
        listen(f"127.0.0.1:{taken.getsockname()[1]}")
