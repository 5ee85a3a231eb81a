"""Each rule of the checker fails on a ledger that breaks it, and on no other."""

import pathlib
import sys

import pytest

sys.path.append(str(pathlib.Path(__file__).resolve().parents[1] / "e2e"))

import checker  # noqa: E402
import ledger as kinds  # noqa: E402
from ledger import ACCOUNTS, Bind, Broadcast, Ledger, Order  # noqa: E402
from records import Records  # noqa: E402
from staff import AREAS  # noqa: E402

PREPAID = 3
GOOD, REFUSED = 0, 1  # the numbers of two submits


class Story:
    """A prepaid text that is delivered, one that is refused, and a broadcast that is cancelled."""

    def __init__(self):
        ledger = self.ledger = Ledger()
        ledger.add(bytes([kinds.SINGLE] * 2), PREPAID, 0)
        ledger.binds += [Bind(0, allowance=2), Bind(1)]
        ledger.accept(GOOD)
        ledger.id[GOOD], ledger.arrived[GOOD], ledger.last_bind[2 * GOOD] = 77, 1, 2
        ledger.report[GOOD], ledger.repeats[1, 2] = kinds.DELIVERED, 2
        ledger.answer[REFUSED], ledger.refusals[REFUSED] = kinds.REFUSED, [(0, 50)]
        ledger.credited[PREPAID] = 100_000

        ledger.broadcasts.append(Broadcast("north", 1000, "88", cancelled_at=20))
        self.order(10)
        self.order(21, "kill")
        self.records = Records(ledger, [], None, 0)
        self.cdr(GOOD, 77)
        self.cdr(0, 88, "sent", account="")

    def order(self, at, kind="write-replace", serial=0x4010, area="north", end=1000):
        self.ledger.orders.append(Order(at, kind, "", 4371, serial, None, "staff 0 1",
                                        AREAS[area], end, obeyed=True))

    def cdr(self, number, cdr_id, status="delivered", amount="0.030000", parts=1,
            account=ACCOUNTS[PREPAID].name):
        record_id = f"r{len(self.ledger.api_records)}"
        self.records.note(record_id, str(cdr_id), account, "mt", "", f"86139{number:08}",
                          str(parts), status, amount, "")
        self.ledger.file_records.append(hash(record_id))

    def verdict(self, reserved=0):
        billed = self.ledger.billed[PREPAID]
        accounts = [dict(reported=0) | dict.fromkeys(
            ["balance", "reserved", "charged", "credited"] * account.prepaid, 0)
            for account in ACCOUNTS]
        accounts[PREPAID] = dict(reported=billed, balance=100_000 - billed - reserved,
                                 reserved=reserved, charged=billed, credited=100_000)
        checker.check(self.ledger, accounts)
        return list(self.ledger.problems)


def put(column, index, value):
    return lambda story: getattr(story.ledger, column).__setitem__(index, value)


def bill_the_refused(story):
    story.ledger.last_bind[2 * REFUSED] = 1
    story.cdr(REFUSED, 78)


DAMAGE = [
    (checker.LOST, put("arrived", GOOD, 0)),
    ("has no CDR", put("cdrs", GOOD, 0)),
    ("has no report", put("report", GOOD, 0)),
    ("wrong status", put("report", GOOD, kinds.FAILED)),
    ("wrong status", put("stray_reports", 77, kinds.FAILED)),
    ("a report has no CDR", put("stray_reports", 5, kinds.FAILED)),
    ("another id", put("id", GOOD, 76)),
    ("wrong number of parts", put("cdr_parts", GOOD, 2)),
    ("several CDRs", put("cdrs", GOOD, 2)),
    ("refused message was sent", bill_the_refused),
    ("sent twice", put("repeats", (1, 2), 3)),
    ("sent twice", put("repeats", (2, 1), 1)),
    ("id was used twice", put("id", REFUSED, 77)),
    ("id was used twice", put("all_cdr_ids", 1, 77)),
    ("CDR files", put("file_records", 0, 1)),
    ("money", put("credited", PREPAID, 100_001)),
    ("as a new one", lambda story: story.order(12, serial=0x4020)),
    ("as a new one", lambda story: story.order(12, serial=0x4011)),
    ("cut short", lambda story: story.order(19, "kill")),
    ("cut short", lambda story: setattr(story.ledger.orders[0], "end", 900)),
    ("another area", lambda story: setattr(story.ledger.orders[0], "area", ["plmn"])),
    ("never stopped", lambda story: story.ledger.on_air.add((4371, 0x4010))),
    (checker.LOST, lambda story: story.ledger.broadcasts[0].updated_at.append(15)),
    ("not exactly one CDR", lambda story: story.cdr(0, 89, "sent", account="")),
]


def test_a_sound_ledger_passes():
    assert Story().verdict() == []


@pytest.mark.parametrize("rule, damage", DAMAGE, ids=[rule for rule, _ in DAMAGE])
def test_damage_is_found(rule, damage):
    story = Story()
    damage(story)
    (found,) = story.verdict()
    assert rule in found


def test_money_that_stays_reserved_is_found():
    assert Story().verdict(reserved=30_000) == ["the money does not add up"]


def test_a_wrong_charge_is_found():
    story = Story()
    story.ledger.answer[REFUSED] = kinds.UNANSWERED
    story.cdr(REFUSED, 78, "failed")
    assert story.verdict() == ["a CDR has the wrong amount"]


@pytest.mark.parametrize("doubt, passes", [((0, 49, 51), True), ((1, 49, 51), False),
                                           ((0, 51, 60), False)])
def test_a_refusal_is_in_doubt_only_if_its_node_then_died(doubt, passes):
    story = Story()
    story.ledger.doubts.append(doubt)
    bill_the_refused(story)
    assert (story.verdict() == []) == passes
