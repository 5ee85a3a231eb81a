"""kill -9 of the gateway and of Redis, again and again, during 100,000 messages."""

import collections
import contextlib
import struct
import threading

from support import cmpp, smpp
from support.cmpp import CmppClient
from support.smsc import Smsc, SmscConnection, receipt_text
from support.wait import wait_for

MESSAGES = 100_000
RECIPIENTS = 10  # of each submit
WINDOW, CONNECTIONS = 32, 2
FAULTS = ["gateway", "redis", "gateway", "redis", "both", "gateway", "redis", "both"]
PATIENCE = 120


class FaithfulConnection(SmscConnection):
    def _take(self, raw):
        """Handles the two busy PDUs without decoding or keeping them."""
        command, status, sequence = struct.unpack_from(">III", raw, 4)
        if command == smpp.COMMANDS["submit_sm"]:
            self.smsc.take(self, sequence, raw)
        elif command == smpp.COMMANDS["deliver_sm_resp"]:
            self.smsc.receipt_answered(sequence, status)
        else:
            super()._take(raw)


class FaithfulSmsc(Smsc):
    """Like a real one, it offers each receipt until that is acknowledged."""

    RECEIPT = smpp.LAYOUTS["deliver_sm"].pack(esm_class=0x04)[:-1]

    def __init__(self):
        super().__init__()
        self.copies = collections.Counter()  # by phone
        self._offered = {}  # the connection of each receipt under way; None after a refusal
        self._lock = threading.Lock()

    def accepted(self, sock):
        return FaithfulConnection(self, sock)

    def take(self, peer, sequence, raw):
        at = raw.index(b"86139")
        with self._lock:
            self.copies[raw[at + 2:at + 13].decode()] += 1
            number = int(self.new_id())
            peer.send("submit_sm_resp", sequence, body=b"%d\0" % number)
            self._offer(peer, number)

    def _offer(self, peer, number):
        self._offered[number] = peer
        text = receipt_text(number)
        peer.send("deliver_sm", number, body=self.RECEIPT + bytes([len(text)]) + text)

    def receipt_answered(self, number, status):
        with self._lock:
            if status == 0:
                self._offered.pop(number, None)
            elif number in self._offered:
                self._offered[number] = None

    def offer_again(self):
        with self._lock:
            for peer in self.bound()[:1]:
                for number, last in list(self._offered.items()):
                    if not last or last.closed:
                        self._offer(peer, number)


class Sender:
    """An SP that connects again after a break, and sends to each phone at most once."""

    def __init__(self, gateway):
        self.gateway = gateway
        self.accepted = {}  # phone by Msg_Id
        self.refused = set()
        self.reported = {}  # (phone, stat) by Msg_Id
        self._phones = 0
        self._under_way = collections.deque()
        self._client = None

    def _on_deliver(self, client, raw):
        """A 3.0 report, read by offset."""
        report = raw[89:160]
        self.reported[int.from_bytes(report[:8], "big")] = (
            report[35:46].decode(), report[8:15].decode())
        client.write(struct.pack(">II", 24, 0x80000005) + raw[8:20] + bytes(4))

    def connect(self):
        self._collect(0)
        client = self._client = CmppClient(self.gateway.ports["cmpp"])
        take = client._take
        client._take = lambda raw: (
            self._on_deliver(client, raw) if raw[4:8] == b"\0\0\0\x05" else take(raw))
        assert client.login().status == 0

    def _collect(self, leave):
        while len(self._under_way) > leave:
            sequence, phones = self._under_way.popleft()
            with contextlib.suppress(ConnectionError):
                response = self._client.response(sequence, PATIENCE)
                if response.result == 0:
                    ids = cmpp.id_range(response.msg_id, RECIPIENTS)
                    assert self.accepted.keys().isdisjoint(ids)
                    self.accepted.update(zip(ids, phones))
                else:
                    assert response.result == 8
                    self.refused.update(phones)
                    wait_for(self.gateway.api.ready, timeout=PATIENCE)

    def send_until(self, count, smsc):
        """Returns with submits still under way."""
        while len(self.accepted) < count:
            assert not self._client.closed
            phones = [f"139{self._phones + n:08}" for n in range(RECIPIENTS)]
            self._phones += RECIPIENTS
            self._under_way.append((self._client.send_submit("x", phones), phones))
            self._collect(32)
            if self._phones % 1000 == 0:  # so that each fault meets every stage of a message
                wait_for(lambda: smsc.offer_again() or len(self.reported) > len(self.accepted)
                         - 3000, "the reports to keep up", PATIENCE)

    def finish(self):
        self._collect(0)


def test_no_accepted_message_is_lost_or_billed_twice(gateway, cleanup):
    smsc = cleanup.enter_context(FaithfulSmsc())
    gateway.start(link=smsc.link(window=WINDOW, connections=CONNECTIONS, retry_delay_seconds=1),
                  account={"deliver_window": 256})
    sender = Sender(gateway)
    sender.connect()
    for n, fault in enumerate(FAULTS, 1):
        sender.send_until(MESSAGES * n // (len(FAULTS) + 1), smsc)
        if fault != "gateway":
            gateway.kill_redis()
        if fault != "redis":
            gateway.kill()
            gateway.start()
            sender.connect()
    sender.send_until(MESSAGES, smsc)
    sender.finish()

    wait_for(lambda: smsc.offer_again() or sender.accepted.keys() <= sender.reported.keys(),
             "a report for each accepted message", PATIENCE)
    cdrs = gateway.api.cdrs()
    billed = {int(cdr["id"]): (cdr["to"], cdr["status"], cdr["amount"]) for cdr in cdrs}
    assert len(billed) == len(cdrs) == len({cdr["to"] for cdr in cdrs})
    for msg_id, phone in sender.accepted.items():
        assert smsc.copies[phone] >= 1
        assert sender.reported[msg_id] == (phone, "DELIVRD")
        assert billed[msg_id] == ("86" + phone, "delivered", "0.050000")

    duplicates = sum(smsc.copies.values()) - len(smsc.copies)
    print(f"{len(sender.accepted)} accepted, {len(sender.refused)} refused, {duplicates} twice")
    assert duplicates <= len(FAULTS) * 8 * WINDOW * CONNECTIONS
    assert sender.refused.isdisjoint(smsc.copies)
