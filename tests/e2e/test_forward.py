"""CMPP_FWD between gateways, on connections that either of them dials."""

import pytest

from support import PHONE, SERVICE_CODE, text
from support.carriers import MO, MO_REPORT, MT, MT_REPORT, PASSWORD, CmppCarrier, DiallingPeer
from support.ports import HOST
from support.wait import stays, wait_for

OURS, THEIRS = "001001", "002002"
THEIR_CODE = "10700002"
both_versions = pytest.mark.parametrize("version", [0x20, 0x30])


def peer_account(code=THEIRS, **settings):
    return {f"account {code}": dict(secret=PASSWORD, peer=True, tariff="standard") | settings}


def forward_link(address, code=THEIRS, **settings):
    return dict(type="cmpp", forward=True, peer_code=code, address=address,
                password=PASSWORD) | settings


def dial_in(gateway, version=0x30):
    peer = DiallingPeer(gateway.ports["cmpp"], version)
    assert peer.login(THEIRS, PASSWORD).status == 0
    return peer


@both_versions
def test_a_link_forwards_messages_and_takes_reports_and_replies(version, cleanup, gateway):
    far = cleanup.enter_context(CmppCarrier(version))
    gateway.configure(link=None).start(
        peer_account(), link=far.link(forward=True, peer_code=THEIRS, system_id=None))
    sp = gateway.cmpp()
    msg_id = sp.submit("hello", fee_type="02", fee_code="10", fee_user_type=1).msg_id
    fwd = far.forwarded.next()
    assert far.logins.next().source_addr == OURS
    assert len(fwd.raw) == (264 if version == 0x30 else 152) + 21 + 5
    assert vars(fwd).items() >= dict(
        source_id=OURS, destination_id=THEIRS, nodes_count=1, msg_fwd_type=MT, msg_id=msg_id,
        registered_delivery=1, service_id="TEST", msg_src="901234", fee_user_type=1, fee_type="02",
        fee_code="10", src_id=SERVICE_CODE, msg_content=b"hello").items()
    assert fwd.dest_id == ["86" + PHONE]
    assert far.connection().forward_report(msg_id).result == 0
    assert sp.reports.next().report.stat == "DELIVRD"

    # The peer may as well report on a connection of its own.
    msg_id = sp.submit("again").msg_id
    assert dial_in(gateway, version).forward_report(far.forwarded.next().msg_id,
                                                    "MC:0001").result == 0
    assert sp.reports.next().report.stat == "MC:0001"
    assert gateway.api.cdr(msg_id)["status"] == "unknown"

    response = far.connection().forward(MO, "回复", msg_id=77, pk_total=2, pk_number=2)
    assert vars(response).items() >= dict(msg_id=77, pk_total=2, pk_number=2, result=0).items()
    assert sp.inbound.next().msg_content.decode("utf-16-be") == "回复"
    assert far.connection().forward(MO, dest_id=["10699999"]).result == 9
    assert far.connection().forward(MO_REPORT, bytes(60)).result == 0


@both_versions
def test_a_peer_that_dials_in_sends_and_gets_reports_and_replies(version, gateway, smsc):
    gateway.start(peer_account(service_codes=[THEIR_CODE]), route={"prefixes": ["86"]})
    peer = dial_in(gateway, version)
    assert peer.forward(MT, "你好", msg_id=0xC0A0928134FDFFFF, src_id="10655001",
                        dest_id=[PHONE, "13900000002"]).result == 0
    assert [(s.source_addr, text.on_handset([s])) for s in smsc.submits.take(2)] == [
        ("10655001", "你好")] * 2
    reports = {fwd.src_id: fwd for fwd in peer.forwarded.take(2)}
    assert {phone: fwd.report.msg_id for phone, fwd in reports.items()} == {
        PHONE: 0xC0A0928134FDFFFF, "13900000002": 0xC0A0928134FD0000}
    fwd = reports[PHONE]
    assert (fwd.msg_fwd_type, fwd.source_id, fwd.destination_id) == (MT_REPORT, OURS, THEIRS)
    assert (fwd.dest_id, fwd.report.stat) == (["10655001"], "DELIVRD")

    smsc.inbound("reply", to=THEIR_CODE)
    fwd = peer.forwarded.next()
    assert (fwd.msg_fwd_type, fwd.nodes_count, fwd.src_id, fwd.dest_id, fwd.msg_content) == (
        MO, 1, "86" + PHONE, [THEIR_CODE], b"reply")
    assert {cdr["account"] for cdr in gateway.api.wait_cdrs(3)} == {THEIRS}


def test_what_cannot_be_taken_is_refused_with_its_code(gateway, smsc):
    gateway.start(peer_account(), route={"prefixes": ["86"]}, node={"max_hops": 2})
    peer = dial_in(gateway)
    for result, fields in [(9, dict(dest_id=["+447700900123"])), (111, dict(nodes_count=3)),
                           (1, dict(msg_fwd_type=4)), (13, dict(dest_id=[])),
                           (13, dict(dest_id=[], msg_fwd_type=MO)), (5, dict(fee_code="x")),
                           (1, dict(msg_fwd_type=MT_REPORT)), (101, dict(msg_fmt=1))]:
        assert peer.forward(MT, **fields).result == result, fields
    peer.write(bytes.fromhex("00000010 00000009 00000063 30303230"))
    assert peer.response(0x63).result == 1

    ordinary = DiallingPeer(gateway.ports["cmpp"])
    ordinary.login()
    assert ordinary.forward(MT).result == 2
    assert not smsc.submits
    assert peer.forward(MT, nodes_count=2).result == 0


def test_a_peer_may_send_on_our_connection_and_gets_its_report_there(cleanup, gateway, smsc):
    far = cleanup.enter_context(CmppCarrier())
    gateway.start({"link far": forward_link(far.address)})
    assert far.connection().forward(MT).result == 9
    gateway.restart(peer_account())
    far.logins.wait(2)
    far.connection().fwd_result = None
    assert far.connection().forward(MT, msg_id=77).result == 0
    assert far.forwarded.next().report.msg_id == 77
    far.drop()
    assert far.forwarded.next().report.msg_id == 77
    stays(lambda: len(far.forwarded) == 2)
    assert len(smsc.submits) == 1


def test_a_long_text_its_report_and_a_reply_cross_two_gateways(new_gateway, smsc):
    near, far = new_gateway(), new_gateway()
    near.configure(link=None, listen=["smpp"])
    far.start(peer_account(OURS) | {
        "link near": forward_link(f"{HOST}:{near.ports['cmpp']}", OURS),
        "route replies": dict(kinds=["mo"], prefixes=["1069"], links=["near"]),
    }, account=None, node={"gateway_code": THEIRS})
    near.start(peer_account(), link=forward_link(f"{HOST}:{far.ports['cmpp']}"))
    sp = near.smpp()
    long = "长短信 " * 40
    sp.submit(b"", data_coding=8, tlvs={0x0424: long.encode("utf-16-be")})
    assert text.on_handset(smsc.submits.take(3)) == long
    assert b"stat:DELIVRD" in sp.reports.next().short_message

    assert smsc.inbound("回复").status == 0
    reply = sp.inbound.next()
    assert (reply.source_addr, reply.short_message.decode("utf-16-be")) == ("86" + PHONE, "回复")
    assert {cdr["status"] for cdr in near.api.wait_cdrs(2)} == {"delivered"}


@pytest.mark.parametrize("victim", ["near", "far"])
def test_no_message_or_report_is_lost_when_a_gateway_is_killed(victim, new_gateway, smsc):
    near, far = new_gateway(), new_gateway()
    far.start(peer_account(OURS), node={"gateway_code": THEIRS}, link={"rate": 1000})
    near.configure(link=None).start(link=forward_link(f"{HOST}:{far.ports['cmpp']}", rate=1000))
    sp = near.cmpp()
    sp.deliver_result = None
    ids = {sp.response(n).msg_id for n in [sp.send_submit(f"n{n}") for n in range(400)]}
    smsc.submits.wait(100)
    gateway = near if victim == "near" else far
    gateway.kill()
    gateway.start()
    sp.close()
    sp = near.cmpp()
    wait_for(lambda: {deliver.report.msg_id for deliver in sp.reports} == ids)
    assert {cdr["status"] for cdr in near.api.wait_cdrs(400)} == {"delivered"}
    assert len({submit.short_message for submit in smsc.submits}) == 400


def test_a_loop_between_two_gateways_ends_at_the_hop_limit(new_gateway):
    near, far = new_gateway(), new_gateway()
    far.configure(link=None).start(
        peer_account(OURS), link=forward_link(f"{HOST}:{near.ports['cmpp']}", OURS),
        node={"gateway_code": THEIRS})
    near.configure(link=None).start(
        peer_account(), link=forward_link(f"{HOST}:{far.ports['cmpp']}"))
    sp = near.cmpp()
    msg_id = sp.submit("round and round").msg_id
    report = sp.reports.next().report
    assert (report.msg_id, report.stat) == (msg_id, "REJECTD")
    cdrs = near.api.wait_cdrs(3) + far.api.wait_cdrs(2)
    assert [cdr["error"] for cdr in cdrs].count("hop_limit") == 1
