"""broadcast_sm of SMPP 5.0, with its query and cancel."""

import struct

import pytest

from support import SERVICE_CODE, smpp
from support.cbc import CELLS, Cbc, start_broadcasting
from support.pcap import dissect
from support.wire import reframe

CONTENT_TYPE, COUNT, INTERVAL, AREA, SUCCESS, END = 0x0601, 0x0604, 0x0605, 0x0606, 0x0608, 0x0609


@pytest.fixture
def cbc(cleanup):
    return cleanup.enter_context(Cbc())


@pytest.fixture
def sp(cbc, gateway):
    start_broadcasting(gateway, cbc, listen=["smpp"], sections={
        "area harbour": {"cells": ["460-00-7-1"]}, "account other": {"secret": "other"}})
    return gateway.smpp(interface_version=0x50)


def broadcast(sp, tlvs=(), areas=(b"\0downtown",), **fields):
    sequence = sp.next_sequence()
    pdu = smpp.encode("broadcast_sm", sequence, source_addr=SERVICE_CODE, **fields, tlvs={
        smpp.MESSAGE_PAYLOAD: b"Road closed", CONTENT_TYPE: b"\x01\xa0\x01", COUNT: b"\x00\x05",
        INTERVAL: b"\x09\x00\x02"} | dict(tlvs))
    sp.write(reframe(pdu + b"".join(struct.pack(">HH", AREA, len(area)) + area for area in areas)))
    return sp.response(sequence)


def test_a_broadcast_is_sent_queried_updated_and_cancelled(gateway, sp, cbc):
    message_id = broadcast(sp, areas=[b"\0downtown", b"\0harbour\0"]).message_id
    order = cbc.orders.next()
    assert (order.message_id, order.text) == (40961, "Road closed")
    assert sorted(order.area) == sorted(CELLS + ["460-00-7-1"])
    assert (order.attributes["repeat-seconds"], order.attributes["count"]) == ("120", "5")
    cdr = gateway.api.cdr(message_id)
    assert (cdr["kind"], cdr["protocol"], cdr["status"]) == ("broadcast", "smpp", "sent")

    tlvs = sp.request("query_broadcast_sm", message_id=message_id).tlvs
    assert (tlvs[smpp.MESSAGE_STATE], tlvs[AREA], tlvs[SUCCESS], len(tlvs[END])) == (
        b"\x01", b"\0downtown", b"\x64", 17)

    updated = broadcast(sp, {smpp.MESSAGE_PAYLOAD: b"Road open"}, [b"\0downtown", b"\0harbour"],
                        message_id=message_id, replace_if_present_flag=1).message_id
    update = cbc.orders.next()
    assert (update.text, int(update.attributes["old-serial"])) == ("Road open", order.serial)
    gateway.api.cdr(updated)

    other = gateway.smpp(account="other", secret="other")
    for command in ["query_broadcast_sm", "cancel_broadcast_sm"]:
        assert other.request(command, message_id=updated).status == 0x0C
    assert sp.request("cancel_broadcast_sm", message_id=updated).status == 0
    assert cbc.orders.next().kind == "kill"
    state = sp.request("query_broadcast_sm", message_id=updated).tlvs[smpp.MESSAGE_STATE]
    assert state == b"\x04"
    # Only the responses: tshark 4.0 reads one octet of broadcast_rep_num's two.
    sp.transcript = [entry for entry in sp.transcript if not entry[0]]
    assert "100" in [row["smpp.broadcast_area_success"]
                     for row in dissect("smpp", [sp], "smpp.broadcast_area_success")]


def test_a_scheduled_broadcast_is_cancelled_before_any_cbc_hears_of_it(sp, cbc):
    message_id = broadcast(sp, schedule_delivery_time="000000010000000R").message_id
    tlvs = sp.request("query_broadcast_sm", message_id=message_id).tlvs
    assert (tlvs[smpp.MESSAGE_STATE], tlvs[SUCCESS]) == (b"\x00", b"\x00")
    assert sp.request("cancel_broadcast_sm", message_id=message_id).status == 0
    assert sp.request("cancel_broadcast_sm", message_id=message_id).status == 0x10F
    assert not cbc.orders


def test_a_wrong_broadcast_gets_its_own_status(sp, cbc):
    for arguments, status in [
        (dict(areas=[]), 0xC3),
        (dict(areas=[b"\0nowhere"]), 0x108),
        (dict(areas=[b"\0downtown", b"\0nowhere"]), 0x108),
        (dict(areas=[b"\x0013800138000"]), 0x108),
        (dict(areas=[b"\x02polygon"]), 0x109),
        (dict(areas=[b"\0downtown"] * 51), 0x10A),
        (dict(tlvs={INTERVAL: b"\x0e\x00\x01"}), 0x107),
        (dict(tlvs={CONTENT_TYPE: b"\x01"}), 0x10B),
        (dict(tlvs={CONTENT_TYPE: b"\x01\x11\x12"}), 0x101),
        (dict(tlvs={COUNT: b""}), 0x110),
        (dict(tlvs={smpp.MESSAGE_PAYLOAD: b"a" * 2000}), 0x01),
    ]:
        assert broadcast(sp, **arguments).status == status, str(arguments)[:80]
    assert not cbc.orders


def test_vendor_tlvs_do_not_disturb_a_submit_to_an_area_alias(sp, cbc):
    sp.submit("Road closed", to="99001", tlvs={0x1400: b"\x01\x02\x03"})
    assert cbc.orders.next().message_id == 40960
    assert sp.reports.next().report.stat == "DELIVRD"
