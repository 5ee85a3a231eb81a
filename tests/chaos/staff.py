"""The operator's side: broadcasts and top-ups through the API."""

import datetime
import decimal
import http.client
import itertools
import random
import threading
import time
import traceback
from collections.abc import Callable

from ledger import ACCOUNTS, MAX_SKEW, POOR, Broadcast, Ledger
from support.web import Api, Response

AREAS = {"north": ["460-00-4660-1"], "south": ["460-00-4660-2", "460-00-4661"]}
STAFF_ID, SP_ID = 4371, 40960
BROKEN = (OSError, http.client.HTTPException)


def millionths(amount: str) -> int:
    return int(decimal.Decimal(amount) * 1_000_000)


class Client:
    """Asks any node, again and again, until one gives a final answer."""

    def __init__(self, apis: list[Api], seed: str) -> None:
        self._apis, self._random = apis, random.Random(seed)

    def ask(self, method: str, path: str, **options: object) -> Response:
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline:
            try:
                response = self._random.choice(self._apis).request(method, path, **options)
                if response.status < 500 and response.status != 429:
                    return response
            except BROKEN:
                pass
            time.sleep(0.1)
        raise TimeoutError(f"no node answered {method} {path}")


class Routine:
    """Repeats a step in a thread until finish()."""

    def __init__(self, ledger: Ledger, step: Callable[[], object], seconds: float) -> None:
        self._ending = threading.Event()

        def run() -> None:
            try:
                while not self._ending.wait(seconds):
                    step()
            except Exception:
                ledger.problem("a client of the suite failed", traceback.format_exc())
        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()

    def finish(self) -> None:
        self._ending.set()
        self._thread.join()


class Desk:
    """Starts, updates and cancels broadcasts, and leaves some to end by themselves."""

    def __init__(self, ledger: Ledger, apis: list[Api], seed: int) -> None:
        self.ledger = ledger
        self._client = Client(apis, f"desk nodes {seed}")
        self._random = random.Random(f"desk {seed}")
        self._open: list[int] = []

    def step(self) -> None:
        if len(self._open) < self._random.randrange(1, 12):
            return self._start()
        number = self._random.choice(self._open)
        if self.has_reached_cbc(number):
            self._random.choice([self._update, self._cancel])(number)

    def has_reached_cbc(self, number: int) -> bool:
        text = f"staff {number} {self.ledger.broadcasts[number].version}"
        return any(order.text == text and order.obeyed for order in reversed(self.ledger.orders))

    def unsent(self) -> int:
        return sum(not self.has_reached_cbc(n) for n in range(len(self.ledger.broadcasts)))

    def _ask(self, method: str, path: str, **options: object) -> dict | None:
        """409 is also the answer while an earlier attempt is under way at another node."""
        for _ in range(150):
            response = self._client.ask(method, path, **options)
            if response.status != 409:
                break
            time.sleep(0.2)
        if response.status < 300:
            return response.json
        self.ledger.problem("a good request was refused", f"{method} {path}: {response}")
        return None

    def _start(self) -> None:
        number, brief = len(self.ledger.broadcasts), self._random.random() < 0.2
        broadcast = Broadcast(self._random.choice(list(AREAS)),
                              int(time.time()) + (MAX_SKEW + 70 if brief else 3600))
        self.ledger.broadcasts.append(broadcast)
        end = datetime.datetime.fromtimestamp(broadcast.end, datetime.timezone.utc).isoformat()
        if answer := self._ask("POST", "/v1/broadcasts", headers={"Idempotency-Key": f"b{number}"},
                               json=dict(message_id=STAFF_ID, areas=[broadcast.area], end=end,
                                         text=f"staff {number} 1")):
            broadcast.id = answer["id"]
            if not brief:
                self._open.append(number)

    def _update(self, number: int) -> None:
        broadcast = self.ledger.broadcasts[number]
        broadcast.updated_at.append(time.time())
        self._ask("PUT", f"/v1/broadcasts/{broadcast.id}",
                  json=dict(text=f"staff {number} {broadcast.version}"))

    def _cancel(self, number: int) -> None:
        broadcast = self.ledger.broadcasts[number]
        broadcast.cancelled_at = time.time()
        self._open.remove(number)
        if answer := self._ask("DELETE", f"/v1/broadcasts/{broadcast.id}"):
            broadcast.cancelled_in_doubt = not answer["links"][0].get("accepted_at")


class Cashier:
    """Tops the prepaid accounts up, each time twice under one reference."""

    def __init__(self, ledger: Ledger, apis: list[Api], seed: int) -> None:
        self.ledger = ledger
        self._client = Client(apis, f"cashier {seed}")
        self._references = itertools.count()
        self._counted = 0

    def top_up(self, account: int, amount: int) -> None:
        body = dict(amount=str(decimal.Decimal(amount) / 1_000_000),
                    reference=f"invoice-{next(self._references)}")
        for _ in range(2):
            response = self._client.ask("POST", f"/v1/accounts/{ACCOUNTS[account].name}/balance",
                                        json=body)
            if response.status >= 300:
                self.ledger.problem("a good request was refused", response)
        self.ledger.credited[account] += amount

    def open_accounts(self) -> None:
        for number, account in enumerate(ACCOUNTS):
            if account.prepaid:
                self.top_up(number, account.price * (100 if number == POOR else 100_000_000))
        time.sleep(0.5)  # the other nodes hear of a top-up a moment after it is answered

    def step(self) -> None:
        """The poor account gets enough for three quarters of what it has tried to send."""
        tried, self._counted = self.ledger.account.count(POOR, self._counted), len(self.ledger.kind)
        if tried:
            self.top_up(POOR, tried * ACCOUNTS[POOR].price * 3 // 4)
        account = self._client.ask("GET", f"/v1/accounts/{ACCOUNTS[POOR].name}/balance").json
        if millionths(account["balance"]) < 0:
            self.ledger.problem("a prepaid balance fell below its limit", account)

    def accounts(self) -> list[dict]:
        """What the API says of each account: its report, and its balance if it has one."""
        found = []
        for account in ACCOUNTS:
            rows = self._client.ask("GET", "/v1/reports", query=dict(
                by="account", account=account.name,
                since=datetime.date.today() - datetime.timedelta(2))).json["items"]
            found.append(dict(reported=sum(millionths(row["amount"]) for row in rows)))
            if account.prepaid:
                money = self._client.ask("GET", f"/v1/accounts/{account.name}/balance").json
                found[-1] |= {name: millionths(money[name])
                              for name in ("balance", "reserved", "charged", "credited")}
        return found
