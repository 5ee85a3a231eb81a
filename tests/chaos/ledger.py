"""What the SPs, the peers and the API have shown, in a few bytes for each message.

Every submit, push and inbound message has a number, which is part of its phone number and its
text. A CMPP submit is made once: one that is refused or never answered is not repeated.
"""

import array
import collections
import dataclasses
import time

(SINGLE, UNDELIVERABLE, REJECTED,  # one SMS, by what the SMSC will do with it
 LONG,  # split by the gateway
 FIRST_PART, SECOND_PART,  # split by the SP, and passed through
 FIRST_JOINED, SECOND_JOINED,  # split by the SP, and joined by the gateway
 POSTED,  # over HTTP, with an Idempotency-Key
 PUSH, AREA, INBOUND, LONG_INBOUND) = range(13)
KIND_NAMES = ["single", "undeliverable", "rejected", "long", "first part", "second part",
              "first joined part", "second joined part", "posted", "push", "area", "inbound",
              "long inbound"]
SECOND = (SECOND_PART, SECOND_JOINED)  # these go to the phone of the number before

UNANSWERED, ACCEPTED, REFUSED, NO_MONEY = range(4)
DELIVERED, FAILED, SENT, OTHER = range(1, 5)

WINDOW = 64  # of the link, which has one connection from each node
RESPONSE_TIMEOUT = 4  # seconds, for every peer
MAX_SKEW = 15  # seconds by which a clock may be wrong
AREA_SECONDS = 600  # for which an SP's broadcast runs


@dataclasses.dataclass(frozen=True)
class Account:
    name: str
    code: str
    prepaid: bool
    price: int  # millionths for a part; a prepaid account pays on delivery


ACCOUNTS = [Account(f"90000{i}", f"1069000{i}", i > 3, 30_000 if i > 3 else 50_000)
            for i in range(1, 7)]
POOR = 5  # the account that keeps running out of money

SHORT_TEXT = b"Your verification code is %s. It is valid for five minutes."


def long_text(digits: str) -> str:
    return f"好{digits}" + "a" * 90


@dataclasses.dataclass
class Bind:
    """One connection at the SMSC."""

    node: int
    allowance: int = 0  # the messages on it that its faults allow to be sent again
    paused: bool = False  # so its copy of a message may be the later one


@dataclasses.dataclass
class Broadcast:
    """One that staff have asked for. Times are the suite's own."""

    area: str
    end: float
    id: str | None = None
    updated_at: list[float] = dataclasses.field(default_factory=list)  # when each was asked
    cancelled_at: float | None = None  # when that was first asked
    cancelled_in_doubt: bool = False  # the gateway then knew of no CBC that had it

    @property
    def version(self) -> int:
        return 1 + len(self.updated_at)


@dataclasses.dataclass
class Order:
    """A request at the CBC."""

    at: float
    kind: str
    request_id: str
    message_id: int
    serial: int
    old_serial: int | None
    text: str
    area: list[str]
    end: float | None
    obeyed: bool = False


class Ledger:
    def __init__(self) -> None:
        self.kind, self.account, self.answer = bytearray(), bytearray(), bytearray()
        self.node = bytearray()  # that it was given to
        self.id = array.array("Q")  # in the answer
        self.report = bytearray()  # the status that the SP was told, and has confirmed
        self.arrived = bytearray()  # whole, at the handset or the SP
        self.last_bind = array.array("H")  # two for each number: where each SMS last came
        self.cdrs, self.cdr_status, self.cdr_parts = bytearray(), bytearray(), bytearray()
        self.cdr_id = array.array("Q")
        self._columns = [self.answer, self.node, self.id, self.report, self.arrived, self.last_bind,
                         self.last_bind, self.cdrs, self.cdr_status, self.cdr_parts, self.cdr_id]

        self.accepted = 0
        self.awaited: dict[int, int] = {}  # the numbers of accepted submits with no report, by id
        self.stray_reports: dict[int, int] = {}  # early, repeated or never accepted: id → status
        self.refusals: dict[int, list[tuple[int, float]]] = {}  # number → node, time
        self.doubts: list[tuple[int, float, float]] = []  # a node lost its work: from, to
        self.inbound_unanswered: collections.Counter[int] = collections.Counter()

        self.binds = [Bind(-1)]
        self.repeats: collections.Counter[tuple[int, int]] = collections.Counter()  # by two binds
        self.provoked_repeats = 0  # of submits that the SMSC chose not to answer in time

        self.broadcasts: list[Broadcast] = []
        self.area_submits: dict[int, float] = {}  # number → time
        self.orders: list[Order] = []
        self.on_air: set[tuple[int, int]] = set()  # message identifier, serial
        self.staff_cdrs: list[tuple[str, str]] = []  # id, status
        self.ended_at = float("inf")  # when the clocks were put forward to end everything

        self.all_cdr_ids = array.array("Q")
        self.api_records, self.file_records = array.array("q"), array.array("q")  # their hashes
        self.billed = [0] * len(ACCOUNTS)
        self.credited = [0] * len(ACCOUNTS)

        self.problems: dict[str, list[str]] = {}
        self.problem_counts: collections.Counter[str] = collections.Counter()

    def add(self, kinds: bytes, account: int, node: int) -> int:
        """Numbers these messages, and returns the first."""
        first, count = len(self.kind), len(kinds)
        for column in self._columns:
            column.extend(bytes([node if column is self.node else 0]) * count)
        self.account += bytes([account]) * count
        self.kind += kinds
        return first

    def accept(self, number: int) -> None:
        if self.answer[number] != ACCEPTED:
            self.answer[number] = ACCEPTED
            self.accepted += 1

    def refuse(self, number: int, node: int) -> None:
        self.refusals.setdefault(number, []).append((node, time.time()))

    def problem(self, rule: str, example: object) -> None:
        self.problem_counts[rule] += 1
        examples = self.problems.setdefault(rule, [])
        if len(examples) < 5:
            examples.append(str(example))

    def describe(self, n: int) -> str:
        answer = ("unanswered", "accepted", "refused", "refused for money")[self.answer[n]]
        return (f"{KIND_NAMES[self.kind[n]]} {n} of {ACCOUNTS[self.account[n]].name}, {answer} at "
                f"node {self.node[n] + 1}, id {self.id[n] or self.cdr_id[n]}, arrived "
                f"{self.arrived[n]}, report {self.report[n]}, {self.cdrs[n]} CDRs, status "
                f"{self.cdr_status[n]}")
