"""A barrier written with SPADE alone, to work a level crossing that a scenario marks `external`.

    railagents run crossing.yaml
    python spade_barrier.py accounts/agents/gate/account.json

To work a real barrier, override `lower` and `lift`. The run waits until they return.
docs/outside-agents.md describes the conversation.
"""

import argparse
import json
import sys
from pathlib import Path

import spade
from spade.agent import Agent
from spade.behaviour import CyclicBehaviour
from spade.message import Message


class SpadeBarrier(Agent):
    """`account` is what account.json holds."""

    def __init__(self, account):
        super().__init__(account["jid"], account["password"], account.get("port", 5222))
        self.directory, self.finish = account["agents"]["directory"]["jid"], None
        self.roles = {peer["jid"]: peer["role"] for peer in account["agents"].values()}
        self.working = Working()

    async def setup(self):
        self.add_behaviour(self.working)

    async def lower(self, train, time_s):
        """Returns whether the barriers are down. They may be so already, for another train."""
        print(f"{time_s:g} s: down for {train}")
        return True

    async def lift(self, time_s):
        print(f"{time_s:g} s: up")


class Working(CyclicBehaviour):
    registered = False

    async def run(self):
        # Until the run has started, nobody is there to answer.
        if not self.registered:
            metadata = {"performative": "request", "reply-with": "register"}
            body = json.dumps({"kind": "register", "content": {"service": "barrier"}})
            await self.send(Message(self.agent.directory, body=body, metadata=metadata))
        if message := await self.receive(timeout=1):
            # The server vouches for the sender; nobody does for the metadata.
            role = self.agent.roles.get(message.sender.bare)
            if role == "directory":
                self.registered |= message.get_metadata("performative") == "inform"
            elif role in ("controller", "monitor"):
                await self.heed(message, json.loads(message.body))

    async def heed(self, message, said):
        if said["kind"] == "close":
            if await self.agent.lower(said["content"]["train"], said["time_s"]):
                await self.answer(message, "inform", "closed", {})
            else:
                await self.answer(message, "failure", "reason", {"text": "it does not close"})
        elif said["kind"] == "open":
            await self.agent.lift(said["time_s"])
            await self.answer(message, "inform", "opened", {})
        elif said["kind"] == "finish":
            self.agent.finish = said["content"]
            self.kill()

    async def answer(self, question, performative, kind, content):
        reply = question.make_reply()
        reply.set_metadata("performative", performative)
        reply.body = json.dumps({"kind": kind, "content": content})
        await self.send(reply)


async def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("account", type=Path, help="the barrier's account.json")
    barrier = SpadeBarrier(json.loads(parser.parse_args().account.read_text()))
    await barrier.start()
    await barrier.working.join()
    await barrier.stop()
    if not barrier.finish or barrier.finish["status"] != "completed":
        sys.exit(f"the run did not complete: {barrier.finish}")


if __name__ == "__main__":
    spade.run(main())
