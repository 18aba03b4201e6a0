import random
from xml.etree.ElementTree import fromstring

import pytest

from agents.transports.xmpp import stanzas
from agents.transports.xmpp.journal import Journal, Session
from agents.transports.xmpp.link import WINDOW, Link
from agents.transports.xmpp.settings import Clock, slug


def read(xml):
    return stanzas.read(fromstring(f"<stream xmlns='jabber:client'>{xml}</stream>")[0])


@pytest.mark.parametrize("seed", range(10))
def test_envelopes_arrive_once_and_in_order_over_a_wire_that_loses_and_doubles_them(seed):
    rng, clock, wires, arrived = random.Random(seed), Clock(), ([], []), ([], [])
    links = [Link("peer", "s", wires[1 - end].append, clock) for end in (0, 1)]
    envelopes = [str(number) for number in range(200)]
    for link in links:
        for text in envelopes:
            link.send(f"<body>{text}</body>")
    assert len(wires[0]) == WINDOW

    while not all(link.settled for link in links):
        clock.advance(0.5)
        assert clock.now_s < 3000
        for link, wire, got in zip(links, wires, arrived, strict=True):
            batch, wire[:] = wire[:], []
            for xml in batch:
                for stanza in [read(xml)] * rng.choices([0, 1, 2], [1, 8, 1])[0]:
                    if link.hear(stanza.link):
                        got.append(stanza.body)
            link.resume() if rng.random() < 0.05 else link.tick()

    assert arrived == (envelopes, envelopes)


def test_a_slow_wire_is_given_nothing_twice():
    clock, there, back = Clock(), [], []
    sender, receiver = Link("b", "s", there.append, clock), Link("a", "s", back.append, clock)
    for _ in range(5):
        sender.send("<body>long</body>")
    numbers = []
    while there:
        for _ in range(10):
            clock.advance(1)
            sender.tick()
            receiver.tick()
        stanza = read(there.pop(0))
        numbers.append(stanza.link.get("n"))
        receiver.hear(stanza.link)
        while back:
            sender.hear(read(back.pop(0)).link)
    assert list(filter(None, numbers)) == list("12345")
    assert sender.settled


def test_a_journal_cut_off_within_an_entry_goes_on_from_the_last_whole_one(tmp_path):
    def life(*entries, session="s", fingerprint="f"):
        journal = Journal(tmp_path / "journal", fingerprint)
        found = list(journal.open(Session(session)))
        for entry in entries:
            journal.write([entry])
        journal.close()
        return found

    life(1, 2)
    with (tmp_path / "journal").open("ab") as file:
        file.write(b'["a long entry that was never fini')
    assert life(3) == [[1], [2]]
    assert life() == [[1], [2], [3]]
    assert life(4, session="another run") == []
    assert life(session="another run", fingerprint="another scenario") == []


def test_names_that_look_alike_get_addresses_of_their_own():
    names = ["east-1", "East-1", "east 1", "éast-1", "east.1", "列車", "電車", "..", "a" * 200]
    slugs = [slug(name) for name in [*names, slug("East-1")]]
    assert slugs[0] == "east-1"
    assert len(set(slugs)) == len(slugs)
    assert all(each.isascii() and each[0].isalnum() and len(each) <= 40 for each in slugs)
