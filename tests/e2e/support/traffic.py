"""Steady submits from prepaid accounts in several shards, and the check of what became of them."""

import collections
import itertools
import threading
from decimal import Decimal

from . import SECRET
from .redis import shard_of
from .wait import wait_for

PRICE, FUNDS = Decimal("0.05"), 10000


def account_in(shard):
    return next(name for name in map(str, itertools.count(910000)) if shard_of(name) == shard)


def sections(shards):
    """An account in each, in place of the default one, which owns the usual sender."""
    return {f"account {account_in(shard)}": dict(secret=SECRET, tariff="standard", prepaid=True)
            for shard in shards} | {"account": None}


def store_state(gateway):
    return gateway.api.read("/v1/status")["store"]["state"]


class Traffic:
    """Starts the gateway, and submits until check(). `accepted` and `refused` are by shard."""

    def __init__(self, gateway, smsc, shards=(0, 8, 15), **store):
        self._gateway, self._smsc = gateway, smsc
        self.accepted = {shard: {} for shard in shards}
        self.refused = {shard: [] for shard in shards}
        self._stopping = threading.Event()
        self._receipts = collections.deque()
        smsc.on_submit = self._complete
        gateway.start(sections(shards), store=store)
        for shard in shards:
            assert gateway.api.post(f"/v1/accounts/{account_in(shard)}/balance",
                                    json={"amount": str(FUNDS), "reference": "r"}).status == 200
        self._senders = [threading.Thread(
            target=self._send, args=[shard, gateway.cmpp(account=account_in(shard))], daemon=True)
            for shard in shards]
        for sender in self._senders:
            sender.start()
        self.flows()

    def _send(self, shard, sp):
        for number in itertools.count():
            text = f"{shard}-{number}"
            response = sp.try_submit(text)
            if response.result:
                self.refused[shard].append(text)
            else:
                self.accepted[shard][str(response.msg_id)] = text
            if self._stopping.wait(0.2 if response.result else 0.04):
                return

    def _complete(self, submit):
        self._smsc.accept(submit)
        self._send_receipt(submit)

    def _send_receipt(self, submit):
        sequence = submit.peer.send("deliver_sm", **self._smsc.receipt_fields(submit))
        self._receipts.append((submit, sequence))

    def _repeat_refused_receipts(self):
        """As an SMSC does, since they are refused while the store is away."""
        while self._receipts:
            submit, sequence = self._receipts.popleft()
            if submit.peer.response(sequence).status:
                self._send_receipt(submit)

    def flows(self, *shards):
        """Waits until more has been accepted in these shards, or in all."""
        marks = {shard: len(self.accepted[shard]) + 3 for shard in shards or self.accepted}
        wait_for(lambda: all(len(self.accepted[shard]) >= marks[shard] for shard in marks),
                 "submits to be accepted", timeout=40)

    def check(self):
        """What was accepted was sent once, has one CDR and is paid for; nothing else is."""
        self.flows()
        self._stopping.set()
        for sender in self._senders:
            sender.join()
        wait_for(lambda: store_state(self._gateway) == "up")
        texts = {key: text for shard in self.accepted.values() for key, text in shard.items()}
        self._smsc.submits.wait(len(texts))
        self._repeat_refused_receipts()
        assert {cdr["id"] for cdr in self._gateway.api.wait_cdrs(len(texts))} == set(texts)
        assert (collections.Counter(submit.short_message.decode() for submit in self._smsc.submits)
                == collections.Counter(texts.values()))
        for shard, accepted in self.accepted.items():
            money = self._gateway.api.read(f"/v1/accounts/{account_in(shard)}/balance")
            assert [Decimal(money[name]) for name in ("balance", "reserved", "charged")] == [
                FUNDS - PRICE * len(accepted), 0, PRICE * len(accepted)]
        assert "starting over" not in self._gateway.log
