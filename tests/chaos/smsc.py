"""The SMS centre. Like a real one, it offers a receipt or inbound message until that is taken."""

import asyncio
import dataclasses
import itertools
import struct
import time

from ledger import (ACCOUNTS, FIRST_JOINED, FIRST_PART, INBOUND, LONG, PUSH, REJECTED,
                    RESPONSE_TIMEOUT, SHORT_TEXT, UNDELIVERABLE, WINDOW, Bind, Ledger, long_text)
from peer import RESPONSE, Framed, Joiner, Mood
from support import smpp
from support.ports import HOST, free_port
from support.smsc import receipt_text

SUBMIT, DELIVER, UNBIND, BIND = 4, 5, 6, 9
FULL_HEADER = struct.Struct(">IIII")
FIRST_ID = 1_000_000_000
PARTS_TEXT = "好" * 100
OFFER_SECONDS = 10  # after which an unanswered deliver_sm goes out again


def _receipt(stat: str) -> bytes:
    text = receipt_text(FIRST_ID, stat)
    body = smpp.LAYOUTS["deliver_sm"].pack(esm_class=4, short_message=text)
    return body.replace(b"%d" % FIRST_ID, b"%d")


DELIVRD, UNDELIV, ENROUTE = map(_receipt, ["DELIVRD", "UNDELIV", "ENROUTE"])


@dataclasses.dataclass(slots=True)
class Offer:
    body: bytes
    inbound: int | None = None  # its number
    to: "Connection | None" = None  # None once it is refused
    at: float = 0


class Connection(Framed):
    def __init__(self, smsc: "Smsc") -> None:
        super().__init__()
        self.smsc = smsc
        self.index = 0  # in the ledger's binds

    def connection_lost(self, error: Exception | None) -> None:
        super().connection_lost(error)
        self._leave()

    def _leave(self) -> None:
        if self in self.smsc.bound:
            self.smsc.bound.remove(self)

    def take(self, pdu: bytes) -> None:
        _, command, status, sequence = FULL_HEADER.unpack_from(pdu)
        if command == SUBMIT:
            self.smsc.on_submit(self, sequence, pdu)
        elif command == DELIVER | RESPONSE:
            self.smsc.on_answer(self, sequence, status)
        elif command == BIND:
            ledger = self.smsc.ledger
            self.index = len(ledger.binds)
            ledger.binds.append(Bind(int(pdu[20:21]) - 1))  # its system_id is "nodeN"
            self.out.append(FULL_HEADER.pack(21, BIND | RESPONSE, 0, sequence) + b"smsc\0")
            self.smsc.bound.append(self)
        elif not command & RESPONSE:
            self.out.append(FULL_HEADER.pack(16, command | RESPONSE, 0, sequence))
            if command == UNBIND:
                self._leave()


class Smsc:
    def __init__(self, ledger: Ledger, seed: int) -> None:
        self.ledger = ledger
        self.port = free_port()
        self.mood = Mood(f"smsc {seed}")
        self.bound: list[Connection] = []
        self.owed: dict[int, Offer] = {}  # by sequence number
        self.stray_share = 0.0  # of receipts, which go to any node
        self.held_receipts: list[bytes] = []  # in the mood "late receipts"
        self.now = time.monotonic()
        self._ids = itertools.count(FIRST_ID)
        self._handsets = Joiner()
        self._in_doubt: set[int] = set()  # SMS whose submit got no answer in time
        self._repeated_halves: set[tuple[int, int]] = set()  # SMS, and the bind of its first copy
        self._inbound_parts: dict[int, int] = {}  # how many are still to be taken

    def link(self) -> dict:
        return dict(type="smpp", address=f"{HOST}:{self.port}", password="secret", window=WINDOW,
                    response_timeout_seconds=RESPONSE_TIMEOUT, retry_delay_seconds=1,
                    retry_attempts=20, throttle_pause_ms=20, reconnect_max_seconds=1)

    async def start(self) -> None:
        self._server = await asyncio.get_running_loop().create_server(
            lambda: Connection(self), HOST, self.port)

    def die(self) -> None:
        self._server.close()
        for connection in list(self.bound):
            self.ledger.binds[connection.index].allowance += WINDOW
            connection.transport.abort()

    def stall(self, seconds: float) -> None:
        for connection in self.bound:
            timeouts = int(seconds + 1) // RESPONSE_TIMEOUT
            self.ledger.binds[connection.index].allowance += WINDOW * timeouts
            connection.stop_reading(seconds)

    def on_submit(self, connection: Connection, sequence: int, pdu: bytes) -> None:
        at = pdu.index(b"86139", 27)
        digits = pdu[at + 5:at + 13]
        number = int(digits)
        kind, mood = self.ledger.kind[number], self.mood.name and self.mood.draw()
        if mood == "busy" or kind == REJECTED:
            status = self.mood.random.choice([0x58, 0x08]) if mood == "busy" else 0x0B
            self.ledger.arrived[number] |= status == 0x0B
            connection.out.append(FULL_HEADER.pack(16, SUBMIT | RESPONSE, status, sequence))
            return
        data = pdu[pdu.index(0, at + 18) + 6:]
        sms = self._show(number, digits, data, kind != PUSH and pdu[at + 14] & 0x40)
        self._count(sms, connection)

        smsc_id = next(self._ids)
        answer = FULL_HEADER.pack(27, SUBMIT | RESPONSE, 0, sequence) + b"%d\0" % smsc_id
        receipt = (UNDELIV if kind == UNDELIVERABLE else DELIVRD) % smsc_id
        if mood:
            self._misbehave(mood, connection, sms, answer, receipt, ENROUTE % smsc_id)
        else:
            connection.out.append(answer)
            stray = self.mood.random.random() < self.stray_share
            self._offer(smsc_id, Offer(receipt), None if stray else connection)

    def _show(self, number: int, digits: bytes, data: bytes, is_part: bool) -> int:
        """Gives an SMS to the handset, and returns its place in the ledger's last_bind."""
        ledger = self.ledger
        if is_part:
            text = self._handsets.add(number, data)
            right = text == (
                PARTS_TEXT if ledger.kind[number] == FIRST_PART else long_text(digits.decode()))
        else:
            text = data
            right = digits in data if ledger.kind[number] == PUSH else data == SHORT_TEXT % digits
        if right:
            ledger.arrived[number] = 1
        elif text is not None:
            ledger.problem("a handset got the wrong text", f"{ledger.describe(number)}: {text!r}")
        return 2 * number + (data[5] - 1 if is_part else 0)

    def _count(self, sms: int, connection: Connection) -> None:
        ledger = self.ledger
        if earlier := ledger.last_bind[sms]:
            if sms in self._in_doubt:
                self._in_doubt.remove(sms)
                ledger.provoked_repeats += 1
            elif not self._follows_sibling(sms, earlier):
                ledger.repeats[earlier, connection.index] += 1
        ledger.last_bind[sms] = connection.index

    def _follows_sibling(self, sms: int, bind: int) -> bool:
        """The bound is in messages, so the two SMS of one that the gateway split count once."""
        if (sms ^ 1, bind) in self._repeated_halves:
            self._repeated_halves.remove((sms ^ 1, bind))
            return True
        if self.ledger.kind[sms // 2] in (LONG, FIRST_JOINED):
            self._repeated_halves.add((sms, bind))
        return False

    def _misbehave(self, mood: str, connection: Connection, sms: int, answer: bytes,
                   receipt: bytes, notice: bytes) -> None:
        if mood == "twice":
            connection.out += [answer, answer]
            for body in (notice, receipt, receipt):
                self._owe(Offer(body), connection)
        elif mood == "late receipts":
            connection.out.append(answer)
            self.held_receipts.append(receipt)
        else:  # so the receipt comes before the answer
            self._owe(Offer(receipt), connection)
            if mood != "late":
                self._in_doubt.add(sms)
            if mood != "never":
                wait = RESPONSE_TIMEOUT if mood == "too late" else 0
                connection.send_later(wait + self.mood.random.uniform(0.05, 1.5), answer)

    def release_receipts(self, count: int, after_seconds: float = 0) -> None:
        for receipt in self.held_receipts[:count]:
            asyncio.get_running_loop().call_later(after_seconds, self._owe, Offer(receipt))
        del self.held_receipts[:count]

    def send_inbound(self, number: int) -> None:
        digits = f"{number:08}"
        text = long_text(digits).encode("utf-16-be")
        parts = [SHORT_TEXT % digits.encode()] if self.ledger.kind[number] == INBOUND else [
            b"\5\0\3\7\2\1" + text[:134], b"\5\0\3\7\2\2" + text[134:]]
        self._inbound_parts[number] = len(parts)
        for part in parts:
            self._owe(Offer(smpp.LAYOUTS["deliver_sm"].pack(
                source_addr="86137" + digits, short_message=part,
                destination_addr=ACCOUNTS[self.ledger.account[number]].code,
                esm_class=0x40 * (len(parts) - 1), data_coding=8 * (len(parts) - 1)), number))

    def _owe(self, offer: Offer, connection: Connection | None = None) -> None:
        self._offer(next(self._ids), offer, connection)

    def _offer(self, sequence: int, offer: Offer, connection: Connection | None) -> None:
        """Without a connection it takes any. It goes out with that one's next write."""
        self.owed[sequence] = offer
        offer.to = connection or (self.mood.random.choice(self.bound) if self.bound else None)
        if offer.to:
            offer.at = self.now
            offer.to.out.append(
                FULL_HEADER.pack(16 + len(offer.body), DELIVER, 0, sequence) + offer.body)

    def on_answer(self, connection: Connection, sequence: int, status: int) -> None:
        offer = self.owed.get(sequence)
        if not offer:
            return
        number = offer.inbound
        if status:
            offer.to = None
            if status != 0x64:
                self.ledger.problem("a deliver_sm was refused for good", f"{status:#x}")
            if number is not None:
                self.ledger.refuse(number, self.ledger.binds[connection.index].node)
            return
        del self.owed[sequence]
        if number is not None:
            self._inbound_parts[number] -= 1
            if not self._inbound_parts[number]:
                del self._inbound_parts[number]
                self.ledger.accept(number)

    def offer_again(self) -> None:
        for sequence, offer in list(self.owed.items()) if self.bound else []:
            if not offer.to or not offer.to.open or self.now - offer.at > OFFER_SECONDS:
                if offer.to and offer.inbound is not None:
                    self.ledger.inbound_unanswered[offer.inbound] += 1
                del self.owed[sequence]
                self._owe(offer)

    def flush(self) -> None:
        self.now = time.monotonic()
        for connection in self.bound:
            connection.flush()
