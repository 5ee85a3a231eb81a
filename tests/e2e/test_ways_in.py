"""One account works the same over CMPP, SGIP, SMGP, SMPP and sendsms."""

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, text
from support.cbc import start_broadcasting
from support.text import on_handset
from support.wait import wait_for
from support.ways import ASCII, GBK, PUSH_SERVICE, UCS2, WAYS, Inbound, Refused, Report

LONG = "".join(f"第{n:02}句。" for n in range(30))


@pytest.fixture(params=WAYS)
def way(request, gateway, cleanup):
    way = WAYS[request.param](gateway, cleanup)
    gateway.start(listen=[way.name], account=way.settings, route={"prefixes": ["86"]})
    way.login()
    return way


@pytest.fixture
def all_ways(gateway, cleanup):
    """All five for one account, not yet logged in. The gateway is configured and not started."""
    ways = {name: kind(gateway, cleanup) for name, kind in WAYS.items()}
    for way in ways.values():
        gateway.configure(listen=[way.name], account=way.settings)
    return ways


def refusal(action, *args, **options):
    with pytest.raises(Refused) as refused:
        action(*args, **options)
    return refused.value.code


def test_text_in_each_encoding_arrives_with_a_report_and_a_cdr(way, gateway, smsc):
    texts = [("@home: $5 a_b {x} 100%+&=", ASCII), ("你好, 😀", UCS2), ("喆镕 ok", GBK)]
    for content, coding in texts:
        (key,) = way.send(content, coding=coding, sender=SERVICE_CODE + "9")
        submit = smsc.submits.next()
        assert on_handset([submit]) == content
        assert (submit.source_addr, submit.destination_addr) == (SERVICE_CODE + "9", "86" + PHONE)
        assert way.reports() == [Report(key, PHONE, True)]
    for cdr in gateway.api.wait_cdrs(3):
        assert (cdr["account"], cdr["protocol"], cdr["kind"]) == (ACCOUNT, way.name, "mt")
        assert (cdr["to"], cdr["status"], cdr["amount"]) == ("86" + PHONE, "delivered", "0.050000")


def test_binary_with_a_header_is_not_altered(way, smsc):
    data = bytes.fromhex("0605040b8423f0") + bytes(range(133))
    way.send(data, udhi=True)
    submit = smsc.submits.next()
    assert (submit.short_message, submit.data_coding, submit.esm_class & 0x40) == (data, 4, 0x40)


def test_a_long_text_arrives_whole_and_is_billed_by_its_parts(way, gateway, smsc):
    keys = way.send_long(LONG)
    assert on_handset(smsc.submits.take(3)) == LONG
    assert sorted(way.reports(len(keys))) == sorted(Report(key, PHONE, True) for key in keys)
    assert sum(cdr["parts"] for cdr in gateway.api.wait_cdrs(len(keys))) == 3


def test_each_of_many_recipients_is_reported_as_it_was_spelled(way, gateway, smsc):
    numbers = [f"{['', '86', '+86'][n % 3]}139{n:08}" for n in range(100)]
    smsc.on_submit = lambda submit: smsc.complete(
        submit, "UNDELIV" if submit.destination_addr.endswith("7") else "DELIVRD")
    keys = way.send(to=numbers)
    assert sorted(way.reports(100)) == sorted(
        Report(key, number, not number.endswith("7")) for key, number in zip(keys, numbers))
    assert {cdr["to"] for cdr in gateway.api.wait_cdrs(100)} == {
        "86" + number[-11:] for number in numbers}


def test_a_text_that_ends_in_a_url_becomes_a_push(way, gateway, smsc):
    (key,) = way.send("新闻 http://example.org/a", service=PUSH_SERVICE)
    submit = smsc.submits.next()
    elements, wsp = text.split_udh(submit.short_message)
    assert submit.esm_class & 0x40 and elements[5] == bytes.fromhex("0b8423f0")
    assert wsp[1] == 0x06 and b"example" in wsp and "新闻".encode() in wsp
    assert way.reports() == [Report(key, PHONE, True)]
    assert gateway.api.wait_cdrs(1)[0]["kind"] == "push"


@pytest.mark.parametrize("name", WAYS)
def test_a_submit_to_an_alias_of_areas_becomes_a_broadcast(gateway, cbc, cleanup, name):
    way = WAYS[name](gateway, cleanup)
    start_broadcasting(gateway, cbc, listen=[way.name], account=way.settings)
    way.login()
    (key,) = way.send("Flood warning", to=["99001"])
    assert cbc.orders.next().text == "Flood warning"
    assert way.reports() == [Report(key, "99001", True)]
    (cdr,) = gateway.api.wait_cdrs(1)
    assert (cdr["kind"], cdr["status"], cdr["protocol"]) == ("broadcast", "sent", way.name)


def test_a_refusal_by_the_smsc_is_reported_and_an_unwanted_report_is_not(way, gateway, smsc):
    smsc.on_submit = lambda submit: smsc.refuse(submit, 0x0B)
    way.send(to=["13900000001"], report=False)
    gateway.api.wait_cdrs(1)
    (key,) = way.send()
    assert way.reports() == [Report(key, PHONE, False)]


def test_inbound_messages_arrive_short_or_long(way, smsc):
    expected = [Inbound("86" + PHONE, SERVICE_CODE + "9", content)
                for content in ("@home $5", "你好😀", LONG)]
    for message in expected[:2]:
        assert smsc.inbound(message.text, to=message.recipient).status == 0
        assert way.inbound() == message
    for part in reversed(text.split(LONG.encode("utf-16-be"))):
        smsc.inbound(part, to=SERVICE_CODE + "9", data_coding=8, esm_class=0x40)
    assert way.inbound() == expected[2]


def test_each_refusal_has_the_protocols_own_code(way, gateway, smsc):
    assert dict(
        secret=refusal(way.login, "wrong"),
        sender=refusal(way.send, sender="10699999"),
        recipient=refusal(way.send, to=["not-a-number"]),
        route=refusal(way.send, to=["+447700900123"]),
    ) == {cause: code for cause, code in way.codes.items() if cause != "later"}

    gateway.redis("CONFIG", "SET", "maxmemory", 1)
    assert refusal(way.send) == way.codes["later"]
    gateway.redis("CONFIG", "SET", "maxmemory", 0)
    wait_for(gateway.api.ready)
    way.send("the only one")
    assert smsc.submits.next().short_message == b"the only one"
    gateway.api.wait_cdrs(1)


def test_reports_and_inbound_messages_wait_for_a_reconnect_even_over_a_crash(way, gateway, smsc):
    smsc.on_submit = smsc.accept
    (key,) = way.send()
    submit = smsc.submits.next()
    way.leave()
    assert smsc.receipt(submit).status == smsc.inbound("while away").status == 0
    gateway.kill()
    gateway.start()
    way.login()
    assert way.reports() == [Report(key, PHONE, True)]
    assert way.inbound().text == "while away"


def test_a_report_goes_back_the_way_its_message_came(all_ways, gateway):
    gateway.start()
    for way in all_ways.values():
        way.login()
    sent = [(way, f"1390000000{n}") for n, way in enumerate(list(all_ways.values()) * 2)]
    expected = [(way, Report(way.send(to=[number])[0], number, True)) for way, number in sent]
    for way in all_ways.values():
        assert set(way.reports(2)) == {report for its, report in expected if its is way}
    assert len({cdr["id"] for cdr in gateway.api.wait_cdrs(10)}) == 10


@pytest.mark.parametrize("name", WAYS)
def test_inbound_messages_wait_for_the_way_that_the_account_names(all_ways, gateway, smsc, name):
    chosen = all_ways.pop(name)
    gateway.start(account={"inbound_via": chosen.name})
    for way in all_ways.values():
        way.login()
    assert smsc.inbound("for one way only").status == 0
    chosen.login()
    assert chosen.inbound().text == "for one way only"


def test_by_default_a_connection_comes_first_then_sgip_then_the_callback(all_ways, gateway, smsc):
    gateway.start()
    for name in ("sendsms", "sgip", "smgp"):
        all_ways[name].login()
    for name in ("smgp", "sgip"):
        for n in range(3):
            smsc.inbound(f"{name} {n}")
            assert all_ways[name].inbound().text == f"{name} {n}"
        all_ways[name].leave()
    gateway.api.wait_cdrs(6)
    gateway.stop()
    smsc.drop()
    gateway.start(account=dict(sgip_address=None, sgip_name=None, sgip_secret=None))
    smsc.inbound("by callback")
    assert all_ways["sendsms"].inbound().text == "by callback"
