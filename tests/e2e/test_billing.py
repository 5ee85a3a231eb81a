"""Rules and their triggers, and prepaid money."""

import concurrent.futures
import contextlib
import datetime
import itertools
import signal
import time
from decimal import Decimal

import pytest
from billing_desk import BALANCE, alerts, amounts, cdr, money, submit_many, top_up
from pap_client import Initiator, user
from support import ACCOUNT, PHONE, clock, text
from support.cbc import start_broadcasting
from support.ports import HOST, free_port
from support.smpp import MESSAGE_PAYLOAD
from support.wait import wait_for

PREPAID = {"prepaid": True}
NO_BALANCE = 107  # CMPP's


def requests(gateway):
    start = 'ismg_rule_requests_total{trigger="'
    return {name[len(start):-2]: value for name, value in gateway.api.metrics().items()
            if name.startswith(start) and value}


def rule_of(gateway, sp, *args, **fields):
    return gateway.api.cdr(sp.submit(*args, **fields).msg_id)["rule"]


def test_a_tier_starts_on_the_exact_message_and_survives_a_restart(gateway):
    gateway.start({"tariff_rule bulk": {"price": "0.04", "from_volume": 50},
                   "tariff_rule huge": {"price": "0.03", "from_volume": 101}},
                  tariff={"rules": ["huge", "bulk"]})
    assert submit_many(gateway.cmpp(), 100) == [0] * 100
    records = sorted(gateway.api.wait_cdrs(100), key=lambda record: int(record["id"]))
    assert [(r["rule"], r["amount"]) for r in records] == (
        [("standard", "0.050000")] * 50 + [("bulk", "0.040000")] * 50)
    assert requests(gateway) == {"first": 1, "volume": 1}
    sp = gateway.restart().cmpp()
    assert [rule_of(gateway, sp) for _ in range(2)] == ["bulk", "huge"]
    sp.close()
    wait_for(lambda: requests(gateway) == {"first": 1, "volume": 1, "disconnect": 1})


def test_rules_match_on_priority_link_and_service(gateway, smsc):
    sp = gateway.start({
        "link far": smsc.link(), "route far": {"prefixes": ["86139"], "links": ["far"]},
        "tariff_rule urgent": {"price": "0.2", "priorities": ["3"], "per": "message"},
        "tariff_rule far": {"price": "0.1", "links": ["far"]},
        "tariff_rule news": {"price": "0", "service_ids": ["news"]},
    }, tariff={"rules": ["urgent", "far", "news"]}, listen=["http"]).cmpp()
    assert [rule_of(gateway, sp), rule_of(gateway, sp, service_id="NEWS"),
            rule_of(gateway, sp, to="13900000001")] == ["standard", "news", "far"]
    record = gateway.api.cdr(sp.submit("x" * 159, to="13900000001", msg_level=3).msg_id)
    assert [record[name] for name in ("rule", "tariff", "price", "per", "amount", "payment")] == [
        "urgent", "standard", "0.200000", "message", "0.200000", "postpaid"]
    assert requests(gateway) == {"first": 1, "route": 1, "priority": 1}


def test_a_message_that_moves_to_another_link_is_priced_for_that(gateway, smsc):
    sp = gateway.start({
        "link down": smsc.link(address=f"{HOST}:{free_port()}"),
        "tariff_rule cheap": {"price": "0.01", "links": ["smsc1"]},
    }, route={"links": ["down"]}, tariff={"rules": ["cheap"]}, account=PREPAID).cmpp()
    top_up(gateway, "1")
    msg_id = sp.submit().msg_id
    gateway.restart({"link down": None}, route={"links": ["smsc1"]})
    assert gateway.api.cdr(msg_id)["rule"] == "cheap"
    assert money(gateway) == amounts("0.99", "0", "0.01")


def send_in_parts(sp, octets, size):
    for part in text.split(octets, size):
        sp.submit(b"", data_coding=8, esm_class=0x40, tlvs={MESSAGE_PAYLOAD: part})


def test_all_the_parts_of_a_joined_message_are_priced_for_its_new_link(gateway, smsc):
    gateway.start({
        "link down": smsc.link(address=f"{HOST}:{free_port()}", long_messages="payload"),
        "tariff_rule cheap": {"price": "0.01", "links": ["smsc1"]},
    }, route={"links": ["down"]}, tariff={"rules": ["cheap"]}, account=PREPAID, listen=["smpp"])
    top_up(gateway, "1")
    send_in_parts(gateway.smpp(), ("好" * 200).encode("utf-16-be"), 134)
    gateway.restart({"link down": None}, route={"links": ["smsc1"]})
    assert [(r["link"], r["rule"]) for r in gateway.api.wait_cdrs(3)] == [("smsc1", "cheap")] * 3
    assert money(gateway) == amounts("0.97", "0", "0.03")


def test_joined_parts_never_send_more_than_they_reserved_for(gateway, smsc):
    sp = gateway.start(account=PREPAID, link={"long_messages": "payload"}, listen=["smpp"]).smpp()
    top_up(gateway, "1")
    send_in_parts(sp, ("好" * 2000).encode("utf-16-be"), 2000)
    assert [r["status"] for r in gateway.api.wait_cdrs(2)] == ["failed"] * 2
    assert money(gateway) == amounts("0.9", "0", "0.1") and not len(smsc.submits)
    send_in_parts(sp, ("好" * 402).encode("utf-16-be"), 402)
    assert [r["parts"] for r in gateway.api.wait_cdrs(4)[2:]] == [3, 3]
    assert money(gateway) == amounts("0.6", "0", "0.4")


def test_midnight_and_the_end_of_summer_time(redis_server, gateway):
    fake, offset = clock.FakeClock(gateway, timers=False), 0
    sp = gateway.start({
        "tariff_rule small": {"price": "0.01", "hours": "02:00-02:30"},
        "tariff_rule second": {"price": "0.02", "from_volume": 1},
    }, tariff={"rules": ["small", "second"], "tier_period": "day"},
        node={"time_zone": "Europe/Berlin"}, store={"url": redis_server.url}).cmpp()
    for moment, rule in [("2035-10-27T23:59:30+02:00", "standard"),
                         ("2035-10-27T23:59:40+02:00", "second"),
                         ("2035-10-28T00:00:00+02:00", "standard"),
                         ("2035-10-28T02:29:30+02:00", "small"),
                         ("2035-10-28T02:30:00+02:00", "second"),
                         ("2035-10-28T02:00:00+01:00", "small")]:
        wanted = int(datetime.datetime.fromisoformat(moment).timestamp() - time.time()) + 1
        fake.step(wanted - offset)
        offset = wanted
        assert rule_of(gateway, sp) == rule, moment
    hours = gateway.api.read("/v1/reports", by="hour", since="2035-10-28")["items"]
    assert {row["hour"][11:]: row["messages"] for row in hours} == {
        "00:00:00.000+02:00": 1, "02:00:00.000+02:00": 2, "02:00:00.000+01:00": 1}
    statement = gateway.api.read(f"/v1/accounts/{ACCOUNT}/statement", period="2035-10-27")
    assert statement["totals"] == [dict(currency="CNY", messages=2, parts=2, amount="0.070000")]


def test_an_edit_is_pushed_and_changes_no_earlier_price(gateway, sp, smsc):
    smsc.on_submit = smsc.accept
    old = sp.submit().msg_id
    gateway.configure(tariff={"price": "0.07"}).process.signal(signal.SIGHUP)
    wait_for(lambda: requests(gateway) == {"first": 1, "tariff": 1})
    new = sp.submit().msg_id
    for submit in smsc.submits.take(2):
        smsc.receipt(submit)
    old, new = gateway.api.cdr(old), gateway.api.cdr(new)
    assert (old["amount"], new["amount"]) == ("0.050000", "0.070000")
    assert old["tariff_version"] != new["tariff_version"]


def test_money_is_reserved_and_then_charged_or_refunded(gateway, smsc):
    smsc.on_submit = smsc.accept
    sp = gateway.start(account=PREPAID, tariff={"charge_on": "delivery"}).cmpp()
    top_up(gateway, "1.000001")
    assert submit_many(sp, 2) == [0, 0]
    later = sp.submit(at_time=clock.absolute(3600)).msg_id
    assert money(gateway) == amounts("0.850001", "0.15", "0")
    delivered, failed = smsc.submits.take(2)
    smsc.receipt(delivered)
    smsc.receipt(failed, "UNDELIV")
    sp.request("cancel", msg_id=later)
    assert sorted(r["amount"] for r in gateway.api.wait_cdrs(3)) == ["0.000000"] * 2 + ["0.050000"]
    assert money(gateway) == amounts("0.950001", "0", "0.05")


def test_an_empty_balance_refuses_on_every_protocol_until_it_is_topped_up(gateway):
    gateway.start(account=PREPAID | {"low_balance": "0.1"}, listen=["http", "sgip", "smgp", "smpp"])
    sp = gateway.cmpp()
    assert sp.try_submit().result == NO_BALANCE
    assert gateway.sgip().try_submit().result == 24
    assert gateway.smgp().try_submit().status == 130
    assert gateway.smpp().try_submit().status == 0x400
    assert gateway.http().post("/v1/messages", json={"to": [PHONE], "text": "x"}).status == 402
    assert Initiator(gateway.http()).try_push().code == 2500
    top_up(gateway, "0.1")
    wait_for(lambda: alerts(gateway) == [])
    assert sp.try_submit(to=[PHONE] * 3).result == NO_BALANCE
    assert submit_many(sp, 3) == [0, 0, NO_BALANCE]
    assert alerts(gateway) == ["low_balance"] and requests(gateway)["balance"] >= 2
    assert gateway.api.metrics()[f'ismg_balance_low{{account="{ACCOUNT}"}}'] == 1
    gateway.wait_log("balance is low")
    gateway.api.wait_cdrs(2)
    assert money(gateway) == amounts("0", "0", "0.1")


def test_two_nodes_and_many_connections_never_pass_the_limit(redis_server, new_gateway):
    nodes = [new_gateway().start(node={"gateway_code": code}, store={"url": redis_server.url},
                                 account=PREPAID | {"credit_limit": "1.02"})
             for code in ("001001", "001002")]
    top_up(nodes[0], "9")
    clients = [node.cmpp() for node in nodes * 3]
    wait_for(lambda: clients[1].try_submit(to=[PHONE] * 21).result == 0)
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        results = sum(pool.map(lambda sp: submit_many(sp, 100), clients), [])
    assert set(results) == {0, NO_BALANCE}
    accepted = 21 + results.count(0)
    nodes[0].api.wait_cdrs(accepted)
    balance, reserved, charged = money(nodes[1])
    assert (reserved, charged) == (0, accepted * Decimal("0.05"))
    assert balance == 9 - charged >= Decimal("-1.02")


def test_top_ups_are_safe_to_repeat_and_stand_in_a_ledger(gateway):
    api = gateway.start({"account later": {"secret": "s", "tariff": "standard"}},
                        account=PREPAID).api

    def post(amount, reference, path=BALANCE, **more):
        return api.post(path, json=dict(amount=amount, reference=reference, **more))
    for _ in range(2):
        assert post("999999999.000001", "发票 1", note="bank").json["balance"] == "999999999.000001"
    assert post("-0.000001", "fix").json["balance"] == "999999999.000000"
    assert post("5", "发票 1").status == post("-1000000000", "x").status == 409
    for amount, reference in ("0", "x"), ("0.0000001", "x"), ("1,5", "x"), ("1", ""):
        assert post(amount, reference).status == 422
    assert post("1", "x", currency="USD").json["field"] == "currency"
    assert post(1.5, "x").status == 400
    assert post("1", "x", "/v1/accounts/later/balance").status == 409
    assert post("1", "x", "/v1/accounts/nobody/balance").status == 404
    gateway.kill()
    gateway.start()
    first = api.read(f"/v1/accounts/{ACCOUNT}/ledger", limit=1)
    rest = api.read(f"/v1/accounts/{ACCOUNT}/ledger", after=first["next"])
    assert [(e["reference"], e["amount"], e["balance"], e["user"], e["note"])
            for e in first["items"] + rest["items"]] == [
        ("发票 1", "999999999.000001", "999999999.000001", "root", "bank"),
        ("fix", "-0.000001", "999999999.000000", "root", "")]
    assert rest["next"] is None


def test_money_never_changes_its_currency(gateway):
    gateway.start(account=PREPAID)
    top_up(gateway, "1")
    gateway.configure(tariff={"currency": "USD"}).process.signal(signal.SIGHUP)
    gateway.wait_log("holds money in CNY, but its tariff is in USD")
    assert gateway.restart().cmpp().try_submit().result == NO_BALANCE
    gateway.wait_log("its messages are refused")
    assert alerts(gateway) == ["low_balance"] and gateway.api.read(BALANCE)["currency"] == "CNY"
    gateway.reload(account={"rate": 1000})
    gateway.reload(tariff={"currency": "CNY"})
    gateway.cmpp().submit()


def test_an_account_that_is_made_again_keeps_its_currency(gateway):
    api = gateway.start({"tariff dollars": {"currency": "USD", "price": "1"}}).api
    account = {"secret": "s", "prepaid": True, "tariff": "standard"}
    assert api.put("/v1/accounts/new", json=account).status == 201
    top_up(gateway, "1", "new")
    assert api.delete("/v1/accounts/new").status == 204
    refused = api.put("/v1/accounts/new", json=account | {"tariff": "dollars"})
    assert "holds money in CNY" in refused.json["detail"]


def test_an_empty_account_can_change_its_currency_and_use_its_credit(gateway):
    sp = gateway.start(account=PREPAID | {"credit_limit": "1"}).cmpp()
    top_up(gateway, "1")
    top_up(gateway, "-1")
    gateway.reload(tariff={"currency": "USD"})
    assert gateway.api.read(BALANCE)["currency"] == "USD"
    assert gateway.api.cdr(sp.submit().msg_id)["currency"] == "USD"
    top_up(gateway, "1")
    assert money(gateway) == amounts("0.95", "0", "0.05")


def test_a_new_text_keeps_its_price_and_needs_no_more_money(gateway):
    sp = gateway.start(account=PREPAID, listen=["smpp"]).smpp()
    top_up(gateway, "0.1")
    waiting = sp.submit("x" * 200, schedule_delivery_time=clock.relative(hours=1)).message_id
    gateway.reload(tariff={"price": "0.01"})
    assert sp.request("replace_sm", message_id=waiting, short_message=b"y" * 200).status == 0
    assert money(gateway) == amounts("0", "0.1", "0")
    top_up(gateway, "1")
    short = sp.submit(schedule_delivery_time=clock.relative(hours=1)).message_id
    assert sp.request("replace_sm", message_id=short, short_message=b"y" * 200).status != 0
    assert sp.request("replace_sm", message_id=waiting, short_message=b"y",
                      schedule_delivery_time=clock.relative(seconds=1)).status == 0
    assert gateway.api.cdr(waiting)["amount"] == "0.050000"
    assert money(gateway) == amounts("1.04", "0.01", "0.05")


def test_a_node_learns_of_another_nodes_volume(redis_server, new_gateway):
    near, far = (new_gateway().start({"tariff_rule bulk": {"price": "0.04", "from_volume": 2000}},
                                     tariff={"rules": ["bulk"]}, node={"gateway_code": code},
                                     store={"url": redis_server.url})
                 for code in ("001001", "001002"))
    sp = near.cmpp()
    assert rule_of(near, sp) == "standard"
    submit_many(far.cmpp(), 20, to=[PHONE] * 100, at_time=clock.absolute(3600))
    wait_for(lambda: rule_of(near, sp) == "bulk")
    assert len(near.api.cdrs()) < 2000


@pytest.mark.parametrize("message_id, code", [("4371", 1001), ("40960", 2500)])
def test_a_public_warning_needs_no_money(gateway, cbc, message_id, code):
    start_broadcasting(gateway, cbc, listen=["http"],
                       account=PREPAID | {"broadcast_ids": ["4371", "40960"]})
    fields = {"to": ["99001"], "text": "Flood"}
    gateway.restart({"alias 99001": {"message_id": int(message_id)}})
    if code == 1001:
        assert gateway.http().post("/v1/messages", json=fields).status == 202
        assert gateway.api.wait_cdrs(1)[0]["rule"] == "emergency"
        assert money(gateway) == amounts("0", "0", "0")
    else:
        assert Initiator(gateway.http()).try_push(to=[user("99001")]).code == code
        top_up(gateway, "1")
        assert gateway.http().post("/v1/messages", json=fields | {"text": "x" * 200}).status == 202
        assert gateway.api.wait_cdrs(1)[0]["amount"] == "0.150000"


def test_the_books_balance_after_failures_expiries_and_crashes(gateway, smsc):
    fates = itertools.cycle([
        smsc.complete, smsc.complete, lambda submit: smsc.complete(submit, "UNDELIV"),
        smsc.complete, lambda submit: smsc.refuse(submit, 0x0B),
        lambda submit: smsc.complete(submit, "EXPIRED"), smsc.accept])
    smsc.on_submit = lambda submit: next(fates)(submit)
    gateway.start({"tariff_rule bulk": {"price": "0.033333", "from_volume": 300}},
                  tariff={"rules": ["bulk"], "charge_on": "delivery"}, account=PREPAID,
                  node={"receipt_grace_seconds": 1}, link={"retry_delay_seconds": 1})
    accepted = set()
    for crash in gateway.kill, gateway.kill_redis, gateway.kill, None:
        top_up(gateway, "25.000001")
        sp = gateway.cmpp()
        sequences = [sp.send_submit(registered_delivery=0, valid_time=clock.absolute(3))
                     for _ in range(200)]
        responses = [sp.response(sequence) for sequence in sequences[:100 if crash else 200]]
        accepted |= {str(response.msg_id) for response in responses if response.result == 0}
        if crash:
            crash()
            if not gateway.process.running:
                gateway.start()
            wait_for(lambda: gateway.api.get(BALANCE).status == 200)
        with contextlib.suppress(OSError):
            sp.close()
    wait_for(lambda: money(gateway)[1] == 0)
    records = gateway.api.cdrs()
    ids = {record["id"] for record in records}
    assert len(ids) == len(records) and accepted <= ids and len(accepted) == 500
    assert {"delivered", "failed", "expired", "unknown"} == {r["status"] for r in records}
    charges = sum(Decimal(record["amount"]) for record in records)
    assert money(gateway) == (Decimal("100.000004") - charges, 0, charges)
    assert cdr(gateway, "verify").stdout.startswith(f"OK: {len(records)} records")
