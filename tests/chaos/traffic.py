"""The load: the SPs and the SMSC, on an event loop in a thread of their own."""

import asyncio
import inspect
import random
import threading
import time
from collections.abc import Callable

import ledger as kinds
from ledger import ACCOUNTS, POOR, Ledger
from peer import Mood
from poster import Poster
from smsc import Smsc
from sp import SP_WINDOW, Session

MIX = {(kinds.SINGLE,): 820, (kinds.UNDELIVERABLE,): 40, (kinds.REJECTED,): 5, (kinds.LONG,): 40,
       (kinds.FIRST_PART, kinds.SECOND_PART): 15, (kinds.FIRST_JOINED, kinds.SECOND_JOINED): 15,
       (kinds.PUSH,): 10, (kinds.POSTED,): 5, (kinds.INBOUND,): 20, (kinds.LONG_INBOUND,): 5}
TICK = 0.02
MAX_AWAITED = 15_000  # submits without a report, at which the SPs wait
MAX_POSTS = 200  # unanswered HTTP requests, at which they use CMPP instead
BY_HTTP = bytes([kinds.PUSH, kinds.POSTED])


class Traffic:
    """rate   submits a second, which may be changed at any time"""

    def __init__(self, ledger: Ledger, seed: int) -> None:
        self.ledger = ledger
        self.rate = 0.0
        self.max_awaited = MAX_AWAITED
        self.mix = MIX
        self.area_seconds = 2.0  # between the SPs' broadcasts
        self.smsc = Smsc(ledger, seed)
        self.poster = Poster(ledger, seed)
        self.mood = Mood(f"sp {seed}")
        self.sessions: dict[tuple[int, int], Session] = {}  # by account and node
        self._random = random.Random(f"traffic {seed}")
        self._next_area = 0.0
        self._tasks: list[asyncio.Task] = []
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(self._on_error)
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self.call(self.poster.start)
        self.call(self._spawn, self._tick)

    def call(self, function: Callable, *arguments: object) -> object:
        """Runs a function or coroutine on the loop, and waits for its result."""
        async def run() -> object:
            result = function(*arguments)
            return await result if inspect.iscoroutine(result) else result
        return asyncio.run_coroutine_threadsafe(run(), self._loop).result()

    def _on_error(self, loop: asyncio.AbstractEventLoop, context: dict) -> None:
        if not isinstance(context.get("exception"), OSError):
            self.ledger.problem("a peer of the suite failed", context)

    def _spawn(self, function: Callable, *arguments: object) -> None:
        task = self._loop.create_task(function(*arguments))
        task.add_done_callback(lambda _: self._on_error(self._loop, {"task": task}))
        self._tasks.append(task)

    def connect(self, node: int, ports: dict[str, int]) -> None:
        for account in range(len(ACCOUNTS)):
            self.call(self._spawn, self._keep_session, account, node, ports["cmpp"])
        for _ in range(4):
            self.call(self._spawn, self.poster.work, node, ports["http"])

    async def _keep_session(self, account: int, node: int, port: int) -> None:
        while True:
            session = self.sessions[account, node] = Session(self.ledger, self.mood, account, node)
            await session.run(port)
            await asyncio.sleep(0.2)

    async def _tick(self) -> None:
        credit, last, next_offers = 0.0, time.monotonic(), 0.0
        while True:
            await asyncio.sleep(TICK)
            now = time.monotonic()
            credit, last = min(credit + (now - last) * self.rate, self.rate / 2), now
            ready = [session for session in self.sessions.values() if session.room > 1]
            self._random.shuffle(ready)
            # Bursts keep the commits large, and so the suite cheap.
            while (ready and credit >= min(self.rate / 10, SP_WINDOW) and credit > 2
                   and len(self.ledger.awaited) < self.max_awaited):
                credit -= self._burst(ready.pop(), int(credit))
            if now > next_offers:
                next_offers = now + 0.5
                self.smsc.offer_again()
            self.smsc.flush()

    def surge(self, size: int) -> None:
        """Loads every connection, so that a fault meets messages at each stage."""
        for session in self.sessions.values():
            if session.room > 1:
                self._burst(session, size)
        self.smsc.flush()

    def _draw(self, count: int, account: int) -> bytes:
        groups = self._random.choices(list(self.mix), list(self.mix.values()), k=count)
        drawn = bytes([kind for group in groups for kind in group])
        if account == POOR or self.poster.unconfirmed > MAX_POSTS:
            drawn = drawn.translate(bytes.maketrans(BY_HTTP, bytes([kinds.SINGLE] * 2)))
        if time.monotonic() > self._next_area and self.area_seconds:
            self._next_area = time.monotonic() + self.area_seconds
            drawn += bytes([kinds.AREA])
        return drawn

    def _burst(self, session: Session, count: int) -> int:
        drawn = self._draw(min(count, session.room), session.account)
        for number, kind in enumerate(drawn, self.ledger.add(drawn, session.account, session.node)):
            if kind in BY_HTTP:
                self.poster.post(number)
            elif kind >= kinds.INBOUND:
                self.smsc.send_inbound(number)
            else:
                if kind == kinds.AREA:
                    self.ledger.area_submits[number] = time.time()
                self._way(session, kind).submit(number, kind)
        for other in self.sessions.values():
            if other.out:
                other.flush()
        return len(drawn)

    def _way(self, session: Session, kind: int) -> Session:
        """Now and then the parts of one text go to different nodes."""
        if kind in kinds.SECOND and self._random.random() < 0.1:
            other = self.sessions.get((session.account, session.node + 1))
            if other and other.room > 0:
                return other
        return session

    def under_way(self) -> int:
        """Requests of ours that still wait for an answer."""
        return (len(self.smsc.owed) + self.poster.unconfirmed
                + sum(session.unanswered for session in self.sessions.values() if session.open))
