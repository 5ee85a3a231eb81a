"""What is particular to SGIP: its codes, repeats, Trace, and the connection back to the SP."""

import struct

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, sgip, text
from support.sgip import SgipClient, SgipListener
from support.wait import stays, wait_for
from support.wire import reframe

USER = "86" + PHONE


@pytest.fixture
def listener(cleanup):
    return cleanup.enter_context(SgipListener())


@pytest.fixture
def start(gateway, listener):
    """Starts the gateway with these account settings, and returns a bound client."""
    return lambda **account: gateway.start(
        listen=["sgip"], account=listener.account(**account)).sgip()


def way_back(gateway):
    (way,) = gateway.api.get("/v1/status").json["sgip_returns"]
    return way


def trace(sp, sequence, user=USER):
    answer = sp.request("trace", submit_sequence=sequence, user_number=user)
    assert answer.count == 1
    return sgip.TRACE_NODE.unpack(answer.nodes)


def test_refused_binds_get_their_codes_and_are_closed(gateway, start):
    sp = start(max_connections=1)
    assert sp.login().result == 2
    for login, result in [(dict(secret="wrong"), 1), (dict(account="nobody"), 1),
                          (dict(login_type=2), 4), ({}, 3)]:
        client = SgipClient(gateway.ports["sgip"])
        assert client.login(**login).result == result
        client.wait_closed()
    assert sp.try_submit().result == 0


def test_refused_submits_get_their_codes(gateway, start, smsc):
    sp = start()
    for fields, result in [
            (dict(sp_number="10000"), 5), (dict(report_flag=4), 5), (dict(priority=10), 5),
            (dict(message_type=1), 5), (dict(fee_value="1.5"), 5), (dict(expire_time="soon"), 5),
            (dict(content=b"x", message_coding=5), 5), (dict(to="86138x"), 6), (dict(to=[]), 6),
            (dict(to=[USER] * 101), 6), (dict(charge_number="nobody"), 5)]:
        assert sp.try_submit(**fields).result == result, fields
    for field in ("SPNumber", "ExpireTime", "MessageCoding", "UserNumber"):
        gateway.wait_log(f": {field}: ")
    sp.submit("lenient", to=PHONE, charge_number="", corp_id="", fee_value="", given_value="",
              priority=9, reserve=b"LINKID01")
    assert smsc.submits.next().short_message == b"lenient"


def test_a_misplaced_request_is_refused_and_an_unreadable_one_closes(gateway, start):
    sp = start()
    assert sp.request("deliver", user_number=USER).result == 7
    sp.submit()

    sequence = sp.next_sequence()
    sp.write(reframe(sgip.encode("submit", sequence, **sp.submit_fields())[:-9]))
    assert sp.response(sequence).result == 8
    sp.wait_closed()

    sp = gateway.sgip()
    sp.write(struct.pack(">II", 20, 0x77) + sequence)
    assert sp.response(sequence).result == 7
    sp.wait_closed()


def test_unbind_is_answered_after_the_submits_before_it(start):
    sp = start()
    for _ in range(5):
        sp.send_submit(report_flag=2)
    sp.request("unbind")
    sp.wait_closed()
    assert [pdu.name for pdu in sp.received[1:]] == ["submit_resp"] * 5 + ["unbind_resp"]


def test_a_silent_connection_is_closed_without_a_probe(start):
    sp = start(keepalive_seconds=1)
    sp.wait_closed()
    assert [pdu.name for pdu in sp.received] == ["bind_resp"]


def test_the_four_report_flags(gateway, start, smsc, listener):
    smsc.on_submit = lambda s: smsc.complete(s, s.short_message.decode())
    sp = start()
    sent = {sp.submit(stat, report_flag=flag).sequence: (flag, stat)
            for flag in range(4) for stat in ("DELIVRD", "UNDELIV")}
    wait_for(lambda: len(gateway.api.get("/v1/cdrs").json["items"]) == 8)
    reports = {sent[report.submit_sequence]: report.state for report in listener.reports.wait(5)}
    assert reports == {(0, "UNDELIV"): 2, (1, "DELIVRD"): 0, (1, "UNDELIV"): 2,
                       (3, "DELIVRD"): 0, (3, "UNDELIV"): 0}
    stays(lambda: (len(listener.reports), len(smsc.submits)) == (5, 6))


def test_failures_have_sgip_error_codes(start, smsc, listener):
    sp = start()
    for stat, err, code in [("UNDELIV", "001", 29), ("UNDELIV", "027", 25), ("EXPIRED", "000", 25),
                            ("UNDELIV", "011", 27), ("UNDELIV", "777", 28)]:
        smsc.script(lambda submit: smsc.complete(submit, stat, err))
        sp.submit()
        report = listener.reports.next()
        assert (report.state, report.error_code) == (2, code), (stat, err)
    smsc.script(lambda submit: smsc.refuse(submit, 0x45))
    sp.submit()
    assert listener.reports.next().error_code == 32
    assert not listener.user_reports


def test_content_beyond_one_sms_is_split_and_reported_once(start, smsc, listener):
    content = "长短信" * 100
    sequence = start().submit(content, message_coding=15).sequence
    assert text.on_handset(smsc.submits.wait(5)) == content
    assert listener.reports.next().submit_sequence == sequence
    stays(lambda: len(listener.reports) == 1)


def test_a_copy_is_answered_and_not_sent_again(gateway, start, smsc):
    sp = start()
    sequence = sp.next_sequence()
    sp.write(sgip.encode("submit", sequence, **sp.submit_fields("once")) * 2)
    assert [sp.response(sequence).result for _ in range(2)] == [0, 0]
    gateway.sgip().submit("once", sequence=sequence)
    sp.submit("other", sequence=sequence)
    assert [submit.short_message for submit in smsc.submits.wait(2)] == [b"once", b"other"]


def test_a_reused_sequence_number_can_be_refused(start):
    sp = start(sgip_reject_repeats=True)
    sequence = sp.submit("first").sequence
    assert sp.try_submit("second", sequence=sequence).result == 9
    assert sp.try_submit("first", sequence=sequence).result == 0


def test_trace_follows_one_recipient(gateway, start, smsc, listener):
    smsc.on_submit = smsc.hold
    sequence = start().submit(to=["8613000000001", USER]).sequence
    tracer = gateway.sgip(login_type=11)
    assert tracer.try_submit().result == 7
    node = trace(tracer, sequence)
    assert (node.result, node.node_id, len(node.receive_time), node.send_time) == (
        1, "001001", 12, "")

    submit = smsc.submits.find(destination_addr=USER)
    smsc.accept(submit)
    wait_for(lambda: trace(tracer, sequence).result == 0)
    assert trace(tracer, sequence).send_time >= node.receive_time
    smsc.receipt(submit, "UNDELIV", "001")
    listener.reports.wait()
    assert trace(tracer, sequence).result == 29
    assert trace(tracer, sequence, "8613000000001").result == 1
    assert trace(tracer, sequence, "8613999999999").result == 6
    assert trace(tracer, tracer.next_sequence()).result == 9


def test_trace_does_not_cross_accounts(gateway, start):
    gateway.configure({"account other": dict(secret="other-secret", service_codes=["1065"])})
    sequence = start().submit().sequence
    assert trace(gateway.sgip(account="other", secret="other-secret"), sequence).result == 9


def test_the_gateway_dials_on_demand_and_unbinds_when_idle(gateway, start, listener):
    sp = start(sgip_idle_seconds=1)
    stays(lambda: not listener.connections)
    assert way_back(gateway)["state"] == "idle"
    for count in (1, 2):
        sp.submit()
        listener.reports.wait(count)
        connection = listener.connections[count - 1]
        connection.wait_closed()
        assert [pdu.name for pdu in connection.received] == ["bind", "report", "unbind"]
    assert {(bind.login_type, bind.login_name) for bind in listener.binds} == {(2, "ismg")}
    assert len({pdu.sequence for peer in listener.connections for pdu in peer.received}) == 6
    assert "error" not in way_back(gateway)


def test_reports_wait_for_the_listener_and_status_says_why(gateway, start, listener):
    listener.stop()
    listener.secret = "changed"
    sequence = start().submit().sequence
    wait_for(lambda: "refused" in way_back(gateway).get("error", ""))
    listener.start()
    wait_for(lambda: "bad name or password" in way_back(gateway).get("error", ""))
    way = way_back(gateway)
    assert (way["account"], way["state"], way["waiting"]) == (ACCOUNT, "down", 1)
    assert sgip.RETURN_SECRET not in gateway.log

    listener.secret = sgip.RETURN_SECRET
    assert listener.reports.next().submit_sequence == sequence
    assert way_back(gateway)["state"] == "up"


def test_an_unconfirmed_report_survives_a_cut_and_a_crash(gateway, start, listener):
    listener.deliver_result = None
    sequence = start().submit(to=PHONE).sequence
    listener.reports.wait()
    listener.drop()
    listener.reports.wait(2)
    gateway.kill()
    gateway.start()
    assert {(report.submit_sequence, report.user_number)
            for report in listener.reports.wait(3)} == {(sequence, PHONE)}


def test_a_full_window_opens_further_connections(start, listener):
    listener.deliver_result = None
    sp = start(sgip_connections=2, deliver_window=2)
    for _ in range(6):
        sp.submit()
    listener.reports.wait(4)
    stays(lambda: (len(listener.connections), len(listener.reports)) == (2, 4))


def test_a_long_inbound_message_keeps_to_the_window(start, smsc, listener):
    listener.deliver_result = None
    start(deliver_window=1)
    content = "上行" * 80
    for part in text.split(content.encode("utf-16-be")):
        smsc.inbound(part, data_coding=8, esm_class=0x40, source_addr=PHONE, source_addr_ton=0)
    for count in (1, 2, 3):
        part = listener.inbound.next()
        stays(lambda: len(listener.inbound) == count, 0.1)
        assert (part.user_number, part.sp_number, part.tp_udhi) == (USER, SERVICE_CODE, 1)
        part.peer.answer(part, result=0)
    assert text.join([part.message_content for part in listener.inbound]).decode(
        "utf-16-be") == content


def test_a_receiving_connection_comes_before_the_listener(gateway, start, smsc, listener):
    start()
    cmpp = gateway.cmpp()
    smsc.inbound("first")
    cmpp.inbound.wait()
    cmpp.request("terminate")
    assert not listener.connections
    smsc.inbound("second")
    assert listener.inbound.next().message_content == b"second"


def test_user_reports_follow_the_subscribers_standing(start, smsc, listener):
    sp = start(sgip_user_reports=True)
    for stat, err in [("DELIVRD", "000"), ("UNDELIV", "013"), ("DELIVRD", "000"),
                      ("DELIVRD", "000"), ("UNDELIV", "001")]:
        smsc.script(lambda submit: smsc.complete(submit, stat, err))
        sp.submit()
        listener.reports.next()
    assert [(pdu.sp_number, pdu.user_number, pdu.user_condition)
            for pdu in listener.user_reports] == [(SERVICE_CODE, USER, n) for n in (1, 2, 0)]


def test_stopping_unbinds_both_directions(gateway, start, listener):
    sp = start()
    sp.submit()
    listener.reports.wait()
    gateway.stop()
    for peer in (sp, listener.connections[0]):
        peer.wait_closed()
        assert peer.received[-1].name == "unbind"
