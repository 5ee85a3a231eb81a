"""The cell broadcast centre. It keeps what is on the air, by the rules of docs/cbep.md."""

import datetime
import threading
import time

from ledger import RESPONSE_TIMEOUT, Ledger, Order
from peer import Mood
from support import cbc


class Centre(cbc.Cbc):
    def __init__(self, ledger: Ledger, seed: int) -> None:
        super().__init__()
        self.ledger, self.mood = ledger, Mood(f"cbc {seed}")
        self.on_order = self._on_order
        self._causes: dict[str, str | None] = {}  # by request id
        self._killed: set[tuple[int, int]] = set()
        self._lock = threading.Lock()

    def _obey(self, order: Order) -> str | None:
        """Returns the cause if it cannot."""
        on_air, message = self.ledger.on_air, (order.message_id, order.serial)
        old = message if order.kind == "kill" else (order.message_id, order.old_serial)
        if order.kind == "kill":
            self._killed.add(message)
        elif message in self._killed:
            return "already-killed"
        elif message in on_air:
            return "reference-in-use"
        if old[1] is not None and old not in on_air:
            return "unknown-reference"
        on_air.discard(old)
        if order.kind != "kill":
            on_air.add(message)
        order.obeyed = True
        return None

    def _on_order(self, request: cbc.Order) -> tuple | int | None:
        mood, given = self.mood.draw(), request.attributes
        if mood == "busy":
            return 503
        order = Order(
            time.time(), request.kind, request.request_id, request.message_id, request.serial,
            int(given["old-serial"]) if "old-serial" in given else None, request.text, request.area,
            datetime.datetime.fromisoformat(given["end"]).timestamp() if "end" in given else None)
        with self._lock:
            if order.request_id not in self._causes:
                self._causes[order.request_id] = self._obey(order)
            self.ledger.orders.append(order)
        if mood in ("late", "never"):
            time.sleep(self.mood.random.uniform(0.1, RESPONSE_TIMEOUT + 1))
        if mood == "never":
            return None
        cause = self._causes[order.request_id]
        return request.result("failed", f'cause="{cause}"') if cause else request.result()
