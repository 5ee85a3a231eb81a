"""The SMPP link to an SMS centre: binds, window, keep-alives, time-outs and retries."""

import struct

import pytest

from support import smpp
from support.ports import HOST, free_port
from support.wait import stays, wait_for

QUICK = dict(retry_delay_seconds=1, throttle_pause_ms=300)


def texts(submits):
    return [submit.short_message.decode() for submit in submits]


def refusing(smsc, status):
    return lambda submit: smsc.refuse(submit, status)


def test_the_bind_carries_the_links_settings(gateway, smsc):
    gateway.start(link={"system_type": "VMS", "service_type": "CMT", "source_ton": 3,
                        "source_npi": 9, "password": "longer-than-eight"}).cmpp().submit()
    bind, submit = smsc.binds.next(), smsc.submits.next()
    assert (bind.name, bind.interface_version) == ("bind_transceiver", 0x34)
    assert (bind.system_id, bind.password, bind.system_type) == ("ismg", "longer-than-eight", "VMS")
    assert (submit.service_type, submit.source_addr_ton, submit.source_addr_npi) == ("CMT", 3, 9)
    assert "longer-than-eight" not in gateway.log


def test_split_binds_send_on_one_connection_and_receive_on_the_other(gateway, smsc):
    sp = gateway.start(link={"bind": "split"}).cmpp()
    assert sorted(peer.bind for peer in smsc.wait_bound(2)) == ["receiver", "transmitter"]
    for _ in range(4):
        msg_id = sp.submit().msg_id
        assert smsc.submits.next().peer.bind == "transmitter"
        assert sp.reports.next().report.msg_id == msg_id


def test_each_connection_has_a_window_and_responses_come_in_any_order(gateway, smsc):
    smsc.on_submit = smsc.hold
    sp = gateway.start(link={"connections": 3, "window": 2}).cmpp()
    connections = smsc.wait_bound(3)
    ids = [sp.submit(str(n)).msg_id for n in range(8)]
    first = smsc.submits.take(6)
    stays(lambda: len(smsc.submits) == 6)
    assert [sum(submit.peer is peer for submit in first) for peer in connections] == [2, 2, 2]

    smsc.complete(first[5])
    assert sp.reports.next().report.msg_id == ids[int(first[5].short_message)]
    seventh = smsc.submits.next()
    stays(lambda: len(smsc.submits) == 7)
    smsc.on_submit = smsc.complete
    for submit in reversed(first[:5] + [seventh]):
        smsc.complete(submit)
    assert sorted(deliver.report.msg_id for deliver in sp.reports.wait(8)) == sorted(ids)


def test_an_smsc_may_dial_in_with_outbind(gateway, smsc):
    port = free_port()
    sp = gateway.start(link={"address": None, "outbind_address": f"{HOST}:{port}", "bind":
                             "receiver", "outbind_system_id": "smsc", "outbind_password": "knock"},
                       route=None).cmpp()
    smsc.outbind(port, "smsc", "wrong").wait_closed()
    assert not smsc.binds
    smsc.outbind(port, "smsc", "knock")
    bind = smsc.binds.next()
    assert (bind.name, bind.system_id, bind.password) == ("bind_receiver", "ismg", "link-pw")
    assert smsc.inbound("dialled in").status == 0
    assert sp.inbound.next().msg_content == b"dialled in"


def test_a_response_from_one_who_dialled_in_does_not_throttle_the_link(gateway, smsc, cleanup):
    port = free_port()
    sp = gateway.start(link={"outbind_address": f"{HOST}:{port}", "outbind_system_id": "smsc",
                             "outbind_password": "knock", "throttle_pause_ms": 60000}).cmpp()
    smsc.wait_bound()
    stranger = smpp.SmppClient(port)
    cleanup.callback(stranger.close)
    stranger.send("submit_sm_resp", 1, status=0x58)
    stranger.ping()
    sp.submit()
    smsc.submits.next()
    assert "pausing" not in gateway.log


def test_the_smscs_requests_are_answered_while_the_window_is_full(gateway, smsc):
    smsc.on_submit = smsc.hold
    gateway.start(link={"window": 1}).cmpp().submit()
    peer = smsc.submits.next().peer
    for sequence in (0, 0x80000001):
        response = peer.request("enquire_link", sequence)
        assert (response.name, response.status) == ("enquire_link_resp", 0)
    assert smsc.inbound().status == 0


def test_a_quiet_link_is_tested_and_a_dead_one_is_dialled_again(gateway, smsc):
    gateway.start(link={"keepalive_seconds": 1, "response_timeout_seconds": 1})
    (peer,) = smsc.wait_bound()
    peer.received.find(name="enquire_link")
    peer.ping()
    smsc.answers_keepalives = False
    peer.wait_closed()
    smsc.binds.wait(2)


def test_a_refused_bind_is_tried_again_ever_more_slowly(gateway, smsc):
    smsc.bind_status = 0x05
    sp = gateway.start().cmpp()
    msg_id = sp.submit().msg_id
    first, second = smsc.binds.take(2)
    gateway.wait_log("smsc1.*RALYBND")
    assert not smsc.submits
    smsc.bind_status = 0
    third = smsc.binds.next()
    assert second.time - first.time > 0.4 and third.time - first.time > 1.4
    assert sp.reports.next().report.msg_id == msg_id


def test_bad_credentials_raise_an_alarm(gateway, smsc):
    smsc.bind_status = 0x0E
    gateway.start().wait_log("error.*smsc1.*password")


def test_a_bind_that_is_never_answered_is_given_up(gateway, smsc):
    smsc.bind_status = None
    sp = gateway.start(link={"response_timeout_seconds": 1}).cmpp()
    unanswered = smsc.binds.next()
    smsc.bind_status = 0
    sp.submit()
    assert smsc.submits.next().peer is not unanswered.peer


def test_unbind_from_the_smsc_is_answered_and_the_link_returns(sp, smsc):
    (peer,) = smsc.wait_bound()
    assert peer.request("unbind").name == "unbind_resp"
    peer.wait_closed()
    sp.submit()
    assert sp.reports.next().report.stat == "DELIVRD"


def test_only_what_was_unanswered_when_the_link_broke_is_sent_again(gateway, smsc):
    smsc.script(smsc.accept, smsc.hold)
    sp = gateway.start(link=QUICK).cmpp()
    ids = [sp.submit(text).msg_id for text in ("answered", "unanswered")]
    answered, _ = smsc.submits.take(2)
    smsc.drop()
    assert texts(smsc.submits.take(1)) == ["unanswered"]
    smsc.receipt(answered)
    assert [gateway.api.cdr(msg_id)["amount"] for msg_id in ids] == ["0.050000"] * 2
    assert len(smsc.submits) == 3


def test_a_submit_that_times_out_is_sent_again_and_billed_once(gateway, smsc):
    smsc.script(smsc.hold)
    sp = gateway.start(link=QUICK | {"response_timeout_seconds": 1}).cmpp()
    msg_id = sp.submit().msg_id
    first, second = smsc.submits.take(2)
    assert second.time - first.time > 0.9
    assert sp.reports.next().report.stat == "DELIVRD"
    smsc.complete(first)
    smsc.receiver().ping()
    assert gateway.api.cdr(msg_id)["amount"] == "0.050000"


def test_a_link_can_prefer_losing_a_message_to_sending_it_twice(gateway, smsc):
    smsc.on_submit = smsc.hold
    sp = gateway.start(link={"response_timeout_seconds": 1, "on_timeout": "unknown"}).cmpp()
    msg_id = sp.submit().msg_id
    assert sp.reports.next().report.stat.startswith("MA:")
    assert gateway.api.cdr(msg_id)["status"] == "unknown"
    assert len(smsc.submits) == 1


def test_a_final_refusal_fails_the_message_and_keeps_its_number(gateway, sp, smsc):
    statuses = {0x0B: None, 0x45: b"\0", 0x62: b"some-id\0", 0xFF: None, 0x400: None}
    for status, body in statuses.items():
        smsc.on_submit = lambda submit: submit.peer.answer(submit, status=status, body=body)
        msg_id = sp.submit().msg_id
        assert sp.reports.next().report.stat == f"MB:{status:04}"
        cdr = gateway.api.cdr(msg_id)
        assert cdr["status"] == "failed" and str(status) in cdr["error"]
    assert len(smsc.submits) == len(statuses)


def test_temporary_refusals_are_tried_again_without_holding_others_up(gateway, smsc):
    smsc.script(refusing(smsc, 0x08), refusing(smsc, 0x64))
    sp = gateway.start(link=QUICK).cmpp()
    for text in ("a", "b", "c"):
        sp.send_submit(text)
    assert [deliver.report.stat for deliver in sp.reports.take(3)] == ["DELIVRD"] * 3
    assert texts(smsc.submits)[:3] == ["a", "b", "c"]
    assert sorted(texts(smsc.submits)[3:]) == ["a", "b"]
    assert smsc.submits[3].time - smsc.submits[0].time > 0.9


def test_the_retry_table_is_the_links_own_and_retries_are_bounded(gateway, smsc):
    smsc.on_submit = lambda submit: smsc.refuse(submit, int(submit.short_message))
    sp = gateway.start(link=QUICK | {"retry_statuses": ["0x400"], "retry_attempts": 2}).cmpp()
    sp.submit("1024")
    sp.submit("8")
    assert [deliver.report.stat for deliver in sp.reports.take(2)] == ["MB:0008", "MB:1024"]
    assert texts(smsc.submits) == ["1024", "8", "1024", "1024"]
    assert smsc.submits[3].time - smsc.submits[2].time > 1.9


@pytest.mark.parametrize("name, status", [
    ("submit_sm_resp", 0x58), ("submit_sm_resp", 0x14), ("generic_nack", 0x58)])
def test_throttling_pauses_the_link_and_uses_up_no_tries(gateway, smsc, name, status):
    def throttle(submit):
        submit.peer.send(name, submit.sequence, status=status)
    smsc.script(throttle, throttle)
    sp = gateway.start(link=QUICK | {"window": 1, "retry_attempts": 0}).cmpp()
    sp.send_submit("a")
    sp.send_submit("b")
    assert [deliver.report.stat for deliver in sp.reports.take(2)] == ["DELIVRD"] * 2
    assert len(smsc.submits) == 4
    assert all(smsc.submits[n + 1].time - smsc.submits[n].time > 0.25 for n in (0, 1))


def test_a_submit_refused_for_its_bind_state_is_sent_again_after_a_new_bind(gateway, smsc):
    smsc.script(refusing(smsc, 0x04))
    sp = gateway.start(link=QUICK).cmpp()
    sp.submit()
    assert sp.reports.next().report.stat == "DELIVRD"
    assert smsc.submits[0].peer is not smsc.submits.wait(2)[1].peer


def test_generic_nack_in_place_of_a_response_fails_the_message(sp, smsc):
    smsc.script(lambda submit: submit.peer.send("generic_nack", submit.sequence, status=0x0B))
    sp.submit()
    assert sp.reports.next().report.stat == "MB:0011"


def test_what_matches_nothing_is_dropped_without_an_answer(sp, smsc):
    (peer,) = smsc.wait_bound()
    peer.send("generic_nack", 0, status=3)
    peer.send("submit_sm_resp", 4711, message_id="1")
    peer.send("alert_notification", source_addr="8613800138000", esme_addr="10690001")
    peer.ping()
    assert [pdu.name for pdu in peer.received] == ["bind_transceiver", "enquire_link_resp"]


def test_a_malformed_pdu_is_refused_and_only_an_impossible_length_ends_the_connection(sp, smsc):
    (peer,) = smsc.wait_bound()
    peer.write(struct.pack(">IIII", 16, 0x77, 0, 500))
    nack = peer.response(500)
    assert (nack.name, nack.status) == ("generic_nack", 3)
    body = smpp.encode("deliver_sm", 1, destination_addr="10690001", short_message=b"hello")[16:]
    for damaged in (body[:3], body[:-2], body + b"\x14\x00\x00\x09x"):
        assert peer.request("deliver_sm", body=damaged).status != 0

    peer.write(struct.pack(">IIII", 0x7FFFFFFF, 5, 0, 501))
    peer.wait_closed()
    assert (peer.received[-1].name, peer.received[-1].status) == ("generic_nack", 2)
    sp.submit()
    assert sp.reports.next().report.stat == "DELIVRD"
    assert not sp.inbound


def test_a_backlog_waits_in_the_store_and_drains_in_order(gateway, smsc):
    smsc.stop()
    sp = gateway.start().cmpp()
    sequences = [sp.send_submit(str(n), registered_delivery=0) for n in range(2000)]
    assert not any(sp.response(sequence).result for sequence in sequences)
    smsc.start()
    assert texts(smsc.submits.take(2000)) == [str(n) for n in range(2000)]
    wait_for(lambda: len(gateway.api.cdrs()) == 2000)
