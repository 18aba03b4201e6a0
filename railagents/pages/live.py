"""The live control room: serves the page, and paces the run for as long as it goes on."""

import asyncio
import contextlib
import math
import sys
import time
from collections.abc import AsyncIterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from aiohttp import web

from agents.monitor import COMPLETED, FAILED, Monitor
from agents.record import LineRecord
from agents.transports.hosting import Post
from railagents.errors import InputError
from railagents.pages.access import listen, own_page_only, url_of
from railagents.pages.blocking import Stairways
from railagents.pages.feed import Feed, so_far
from railagents.pages.pacing import Pacer
from railagents.pages.page import render, to_json
from railagents.pages.railway import describe
from railagents.pages.report import yard_page
from railagents.pages.simulation_track import simulation_track
from railagents.results.run_folder import YARD
from railagents.results.trajectories import Trajectory, write_trajectories
from railagents.scenario.model import Scenario

MOST_SPEED = 1e6
DESERTED_S = 10.0
"""A halted run goes on this long after its last page has closed: time enough for a reload."""

_TICK_S = 0.05
# A machine that slept, or was busy compiling, does not make up for it with a jump.
_LONGEST_TICK_S = 0.5
_FAREWELL_S = 1.0
# In another site's frame, a visitor could be tricked into pressing Halt.
_HEADERS = {"Content-Security-Policy": "frame-ancestors 'none'", "Cache-Control": "no-store"}


@contextlib.asynccontextmanager
async def serve(
    scenario: Scenario,
    monitor: Monitor,
    post: Post,
    *,
    speed: float,
    address: str | None = None,
    out: Path | None = None,
    stay_s: float = 0.0,
) -> AsyncIterator[str]:
    """Yields the page's URL. The agents finish ahead of the clock, which then plays to the end."""
    room = _ControlRoom(scenario, monitor, post, speed)
    listener, host = listen(address)
    application = web.Application(middlewares=[own_page_only(host)])
    application.add_routes(room.routes())
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=_FAREWELL_S)
    await runner.setup()
    clock = asyncio.create_task(room.keep_time())
    try:
        await web.SockSite(runner, listener).start()
        print(f"Watch the run at {url_of(listener)}", file=sys.stderr, flush=True)
        yield url_of(listener)
        if monitor.finish is not None:
            await clock
            room.yard = yard_page(out / YARD) if out and scenario.yard else None
            room.close()
            if stay_s:
                print(f"The run is over; its page stays for {stay_s:g} s", file=sys.stderr)
                await asyncio.sleep(stay_s)
    finally:
        clock.cancel()
        room.close()
        await runner.cleanup()


class _ControlRoom:
    def __init__(self, scenario: Scenario, monitor: Monitor, post: Post, speed: float) -> None:
        record = monitor.collector(LineRecord)
        assert record is not None
        self._scenario, self._monitor, self._post, self._record = scenario, monitor, post, record
        departures_s = {train.name: train.depart_s for train in scenario.trains}
        self._pacer = Pacer(record, departures_s, self._allow, speed)
        self._html = render("live", scenario.name, {"railway": describe(scenario)})
        self._stairways = Stairways(scenario)
        self.yard: dict[str, Any] | None = None
        self._pages = 0
        self._deserted_at = math.inf
        self._closed = False

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/", self._page),
            web.get("/events", self._events),
            web.get("/trace.{form:csv|xml}", self._trace),
            web.post("/{order:halt|resume|step|speed}", self._order),
        ]

    async def keep_time(self) -> None:
        before = time.monotonic()
        while not self._played_out():
            await asyncio.sleep(_TICK_S)
            now = time.monotonic()
            if now - self._deserted_at > DESERTED_S:
                self._deserted_at = math.inf
                self._pacer.resume()
            self._pacer.catch_up(self._monitor.recalled_s)
            self._pacer.tick(min(now - before, _LONGEST_TICK_S))
            before = now

    def close(self) -> None:
        self._closed = True

    def _played_out(self) -> bool:
        if (finish := self._monitor.finish) is None:
            return False
        return finish.status != COMPLETED or self._pacer.time_s >= self._pacer.recorded_s

    def _allow(self, until_s: float) -> None:
        if self._monitor.finish is None:
            self._post(self._monitor.act(self._monitor.pace, until_s))

    def _state(self) -> dict[str, Any]:
        pacer = self._pacer
        return {"time_s": round(pacer.time_s, 2), "speed": pacer.speed, "halted": pacer.halted}

    def _ending(self) -> dict[str, Any]:
        finish = self._monitor.finish
        return {"status": finish.status if finish else FAILED, "error": finish and finish.text}

    async def _page(self, request: web.Request) -> web.Response:
        return web.Response(text=self._html, content_type="text/html", headers=_HEADERS)

    async def _events(self, request: web.Request) -> web.StreamResponse:
        """Each page has a task of its own, and only that waits if the page is slow."""
        stream = web.StreamResponse(headers=_HEADERS | {"Content-Type": "text/event-stream"})
        feed, told = Feed(self._record, self._stairways), None
        self._pages, self._deserted_at = self._pages + 1, math.inf
        try:
            await stream.prepare(request)
            while request.transport is not None:
                news = self._state() | {"traces": feed.news(), "road_closures": feed.roads()}
                if self._closed and feed.caught_up:
                    news["ending"] = self._ending()
                    news |= {"yard": self.yard} if self.yard else {}
                if news != told:
                    await stream.write(f"data: {to_json(told := news)}\n\n".encode())
                if "ending" in news:
                    break
                await asyncio.sleep(_TICK_S if feed.caught_up else 0)
        except ConnectionError:
            pass
        finally:
            self._pages -= 1
            if not self._pages and self._pacer.halted:
                self._deserted_at = time.monotonic()
        return stream

    async def _order(self, request: web.Request) -> web.Response:
        match request.match_info["order"]:
            case "halt":
                self._pacer.halt()
            case "resume":
                self._pacer.resume()
            case "step":
                self._pacer.step(math.ceil(_positive(request, "seconds", "1")))
            case "speed":
                self._pacer.speed = _positive(request, "times", "")
        return web.json_response(self._state())

    async def _trace(self, request: web.Request) -> web.Response:
        form = request.match_info["form"]
        trajectories = so_far(self._record, self._pacer.time_s)
        write, name = (self._xml, "simulationTrack") if form == "xml" else (_csv, "trajectories")
        try:
            body = await asyncio.to_thread(write, trajectories)
        except InputError as error:
            raise web.HTTPConflict(text=str(error)) from None
        return web.Response(
            body=body,
            content_type=f"text/{form}",
            charset="utf-8",
            headers=_HEADERS | {"Content-Disposition": f'attachment; filename="{name}.{form}"'},
        )

    def _xml(self, trajectories: Mapping[str, Trajectory]) -> bytes:
        return "".join(simulation_track(self._scenario, trajectories)).encode()


def _csv(trajectories: Mapping[str, Trajectory]) -> bytes:
    with TemporaryDirectory() as folder:
        write_trajectories(path := Path(folder, "trajectories.csv"), trajectories.values())
        return path.read_bytes()


def _positive(request: web.Request, key: str, default: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < (value := float(request.query.get(key, default))) <= MOST_SPEED:
            return value
    raise web.HTTPBadRequest(text=f"{key} must be a number above 0, up to {MOST_SPEED:,.0f}")
