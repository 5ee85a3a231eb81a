"""An SP on HTTP, with callbacks. It repeats a push or text under its key until a node has it."""

import asyncio
import collections
import contextlib
import re

import pap_client
from ledger import ACCOUNTS, DELIVERED, OTHER, PUSH, RESPONSE_TIMEOUT, SHORT_TEXT, Ledger
from peer import Mood
from support import SECRET
from support.ports import HOST, free_port
from support.web import basic

BROKEN = (OSError, EOFError, asyncio.TimeoutError)
STORED = re.compile(rb'code="(1001|2007)"|^{"messages":\[{"id":"(?P<id>\d+)"')
TRY_AGAIN = re.compile(rb'code="4001"|"status":(409|503)')


async def _read_body(reader: asyncio.StreamReader) -> bytes:
    head = await reader.readuntil(b"\r\n\r\n")
    return await reader.readexactly(int(re.search(rb"(?i)content-length: *(\d+)", head)[1]))


class Poster:
    def __init__(self, ledger: Ledger, seed: int) -> None:
        self.ledger = ledger
        self.port = free_port()
        self.url = f"http://{HOST}:{self.port}/results"
        self.mood = Mood(f"callbacks {seed}")
        self.waiting: collections.deque[int] = collections.deque()
        self.unconfirmed = 0
        self._push = pap_client.multipart(
            ("Content-Type: application/xml", pap_client.control(
                "push-message", [pap_client.plmn("+86139NUMBER")], push_id="NUMBER",
                ppg_notify_requested_to=self.url)),
            ("Content-Type: text/vnd.wap.si", pap_client.SI.replace("Hi", "NUMBER")))

    async def start(self) -> None:
        self._server = await asyncio.start_server(self._serve, HOST, self.port)

    def post(self, number: int) -> None:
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

    def _request(self, number: int) -> bytes:
        digits = b"%08d" % number
        if self.ledger.kind[number] == PUSH:
            path, headers = "/pap", f"Content-Type: {pap_client.RELATED}"
            body = self._push.replace(b"NUMBER", digits)
        else:
            path, headers = "/v1/messages", f"Idempotency-Key: {number}"
            body = b'{"to": "139%s", "text": "%s", "receipt": true, "reference": "%s"}' % (
                digits, SHORT_TEXT % digits, digits)
        login = basic(ACCOUNTS[self.ledger.account[number]].name, SECRET)
        return (f"POST {path} HTTP/1.1\r\nHost: ismg\r\nAuthorization: {login}\r\n{headers}\r\n"
                f"Content-Length: {len(body)}\r\n\r\n").encode() + body

    async def _send(self, node: int, reader: asyncio.StreamReader,
                    writer: asyncio.StreamWriter) -> bool:
        ledger, number, again = self.ledger, self.waiting.popleft(), True
        writer.write(self._request(number))
        try:
            answer = await asyncio.wait_for(_read_body(reader), RESPONSE_TIMEOUT)
            again = bool(TRY_AGAIN.search(answer))
        finally:
            if again:
                self.waiting.appendleft(number)
        if again:
            return False
        self.unconfirmed -= 1
        ledger.node[number] = node
        if stored := STORED.search(answer):
            ledger.accept(number)
            ledger.id[number] = int(stored["id"] or 0)
        else:
            ledger.problem("a good request was refused", f"{number}: {answer!r}")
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
                    number = int(re.search(rb'(?:push-id=|"reference":)"(\d+)"', body)[1])
                    delivered = re.search(rb'(message-state=|"status":)"delivered"', body)
                    self.ledger.report[number] = DELIVERED if delivered else OTHER
                writer.write(b"HTTP/1.1 %s\r\nContent-Length: 0\r\n\r\n" % (
                    b"503 Busy" if mood == "busy" else b"200 OK"))
