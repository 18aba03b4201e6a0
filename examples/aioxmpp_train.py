"""A train written with aioxmpp alone, to play one that a scenario marks `external`.

    pip install aioxmpp pytz    # on Python 3.11
    python aioxmpp_train.py accounts/agents/guest/account.json --to-m 10000

It accelerates and brakes at fixed rates, and keeps to the lowest speed limit on its way.
docs/outside-agents.md describes the conversation, and docs/messages.schema.json the bodies.
"""

import argparse
import asyncio
import itertools
import json
import math
import sys
import time
from pathlib import Path

import aioxmpp
import aioxmpp.forms.xso as forms
import aioxmpp.network
from cryptography import x509
from OpenSSL import crypto

METADATA = "spade:x:metadata"
ACCELERATION_MS2 = 0.4
BRAKING_MS2 = 0.4
COLUMNS = ("position_m", "speed_kmh", "notch", "authority_m", "fuel_l", "energy_kwh")
PATIENCE_S = 120

if not hasattr(aioxmpp.Message, "xep0004_data"):
    aioxmpp.Message.xep0004_data = aioxmpp.xso.ChildList([forms.Data])


class Train:
    """Motion in whole seconds. Distances are counted from the start, along the way."""

    def __init__(self, from_m, to_m, top_ms):
        self.from_m, self.way = from_m, math.copysign(1, to_m - from_m)
        self.trip_m, self.top_ms = abs(to_m - from_m), top_ms
        self.run_m = self.speed_ms = self.authority_m = 0.0
        self.time_s = None
        self.authorities = []
        self.sidings = set()

    def along(self, position_m):
        return (position_m - self.from_m) * self.way

    def on_line(self, run_m):
        return round(self.from_m + self.way * run_m, 3)

    def proceed(self, time_s, content):
        """An authority holds from its message's time, which a slow radio puts in our future."""
        self.authorities.append((time_s, content))

    def report(self, time_s, poll):
        """Run on for at least a second, and until the poll's time or place at the most."""
        departing = self.time_s is None
        self.time_s = int(time_s) if departing else self.time_s
        from_s = self.time_s + (not departing)
        self._take_authorities()
        rows = [self._row()] if departing else []
        until_m = math.inf if poll.get("until_m") is None else self.along(poll["until_m"])
        ahead_s = poll.get("ask_ahead_s")
        while True:
            self._take_authorities()
            self._run_a_second()
            rows.append(self._row())
            arrived = self.run_m == self.trip_m and self.speed_ms == 0
            asks = ahead_s is not None and self._needs_m(ahead_s) > self.authority_m
            if arrived or asks or self.time_s >= poll["until_s"] or self.run_m > until_m:
                break
        columns = dict(zip(COLUMNS, zip(*rows, strict=True), strict=True))
        content = {
            "samples": {"from_s": from_s, **columns},
            "needs_m": self.on_line(self._needs_m(ahead_s or 0)),
            "sidings": sorted(self.sidings),
        }
        return (
            ("arrived", content | {"arrive_s": self.time_s}) if arrived else ("position", content)
        )

    def _take_authorities(self):
        for time_s, content in self.authorities:
            if time_s <= self.time_s:
                self.authority_m = max(self.authority_m, self.along(content["authority_m"]))
                self.sidings |= {
                    each["loop"] for each in content.get("route", ()) if each["siding"]
                }
        self.authorities = [each for each in self.authorities if each[0] > self.time_s]

    def _run_a_second(self):
        """Take the highest speed from which the train can still stop where it must."""
        stop_m, before = min(self.authority_m, self.trip_m), self.speed_ms
        room_m = stop_m - self.run_m - before / 2
        half = BRAKING_MS2 / 2
        safe_ms = math.sqrt(half**2 + 2 * BRAKING_MS2 * max(room_m, 0)) - half
        self.speed_ms = min(before + ACCELERATION_MS2, self.top_ms, safe_ms)
        self.run_m += (before + self.speed_ms) / 2
        if room_m < 0.001:
            self.run_m, self.speed_ms = stop_m, 0.0
        self.time_s += 1

    def _needs_m(self, ahead_s):
        reach_m = self.top_ms * (ahead_s + 2) + self.top_ms**2 / (2 * BRAKING_MS2)
        return min(self.run_m + reach_m, self.trip_m)

    def _row(self):
        speed_kmh = round(self.speed_ms * 3.6, 3)
        return self.on_line(self.run_m), speed_kmh, 0, self.on_line(self.authority_m), 0, 0


class Radio:
    """FIPA-ACL over an aioxmpp client: parameters in SPADE's data form, and a JSON body."""

    def __init__(self, client, account):
        self.client, self.name, self.agents = client, account["name"], account["agents"]
        self.names = {agent["jid"]: name for name, agent in self.agents.items()}
        self.inbox, self.unread, self.numbers = asyncio.Queue(), [], itertools.count(1)
        self.parts = {}
        client.stream.on_message_received.connect(self._on_message)

    def send(self, performative, receiver, kind, content, time_s=0, parameters=None):
        metadata = {"performative": performative, "language": "json", **(parameters or {})}
        form = forms.Data(type_=forms.DataType.FORM)
        form.title = METADATA
        form.fields.extend(forms.Field(var=k, values=[v]) for k, v in metadata.items() if v)
        to = aioxmpp.JID.fromstr(self.agents[receiver]["jid"])
        message = aioxmpp.Message(to=to, type_=aioxmpp.MessageType.CHAT)
        message.body[None] = json.dumps({"kind": kind, "time_s": time_s, "content": content})
        message.xep0004_data.append(form)
        self.client.enqueue(message)

    def answer(self, question, performative, kind, content, time_s=None):
        parameters = {
            "conversation-id": question.get("conversation-id"),
            "in-reply-to": question.get("reply-with"),
            "protocol": question.get("protocol"),
        }
        time_s = question["time_s"] if time_s is None else time_s
        self.send(performative, question["sender"], kind, content, time_s, parameters)

    async def ask(self, receiver, kind, content):
        """A request bounces while its receiver has yet to start, and is then made again."""
        label, deadline = f"q{next(self.numbers)}", time.monotonic() + PATIENCE_S
        parameters = {"reply-with": label, "conversation-id": f"{self.name}-{label}"}
        self.send("request", receiver, kind, content, parameters=parameters)
        while True:
            message = await asyncio.wait_for(self.inbox.get(), deadline - time.monotonic())
            if message is None:
                await asyncio.sleep(0.3)
                self.send("request", receiver, kind, content, parameters=parameters)
            elif message["kind"] == "finish":
                sys.exit(f"the run ended: {message['content']['text']}")
            elif (message["sender"], message.get("in-reply-to")) != (receiver, label):
                self.unread.append(message)
            elif message["performative"] != "inform":
                sys.exit(f"{receiver} would not {kind}: {message['content']['text']}")
            else:
                return message["content"]

    async def receive(self):
        message = self.unread.pop(0) if self.unread else await self.inbox.get()
        return message or sys.exit("the controller has gone")

    def _on_message(self, stanza):
        # The server vouches for `from`; nobody does for the metadata.
        sender = self.names.get(str(stanza.from_.bare()))
        if sender and stanza.type_ == aioxmpp.MessageType.ERROR:
            self.inbox.put_nowait(None)
        elif sender and stanza.body:
            [form] = [each for each in stanza.xep0004_data if each.title == METADATA]
            metadata = {field.var: field.values[0] for field in form.fields}
            self.parts[sender] = self.parts.get(sender, "") + stanza.body.any()
            number, count = metadata.get("part", "1/1").split("/")
            if number == count:
                who = {"sender": sender, "role": self.agents[sender]["role"]}
                self.inbox.put_nowait(metadata | json.loads(self.parts.pop(sender)) | who)


async def lowest_limit_ms(radio, low_m, high_m):
    limits, pages, more = [], itertools.count(), True
    while more:
        asked = {"from_m": low_m, "to_m": high_m, "page": next(pages)}
        section = await radio.ask("environment", "describe", asked)
        limits += section["limits_ms"]["values"] + [each["limit_ms"] for each in section["loops"]]
        more = section["more"]
    return min(limits)


async def drive(radio, trip):
    await radio.ask("directory", "register", {"service": "train"})
    low_m, high_m = sorted((trip.from_m, trip.to_m))
    top_ms = await lowest_limit_ms(radio, low_m - trip.length_m, high_m + trip.length_m)
    search = {"service": "controller", "at_m": trip.from_m, "at_least": 1}
    [controller] = (await radio.ask("directory", "search", search))["services"]
    entry = {key: getattr(trip, key) for key in ("from_m", "to_m", "depart_s", "length_m")}
    entry |= {"max_kmh": top_ms * 3.6, "braking_ms2": BRAKING_MS2}
    await radio.ask(controller["agent"], "entry", entry)

    train = Train(trip.from_m, trip.to_m, top_ms)
    while True:
        message = await radio.receive()
        kind, content = message["kind"], message["content"]
        if (message["role"], kind) == ("monitor", "finish"):
            return content
        if message["role"] != "controller":
            continue
        if kind == "report-position":
            report = train.report(message["time_s"], content)
            radio.answer(message, "inform", *report, train.time_s)
        elif kind == "proceed":
            train.proceed(message["time_s"], content)
            if "reply-with" in message:
                radio.answer(message, "agree", "done", {})
        elif message["performative"] == "cfp":
            # Without its offer no meet is planned for it, and the signals alone decide.
            radio.answer(message, "refuse", "reason", {"text": "this train makes no offers"})
        elif "reply-with" in message:
            radio.answer(message, "inform", "done", {})


async def main(args):
    account = json.loads(args.account.read_text(encoding="utf-8"))
    host, _, port = args.server.rpartition(":")

    def tls():
        context = aioxmpp.security_layer.default_ssl_context()
        if "authority" in account:
            authority = crypto.load_certificate(crypto.FILETYPE_PEM, account["authority"].encode())
            context.get_cert_store().add_cert(authority)
        return context

    async def no_records(*_, **__):
        return None

    def bears_name(certificate, domain):
        extensions = certificate.to_cryptography().extensions
        names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return domain in names.get_values_for_type(x509.DNSName)

    # aioxmpp asks DNS for SRV records even when it is told where the server is, and checks a
    # certificate's name by a method that pyOpenSSL has since removed.
    aioxmpp.network.lookup_srv = no_records
    aioxmpp.security_layer.check_x509_hostname = bears_name
    client = aioxmpp.PresenceManagedClient(
        aioxmpp.JID.fromstr(account["jid"]),
        aioxmpp.make_security_layer(account["password"], ssl_context_factory=tls),
        override_peer=[(host, int(port), aioxmpp.connector.STARTTLSConnector())],
    )
    radio = Radio(client, account)
    async with client.connected():
        finish = await drive(radio, args)
    print(finish["text"] or finish["status"])
    return 0 if finish["status"] == "completed" else 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Play an external train; match its scenario.")
    parser.add_argument("account", type=Path, help="its account.json")
    parser.add_argument("--server", default="localhost:5222", metavar="HOST:PORT")
    parser.add_argument("--from-m", type=float, default=0.0)
    parser.add_argument("--to-m", type=float, required=True)
    parser.add_argument("--depart-s", type=float, default=0.0)
    parser.add_argument("--length-m", type=float, default=100.0)
    sys.exit(asyncio.run(main(parser.parse_args())))
