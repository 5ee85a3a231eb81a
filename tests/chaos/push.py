"""A push initiator, which repeats a push under its id until a node has it, and its callbacks."""

import asyncio
import collections
import contextlib
import re

import pap_client
from ledger import ACCOUNTS, DELIVERED, OTHER, RESPONSE_TIMEOUT, Ledger
from peer import Mood
from support import SECRET
from support.ports import HOST, free_port
from support.web import basic

BROKEN = (OSError, EOFError, asyncio.TimeoutError)
STORED, TRY_AGAIN = (b"1001", b"2007"), b"4001"


async def _read_body(reader: asyncio.StreamReader) -> bytes:
    head = await reader.readuntil(b"\r\n\r\n")
    return await reader.readexactly(int(re.search(rb"(?i)content-length: *(\d+)", head)[1]))


class Initiator:
    def __init__(self, ledger: Ledger, seed: int) -> None:
        self.ledger = ledger
        self.port = free_port()
        self.mood = Mood(f"callbacks {seed}")
        self.waiting: collections.deque[int] = collections.deque()
        self.unconfirmed = 0
        self._body = pap_client.multipart(
            ("Content-Type: application/xml", pap_client.control(
                "push-message", [pap_client.plmn("+86139NUMBER")], push_id="NUMBER",
                ppg_notify_requested_to=f"http://{HOST}:{self.port}/results")),
            ("Content-Type: text/vnd.wap.si", pap_client.SI.replace("Hi", "NUMBER")))

    async def start(self) -> None:
        self._server = await asyncio.start_server(self._serve, HOST, self.port)

    def push(self, number: int) -> None:
        self.waiting.append(number)
        self.unconfirmed += 1

    async def work(self, node: int, port: int) -> None:
        """Keeps one connection to a node, and sends what waits."""
        while True:
            with contextlib.suppress(*BROKEN):
                reader, writer = await asyncio.open_connection(HOST, port)
                with contextlib.closing(writer):
                    while not reader.at_eof():
                        if not (self.waiting and await self._send(node, reader, writer)):
                            await asyncio.sleep(0.1)
            await asyncio.sleep(0.2)

    async def _send(self, node: int, reader: asyncio.StreamReader,
                    writer: asyncio.StreamWriter) -> bool:
        ledger, number, code = self.ledger, self.waiting.popleft(), TRY_AGAIN
        body = self._body.replace(b"NUMBER", b"%08d" % number)
        login = basic(ACCOUNTS[ledger.account[number]].name, SECRET)
        writer.write(f"POST /pap HTTP/1.1\r\nHost: ismg\r\nAuthorization: {login}\r\nContent-Type: "
                     f"{pap_client.RELATED}\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body)
        try:
            answer = await asyncio.wait_for(_read_body(reader), RESPONSE_TIMEOUT)
            code = found[1] if (found := re.search(rb'code="(\d+)"', answer)) else answer
        finally:
            if code == TRY_AGAIN:
                self.waiting.appendleft(number)
        if code == TRY_AGAIN:
            return False
        self.unconfirmed -= 1
        ledger.node[number] = node
        if code in STORED:
            ledger.accept(number)
        else:
            ledger.problem("a good push was refused", f"{number}: {answer!r}")
        return True

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(*BROKEN, asyncio.CancelledError):
            while True:
                body, mood = await _read_body(reader), self.mood.draw()
                if mood in ("late", "never"):
                    await asyncio.sleep(self.mood.random.uniform(0.1, RESPONSE_TIMEOUT + 1))
                if mood == "never":
                    return
                if mood != "busy":
                    number = int(re.search(rb'push-id="(\d+)"', body)[1])
                    delivered = b'message-state="delivered"' in body
                    self.ledger.report[number] = DELIVERED if delivered else OTHER
                writer.write(b"HTTP/1.1 %s\r\nContent-Length: 0\r\n\r\n" % (
                    b"503 Busy" if mood == "busy" else b"200 OK"))
