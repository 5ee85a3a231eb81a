"""Every kind of message at once, through a moody SMSC, while processes and connections die."""

import collections
import contextlib
import os
import random
import re

import pytest

from support import SERVICE_CODE, clock, smpp, text
from support.wait import wait_for

SEEDS = range(int(os.environ.get("ISMG_SEEDS", 1)))  # raise it for a longer hunt
GBK, UCS2 = 15, 8


class Network:
    """Scripts the SMSC, and offers each receipt and inbound message until it is acknowledged."""

    def __init__(self, smsc, generator):
        self._smsc, self._generator = smsc, generator
        self._owed = collections.deque()  # (connection, sequence number, fields)
        smsc.on_submit = self._on_submit

    def offer(self, peer, fields):
        self._owed.append((peer, peer.send("deliver_sm", **fields), fields))

    def _on_submit(self, submit):
        smsc = self._smsc
        mood = self._generator.choices(
            ["plain", "early", "twice", "enroute", "throttle", "retry"], [60, 10, 10, 10, 1, 2])[0]
        if mood in ("throttle", "retry"):
            return smsc.refuse(submit, 0x58 if mood == "throttle" else 0x08)
        if mood != "early":
            smsc.accept(submit)
        for stat in {"twice": ["DELIVRD"] * 2, "enroute": ["ENROUTE", "DELIVRD"]}.get(
                mood, ["DELIVRD"]):
            self.offer(submit.peer, smsc.receipt_fields(submit, stat))
        if mood == "early":
            smsc.accept(submit)

    def settled(self):
        for _ in range(len(self._owed)):
            peer, sequence, fields = self._owed.popleft()
            if not peer.answered(sequence) and not peer.closed:
                self._owed.append((peer, sequence, fields))
            elif not peer.answered(sequence) or peer.response(sequence).status:
                self.offer(self._smsc.receiver(), fields)
        return not self._owed


class Traffic:
    """One message for each phone. The SP repeats a submit until it has a success for it."""

    def __init__(self, gateway, smsc, generator):
        self.gateway, self.smsc, self.generator = gateway, smsc, generator
        self.network = Network(smsc, generator)
        self.clients = [gateway.cmpp()]
        self.accepted, self.texts, self.inbound = set(), {}, set()
        self._unanswered = []

    def add(self, n):
        phone, sp = f"86139{n:08}", self.clients[-1]
        kind = self.generator.choice(["short", "split", "parts", "joined", "later", "inbound"])
        content = f"<{n}>" + ("好" if kind in ("short", "later") else "好" + "a" * 100)
        if kind == "inbound":
            self.inbound.add(phone)
            for part in text.split(content.encode("utf-16-be")):
                self.network.offer(self.smsc.receiver(), smpp.content_fields(part, UCS2) | dict(
                    source_addr=phone, destination_addr=SERVICE_CODE, esm_class=0x40))
            return
        self.texts[phone] = content
        if kind in ("parts", "joined"):
            msg_fmt = UCS2 if kind == "parts" else GBK
            for part in text.split(text.encode(content, msg_fmt)[1], 70):
                self._send(sp.submit_fields(part, phone, msg_fmt, tp_udhi=1))
        else:
            self._send(sp.submit_fields(
                content, phone, GBK, at_time=clock.relative(1) if kind == "later" else ""))

    def _send(self, fields):
        sp = self.clients[-1]
        self._unanswered.append((sp, sp.send("submit", **fields), fields))

    def all_accepted(self):
        unanswered, self._unanswered = self._unanswered, []
        for sp, sequence, fields in unanswered:
            with contextlib.suppress(ConnectionError):
                if (response := sp.response(sequence)).result == 0:
                    self.accepted.add(response.msg_id)
                    continue
            self._send(fields)
        return not self._unanswered

    def suffer(self, fault):
        if fault == "redis":
            self.gateway.kill_redis()
        elif fault == "link":
            self.smsc.drop()
        else:
            {"kill": self.gateway.kill, "stop": self.gateway.stop,
             "sp": self.clients[-1].close}[fault]()
            if fault != "sp":
                self.gateway.start()
            self.clients.append(self.gateway.cmpp())

    def all_ended(self):
        reported = {d.report.msg_id for sp in self.clients for d in sp.reports}
        heard = {d.src_terminal_id for sp in self.clients for d in sp.inbound}
        return self.network.settled() and self.accepted <= reported and self.inbound <= heard


@pytest.mark.parametrize("seed", SEEDS)
def test_every_message_ends_once_and_arrives_whole(gateway, smsc, seed):
    generator = random.Random(seed)
    gateway.start(node={"join_seconds": 8}, link=dict(
        connections=2, retry_delay_seconds=1, retry_attempts=20, throttle_pause_ms=10))
    traffic = Traffic(gateway, smsc, generator)
    faults = ["kill", "kill", "stop", "redis", "redis", "link", "sp"]
    generator.shuffle(faults)
    for round_number, fault in enumerate(faults):
        for n in range(150):
            traffic.add(round_number * 1000 + n)
            if n == 100:
                traffic.clients[-1].ping()
        traffic.suffer(fault)
        wait_for(traffic.all_accepted)
        wait_for(traffic.network.settled)
    wait_for(traffic.all_ended, timeout=60)

    cdrs = gateway.api.cdrs()
    assert len({cdr["id"] for cdr in cdrs}) == len(cdrs)
    assert traffic.accepted <= {int(cdr["id"]) for cdr in cdrs}
    assert traffic.texts.keys() == {
        cdr["to"] for cdr in cdrs if (cdr["kind"], cdr["status"]) == ("mt", "delivered")}

    parts = collections.defaultdict(lambda: collections.defaultdict(set))  # by phone, reference
    for submit in smsc.submits:
        reference = submit.short_message[3] if submit.esm_class & 0x40 else None
        parts[submit.destination_addr][reference].add(submit.short_message)
    for phone, content in traffic.texts.items():
        whole = [next(iter(found)) if reference is None else text.join(found)
                 for reference, found in parts[phone].items()
                 if reference is None or len(found) == next(iter(found))[4]]
        assert {octets.decode("utf-16-be") for octets in whole} == {content}
    assert not re.search("damaged|cannot be sent", gateway.log)
