"""A train written with SPADE alone, to play one that a scenario marks `external`.

    railagents run visit.yaml
    python spade_train.py accounts/agents/guest/account.json --to-m 10000

It accelerates and brakes at one rate, and keeps to the lowest speed limit on its way.
docs/outside-agents.md describes the conversation, and docs/messages.schema.json the bodies.
"""

import argparse
import json
import math
import sys
from pathlib import Path

import spade
from spade.agent import Agent
from spade.behaviour import CyclicBehaviour, OneShotBehaviour
from spade.message import Message
from spade.template import Template

RATE_MS2 = 0.4
PATIENCE_S = 120
OURS = Template(thread="getting-ready")


class SpadeTrain(Agent):
    """`account` is what account.json holds. With `polite`, it agrees to a request, then answers."""

    def __init__(self, account, to_m, from_m=0, depart_s=0, length_m=100, polite=False):
        super().__init__(account["jid"], account["password"], account.get("port", 5222))
        self.peers, self.polite, self.finish = account["agents"], polite, None
        self.trip = {"from_m": from_m, "to_m": to_m, "depart_s": depart_s, "length_m": length_m}
        self.motion = Motion(from_m, to_m)
        self.driving = Driving()

    async def setup(self):
        # An answer keeps the thread of its question, so a template can tell the two apart.
        self.add_behaviour(GettingReady(), OURS)
        self.add_behaviour(self.driving, ~OURS)


class GettingReady(OneShotBehaviour):
    async def run(self):
        trip = self.agent.trip
        # Until the run has started, nobody is there to answer.
        for _ in range(PATIENCE_S):
            if await self.ask("directory", "register", {"service": "train"}, wait_s=1) is not None:
                break
        ends_m = trip["from_m"], trip["to_m"]
        way = {"from_m": min(ends_m) - trip["length_m"], "to_m": max(ends_m) + trip["length_m"]}
        pages = []
        while not pages or pages[-1]["more"]:
            pages.append(await self.ask("environment", "describe", way | {"page": len(pages)}))
        limits_ms = [value for page in pages for value in page["limits_ms"]["values"]]
        limits_ms += [loop["limit_ms"] for page in pages for loop in page["loops"]]
        top_ms = self.agent.motion.top_ms = min(limits_ms)
        search = {"service": "controller", "at_m": trip["from_m"], "at_least": 1}
        [controller] = (await self.ask("directory", "search", search))["services"]
        entry = trip | {"max_kmh": top_ms * 3.6, "braking_ms2": RATE_MS2}
        await self.ask(controller["agent"], "entry", entry)

    async def ask(self, name, kind, content, wait_s=PATIENCE_S):
        metadata = {"performative": "request", "protocol": "fipa-request", "reply-with": kind}
        body = json.dumps({"kind": kind, "content": content})
        to = self.agent.peers[name]["jid"]
        await self.send(Message(to, body=body, thread=OURS.thread, metadata=metadata))
        while answer := await self.receive(timeout=wait_s):
            if answer.get_metadata("in-reply-to") == kind:
                if answer.get_metadata("performative") != "inform":
                    raise RuntimeError(f"{name} would not {kind}: {answer.body}")
                return json.loads(answer.body)["content"]
        return None

    async def on_end(self):
        if self.is_killed():
            self.agent.driving.kill()


class Driving(CyclicBehaviour):
    async def on_start(self):
        self.roles = {peer["jid"]: peer["role"] for peer in self.agent.peers.values()}

    async def run(self):
        message = await self.receive(timeout=1)
        # The server vouches for the sender; nobody does for the metadata.
        role = message and self.roles.get(message.sender.bare)
        if role not in ("controller", "monitor"):
            return
        said, performative = json.loads(message.body), message.get_metadata("performative")
        motion, asked = self.agent.motion, message.get_metadata("reply-with")
        if (role, said["kind"]) == ("monitor", "finish"):
            self.agent.finish = said["content"]
            self.kill()
        elif said["kind"] == "proceed":
            motion.authorities.append((said["time_s"], said["content"]))
            if asked:
                await self.answer(message, "agree", "done", {}, said["time_s"])
        elif performative == "cfp":
            # Without its offer no meet is planned for it, and the signals alone decide.
            await self.answer(message, "refuse", "reason", {"text": "no offers"}, said["time_s"])
        elif asked:
            if self.agent.polite and performative == "request":
                await self.answer(message, "agree", "done", {}, said["time_s"])
            if said["kind"] == "report-position":
                kind, content = motion.report(said["time_s"], **said["content"])
                await self.answer(message, "inform", kind, content, motion.time_s)
            else:
                await self.answer(message, "inform", "done", {}, said["time_s"])

    async def answer(self, question, performative, kind, content, time_s):
        reply = question.make_reply()
        reply.set_metadata("performative", performative)
        reply.body = json.dumps({"kind": kind, "time_s": time_s, "content": content})
        await self.send(reply)


class Motion:
    """In whole seconds. Distances are counted from the start, along the way."""

    def __init__(self, from_m, to_m):
        self.start_m, self.sign, self.end_m = from_m, 1 if to_m > from_m else -1, abs(to_m - from_m)
        self.run_m = self.speed_ms = self.top_ms = self.authority_m = 0.0
        self.time_s, self.authorities, self.sidings = None, [], set()

    def report(self, now_s, until_s, until_m=None, ask_ahead_s=None, **_):
        """A sample for each second since the last report, and at first one of the departure."""
        samples = []
        if self.time_s is None:
            self.time_s = int(now_s)
            self.take_authorities()
            samples.append(self.sample())
        while True:
            self.take_authorities()
            self.step()
            samples.append(self.sample())
            arrived = (self.run_m, self.speed_ms) == (self.end_m, 0)
            reach_m = self.top_ms * ((ask_ahead_s or 0) + 2 + self.top_ms / (2 * RATE_MS2))
            needs_m = min(self.run_m + reach_m, self.end_m)
            hindered = ask_ahead_s is not None and needs_m > self.authority_m
            passed = until_m is not None and self.run_m > self.along(until_m)
            if arrived or hindered or passed or self.time_s >= until_s:
                break
        columns = {key: [each[key] for each in samples] for key in samples[0]}
        columns["from_s"] = self.time_s - len(samples) + 1
        said = {"samples": columns, "needs_m": self.at(needs_m), "sidings": sorted(self.sidings)}
        return ("arrived", said | {"arrive_s": self.time_s}) if arrived else ("position", said)

    def take_authorities(self):
        """An authority holds from its message's time, which a slow radio puts in our future."""
        for due in [each for each in self.authorities if each[0] <= self.time_s]:
            self.authorities.remove(due)
            self.authority_m = max(self.authority_m, self.along(due[1]["authority_m"]))
            self.sidings.update(each["loop"] for each in due[1]["route"] if each["siding"])

    def step(self):
        """A second at the highest speed from which the train can still stop where it must."""
        stop_m = min(self.authority_m, self.end_m)
        room_m = stop_m - self.run_m - self.speed_ms / 2
        if room_m < 0.001:
            self.run_m, self.speed_ms = stop_m, 0.0
        else:
            safe_ms = math.sqrt(RATE_MS2**2 / 4 + 2 * RATE_MS2 * room_m) - RATE_MS2 / 2
            speed_ms = min(self.speed_ms + RATE_MS2, self.top_ms, safe_ms)
            self.run_m, self.speed_ms = self.run_m + (self.speed_ms + speed_ms) / 2, speed_ms
        self.time_s += 1

    def sample(self):
        place = {"position_m": self.at(self.run_m), "authority_m": self.at(self.authority_m)}
        speed_kmh = round(self.speed_ms * 3.6, 3)
        return place | {"speed_kmh": speed_kmh, "notch": 0, "fuel_l": 0, "energy_kwh": 0}

    def along(self, position_m):
        return (position_m - self.start_m) * self.sign

    def at(self, run_m):
        return round(self.start_m + self.sign * run_m, 3)


async def drive(train):
    await train.start()
    await train.driving.join()
    await train.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Play an external train; match its scenario.")
    parser.add_argument("account", type=Path, help="its account.json")
    parser.add_argument("--to-m", type=float, required=True)
    for flag, usual in (("--from-m", 0), ("--depart-s", 0), ("--length-m", 100)):
        parser.add_argument(flag, type=float, default=usual)
    parser.add_argument("--polite", action="store_true", help="agree to a request, then answer")
    options = vars(parser.parse_args())
    train = SpadeTrain(json.loads(options.pop("account").read_bytes()), **options)
    spade.run(drive(train))
    finish = train.finish or {"status": "failed", "text": "the train left before the end"}
    print(finish["text"] or finish["status"])
    sys.exit(finish["status"] != "completed")
