"""One CDR for each message, with its price."""

import datetime
from decimal import Decimal

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, clock


def test_a_cdr_says_who_sent_what_and_holds_no_text(gateway, sp):
    before = clock.now() - datetime.timedelta(seconds=1)
    msg_id = sp.submit("private words", service_id="NEWS", fee_type="02", fee_code="000010",
                       fee_user_type=3, fee_terminal_id="13900000009").msg_id
    cdr = gateway.api.cdr(msg_id)
    expected = dict(
        id=str(msg_id), account=ACCOUNT, kind="mt", protocol="cmpp", to="86" + PHONE, parts=1,
        link="smsc1", status="delivered", amount="0.050000", currency="CNY", service_id="NEWS",
        fee_type="02", fee_code="000010", fee_user="13900000009") | {"from": SERVICE_CODE}
    assert {name: cdr[name] for name in expected} == expected
    assert cdr["record_id"] and cdr["rule"] and not cdr["error"]
    submitted, finished = (datetime.datetime.fromisoformat(cdr[name])
                           for name in ("submitted_at", "finished_at"))
    assert before <= submitted <= finished <= clock.now()
    assert "private" not in str(cdr) + gateway.log


def test_there_is_no_cdr_before_the_final_state_and_it_is_there_once_the_receipt_is_answered(
        gateway, sp, smsc):
    smsc.on_submit = smsc.accept
    msg_id = sp.submit().msg_id
    submit = smsc.submits.next()
    assert not gateway.api.cdrs()
    assert smsc.receipt(submit).status == 0
    gateway.kill()
    assert [cdr["id"] for cdr in gateway.start().api.cdrs()] == [str(msg_id)]


@pytest.mark.parametrize("charge_on, undelivered", [("submit", "0.035"), ("delivery", "0")])
def test_the_price_is_for_each_part_and_recipient(gateway, smsc, charge_on, undelivered):
    sp = gateway.start(tariff={"price": "0.035", "charge_on": charge_on}).cmpp()

    def amount(response):
        return Decimal(gateway.api.cdr(response.msg_id)["amount"])
    assert amount(sp.submit("好" + "a" * 138, msg_fmt=15)) == Decimal("0.105")
    smsc.script(lambda submit: smsc.complete(submit, "UNDELIV"))
    assert amount(sp.submit()) == Decimal(undelivered)

    scheduled = sp.submit(at_time=clock.relative(hours=1))
    sp.request("cancel", msg_id=scheduled.msg_id)
    assert amount(scheduled) == 0

    sp.submit(to=["13900000001", "13900000002"])
    cdrs = gateway.api.wait_cdrs(5)
    assert [Decimal(cdr["amount"]) for cdr in cdrs[3:]] == [Decimal("0.035")] * 2
    assert len({cdr["record_id"] for cdr in cdrs}) == 5


def test_an_account_without_a_tariff_has_cdrs_at_no_charge(gateway):
    msg_id = gateway.start(account={"tariff": None}).cmpp().submit().msg_id
    assert Decimal(gateway.api.cdr(msg_id)["amount"]) == 0


def test_any_bytes_in_the_sps_fields_leave_the_records_readable(gateway, sp):
    for service_id in ('"a\\b\n\x01', "新闻".encode("gbk"), b"\xff" * 10):
        sp.submit(service_id=service_id)
    cdrs = gateway.api.wait_cdrs(3)
    assert [cdr["service_id"] for cdr in cdrs[:2]] == ['"a\\b\n\x01', "新闻"]
