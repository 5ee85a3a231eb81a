"""A service provider's CMPP 3.0 connection to one node."""

import asyncio
import functools
import struct
import time

from ledger import (ACCOUNTS, AREA, AREA_SECONDS, DELIVERED, FAILED, FIRST_JOINED, FIRST_PART,
                    INBOUND, LONG, NO_MONEY, OTHER, POOR, REFUSED, SECOND, SECOND_JOINED,
                    SECOND_PART, SHORT_TEXT, UNANSWERED, Ledger, long_text)
from peer import HEADER, RESPONSE, Framed, Joiner, Mood
from smsc import PARTS_TEXT
from support import SECRET, clock, cmpp
from support.ports import HOST

CONNECT, TERMINATE, SUBMIT, DELIVER, ACTIVE_TEST = 1, 2, 4, 5, 8
SUBMIT_RESP = struct.Struct(">IQI")
CONFIRMATION = struct.pack(">II", 24, DELIVER | RESPONSE)
TRY_AGAIN, BALANCE_TOO_LOW = 8, 107
STATS = {b"DELIVRD": DELIVERED, b"UNDELIV": FAILED, b"MB:0011": FAILED, b"REJECTD": FAILED}
ALIAS = "99001"
SP_WINDOW = 256
OWN, PHONE = "<-own-->", "<-phone>"  # each stands for eight digits


@functools.cache
def _template(account: int, kind: int) -> bytes:
    """The body of a submit. The paying number carries the submit's own number to its CDR."""
    text, halves = long_text(PHONE).encode("gbk"), PARTS_TEXT.encode("utf-16-be")
    msg_fmt, content = {
        LONG: (15, text), AREA: (0, f"area {OWN}".encode()),
        FIRST_PART: (8, b"\5\0\3\7\2\1" + halves[:134]),
        SECOND_PART: (8, b"\5\0\3\7\2\2" + halves[134:]),
        FIRST_JOINED: (15, b"\5\0\3\7\2\1" + text[:50]),
        SECOND_JOINED: (15, b"\5\0\3\7\2\2" + text[50:]),
    }.get(kind, (0, SHORT_TEXT % PHONE.encode()))
    return cmpp.LAYOUTS[True]["submit"].pack(
        registered_delivery=1, service_id="CHAOS", fee_user_type=3, fee_terminal_id="135" + OWN,
        tp_udhi=int(content[0] == 5), msg_fmt=msg_fmt, fee_type="01", fee_code="000000",
        valid_time=clock.relative(minutes=AREA_SECONDS // 60) if kind == AREA else "",
        src_id=ACCOUNTS[account].code, msg_content=content,
        dest_terminal_id=[ALIAS if kind == AREA else "139" + PHONE])


class Session(Framed):
    def __init__(self, ledger: Ledger, mood: Mood, account: int, node: int) -> None:
        super().__init__()
        self.ledger, self.mood, self.account, self.node = ledger, mood, account, node
        self.ready = False
        self.unanswered = 0
        self._joiner = Joiner()

    async def run(self, port: int) -> None:
        """Returns when the connection has failed or ended."""
        loop = asyncio.get_running_loop()
        self._ended = loop.create_future()
        try:
            await loop.create_connection(lambda: self, HOST, port)
        except OSError:
            return
        name, stamp = ACCOUNTS[self.account].name, int(time.strftime("%m%d%H%M%S"))
        self.send(cmpp.encode(0x30, "connect", 0, source_addr=name, version=0x30, timestamp=stamp,
                              authenticator=cmpp.authenticator(name, SECRET, stamp)))
        await self._ended

    def connection_lost(self, error: Exception | None) -> None:
        super().connection_lost(error)
        self.ready = False
        if not self._ended.done():
            self._ended.set_result(None)

    @property
    def room(self) -> int:
        return SP_WINDOW - self.unanswered if self.ready and self.transport.is_reading() else 0

    def submit(self, number: int, kind: int) -> None:
        own = b"%08d" % number
        body = _template(self.account, kind).replace(b"<-own-->", own).replace(
            b"<-phone>", b"%08d" % (number - 1) if kind in SECOND else own)
        self.out.append(HEADER.pack(12 + len(body), SUBMIT, number) + body)
        self.unanswered += 1

    def take(self, pdu: bytes) -> None:
        _, command, sequence = HEADER.unpack_from(pdu)
        if command == SUBMIT | RESPONSE:
            self._on_answer(*SUBMIT_RESP.unpack_from(pdu, 8))
        elif command == DELIVER:
            self._on_deliver(pdu)
        elif command == CONNECT | RESPONSE:
            self.ready = pdu[12:16] == bytes(4)
        elif command == ACTIVE_TEST:
            self.out.append(HEADER.pack(13, command | RESPONSE, sequence) + b"\0")
        elif command == TERMINATE:
            self.ready = False
            self.out.append(HEADER.pack(12, command | RESPONSE, sequence))

    def _on_answer(self, number: int, msg_id: int, result: int) -> None:
        ledger = self.ledger
        self.unanswered -= 1
        if ledger.answer[number] != UNANSWERED:
            ledger.problem("a submit was answered twice", ledger.describe(number))
        elif result == 0:
            ledger.accept(number)
            ledger.id[number] = msg_id
            if msg_id in ledger.stray_reports:  # on another connection, which was read first
                ledger.report[number] = ledger.stray_reports[msg_id]
            else:
                ledger.awaited[msg_id] = number
        elif result == TRY_AGAIN:
            ledger.answer[number] = REFUSED
            ledger.refuse(number, self.node)
        elif result == BALANCE_TOO_LOW and self.account == POOR:
            ledger.answer[number] = NO_MONEY
        else:
            ledger.problem("a good submit was refused", f"{ledger.describe(number)}: {result}")

    def _on_deliver(self, pdu: bytes) -> None:
        mood = self.mood.name and self.mood.draw()
        if mood == "never":
            return
        confirmation = CONFIRMATION + pdu[8:20] + (b"\0\0\0\x08" if mood == "busy" else bytes(4))
        if mood == "late":
            self.send_later(self.mood.random.uniform(0.1, 5), confirmation)
        else:
            self.out.append(confirmation * 2 if mood == "twice" else confirmation)
        if mood == "busy":
            return
        if pdu[87]:
            self._on_report(int.from_bytes(pdu[89:97], "big"), STATS.get(pdu[97:104], OTHER))
        else:
            self._on_inbound(int(pdu[54:86].rstrip(b"\0")[-8:]), pdu[52], pdu[89:89 + pdu[88]])

    def _on_report(self, msg_id: int, status: int) -> None:
        ledger = self.ledger
        number = ledger.awaited.pop(msg_id, None)
        if number is None:
            if ledger.stray_reports.setdefault(msg_id, status) != status:
                ledger.problem("two reports disagree", msg_id)
            return
        ledger.report[number] = status
        if ledger.account[number] != self.account:
            ledger.problem("a report went to the wrong account", ledger.describe(number))

    def _on_inbound(self, number: int, is_part: int, data: bytes) -> None:
        ledger, digits = self.ledger, f"{number:08}"
        short = ledger.kind[number] == INBOUND
        expected = SHORT_TEXT.decode() % digits if short else long_text(digits)
        text = self._joiner.add(number, data) if is_part else data.decode(
            "latin-1" if short else "utf-16-be", "replace")
        if ledger.account[number] != self.account:
            ledger.problem("an inbound message went to the wrong account", ledger.describe(number))
        elif text == expected:
            ledger.arrived[number] = 1
            ledger.report[number] = DELIVERED
        elif text is not None and (short or text not in (expected[:67], expected[67:])):
            ledger.problem("an SP got the wrong text", f"{ledger.describe(number)}: {text!r}")
