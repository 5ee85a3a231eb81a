"""The cmpp, sgip and smgp links that log in to a carrier as an SP."""

import datetime
import subprocess

import pytest

from support import ACCOUNT, PHONE, SERVICE_CODE, smgp, text
from support.carriers import NAME, PASSWORD, CmppCarrier, SgipCarrier, SmgpCarrier
from support.pcap import dissect
from support.ports import HOST, free_port
from support.wait import wait_for

LONG = "长短信 " * 40
CARRIERS = {"cmpp3": CmppCarrier, "cmpp2": lambda: CmppCarrier(0x20), "sgip": SgipCarrier,
            "smgp": SmgpCarrier}


@pytest.fixture(params=CARRIERS)
def carrier(request, cleanup):
    return cleanup.enter_context(CARRIERS[request.param]())


def start(gateway, carrier, listen=(), **settings):
    gateway.configure(link=None)
    return gateway.start(link=carrier.link(**settings), listen=listen)


def link_status(gateway):
    (link,) = gateway.api.read("/v1/status")["links"]
    return link


def test_messages_reports_and_replies_pass(carrier, gateway):
    sp = start(gateway, carrier).cmpp()
    msg_id = sp.submit("hello").msg_id
    submit = carrier.submits.next()
    prefix = "86" if carrier.protocol == "sgip" else ""
    assert (submit.sender, submit.to) == (SERVICE_CODE, [prefix + PHONE])
    assert (submit.coding, submit.udhi, submit.content) == (0, 0, b"hello")
    assert carrier.report(submit) == 0
    report = sp.reports.next().report
    assert (report.msg_id, report.stat) == (msg_id, "DELIVRD")

    sp.submit("你好", to="+447700900123", msg_fmt=15)
    submit = carrier.submits.next()
    assert (submit.to, submit.coding) == (["00447700900123"], 8)
    assert submit.content == "你好".encode("utf-16-be")
    assert carrier.report(submit, delivered=False) == 0
    assert sp.reports.next().report.stat == "UNDELIV"

    for part in reversed(text.split(LONG[:80].encode("gb18030"), size=101)):
        assert carrier.inbound(15, part, udhi=1) == 0
    parts = sp.inbound.take(2)
    assert text.join([part.msg_content for part in parts]).decode("utf-16-be") == LONG[:80]
    assert (parts[0].src_terminal_id, parts[0].dest_id) == ("86" + PHONE, SERVICE_CODE)
    assert carrier.inbound(0, b"lost", to="10699999") == carrier.no_account
    assert sorted((cdr["kind"], cdr["status"]) for cdr in gateway.api.wait_cdrs(4)) == [
        ("mo", "delivered")] * 2 + [("mt", "delivered"), ("mt", "failed")]

    gateway.stop()
    assert carrier.connections[0].received[-1].name in ("terminate", "unbind", "exit")


def test_a_carrier_that_leaves_is_answered_and_dialled_again(carrier, gateway):
    sp = start(gateway, carrier).cmpp()
    sp.submit()
    first = carrier.submits.next().peer
    goodbye = {"cmpp": "terminate", "sgip": "unbind", "smgp": "exit"}[carrier.protocol]
    assert first.request(goodbye).name == f"{goodbye}_resp"
    first.wait_closed()
    sp.submit()
    assert carrier.submits.next().peer is not first


def test_a_long_text_goes_in_parts_and_has_one_report(carrier, gateway):
    sp = start(gateway, carrier, listen=["smpp"]).smpp()
    sp.submit(b"", data_coding=8, tlvs={0x0424: LONG.encode("utf-16-be")})
    submits = carrier.submits.take(3)
    assert all(submit.udhi for submit in submits)
    assert text.join([submit.content for submit in submits]).decode("utf-16-be") == LONG
    if carrier.protocol == "cmpp":
        assert [(s.pk_number, s.pk_total) for s in submits] == [(1, 3), (2, 3), (3, 3)]
    if carrier.protocol == "smgp":
        assert [s.tlvs[smgp.PK_NUMBER] + s.tlvs[smgp.PK_TOTAL] for s in submits] == [
            b"\1\3", b"\2\3", b"\3\3"]
    for submit in submits:
        assert not gateway.api.cdrs()
        assert carrier.report(submit) == 0
    (cdr,) = gateway.api.wait_cdrs(1)
    assert (cdr["status"], cdr["parts"]) == ("delivered", 3)


def test_an_sps_own_parts_and_a_binary_push_arrive_whole(carrier, gateway):
    sp = start(gateway, carrier).cmpp()
    ascii_text = b"0123456789" * 30
    for part in text.split(ascii_text, size=153):
        sp.submit(part, msg_fmt=0, tp_udhi=1)
    submits = carrier.submits.take(3 if carrier.protocol == "smgp" else 2)
    assert text.join([submit.content for submit in submits]) == ascii_text
    for submit in submits:
        carrier.report(submit)
    assert [r.report.stat for r in sp.reports.take(2)] == ["DELIVRD"] * 2

    push = bytes.fromhex("0605040b8423f0") + bytes(range(133))
    sp.submit(push, msg_fmt=0xF5, tp_udhi=1)
    submit = carrier.submits.next()
    assert (submit.coding, submit.udhi, submit.content) == (0xF5, 1, push)


def test_busy_is_waited_out_a_refusal_fails_and_a_lost_submit_goes_again(carrier, gateway):
    sp = start(gateway, carrier, throttle_pause_ms=50).cmpp()
    carrier.results += [carrier.busy, carrier.refusal, None]
    refused = sp.submit("one").msg_id
    assert sp.reports.next().report.stat == f"IB:{carrier.refusal:04}"
    assert gateway.api.cdr(refused)["error"] == f"smsc_refused:{carrier.refusal}"
    sp.submit("two")
    carrier.submits.wait(3)
    carrier.drop()
    assert [s.content for s in carrier.submits.wait(4)] == [b"one", b"one", b"two", b"two"]
    carrier.report(carrier.submits[3])
    assert sp.reports.next().report.stat == "DELIVRD"


def test_a_refused_login_is_shown_with_its_code(carrier, gateway):
    carrier.password = "another"
    start(gateway, carrier)
    code = {"cmpp": 3, "sgip": 1, "smgp": 21}[carrier.protocol]
    wait_for(lambda: f"refused with {code} (" in link_status(gateway).get("reason", ""))
    assert PASSWORD not in gateway.log


def test_tshark_reads_a_cmpp_submit_with_the_links_settings(cleanup, gateway):
    carrier = cleanup.enter_context(CmppCarrier())
    sp = start(gateway, carrier, service_id="MBJ0001", fee_type="02", fee_code="10",
               corp_id="900001", keepalive_seconds=1).cmpp()
    sp.submit("hello", msg_level=2, valid_time="000000010000000R")
    submit = carrier.submits.next()
    expiry = datetime.datetime.strptime(submit.valid_time + "+0800", "%y%m%d%H%M%S032+%z")
    assert abs(expiry.timestamp() - datetime.datetime.now().timestamp() - 3600) < 60
    assert (submit.registered_delivery, submit.msg_level, submit.fee_user_type) == (1, 2, 0)
    fields = {"cmpp.Servicd_Id": "MBJ0001", "cmpp.submit.FeeType": "02",
              "cmpp.submit.FeeCode": "10", "cmpp.submit.Msg_src": "900001",
              "cmpp.Dest_terminal_Id": PHONE}
    rows = dissect("cmpp", carrier.connections, *fields)
    assert any(fields.items() <= row.items() for row in rows)

    for stat in ("ACCEPTD", "MK:0012"):
        assert carrier.report(submit, stat=stat) == 0
    assert sp.reports.next().report.stat == "MK:0012"
    assert carrier.connection().request("deliver", registered_delivery=1, msg_content=b"cut").result
    carrier.connection().received.find(name="active_test")
    carrier.connection().request("terminate")
    carrier.logins.wait(2)


def test_a_cmpp_link_follows_a_carrier_that_answers_in_2_0(cleanup, gateway):
    carrier = cleanup.enter_context(CmppCarrier(0x20))
    start(gateway, carrier, cmpp_version="3.0").cmpp().submit("hello")
    assert len(carrier.submits.next().raw) == 138 + 21 + 5


def test_sgip_guards_its_return_port_renews_when_idle_and_keeps_error_codes(cleanup, gateway):
    carrier = cleanup.enter_context(SgipCarrier())
    sp = start(gateway, carrier, keepalive_seconds=1).cmpp()
    msg_id = sp.submit("hello").msg_id
    submit = carrier.submits.next()
    assert (submit.corp_id, submit.fee_type, submit.charge_number) == ("12345", 1, "0" * 21)
    assert int.from_bytes(submit.sequence[:4], "big") == 3010012345

    stranger = carrier.dial_back()
    assert stranger.request("bind", login_type=2, login_name=NAME, login_password="x").result == 1
    stranger.wait_closed()
    stranger = carrier.dial_back()
    with pytest.raises(ConnectionError):
        stranger.request("report", submit_sequence=submit.id)

    carrier.logins.wait(2)
    assert carrier.connections[0].received[-1].name == "unbind"
    assert carrier.back().request("user_rpt").result == 0
    assert carrier.report(submit, state=1) == 0
    assert carrier.report(submit, delivered=False) == 0
    assert gateway.api.cdr(msg_id)["error"] == "UNDELIV:29"
    carrier.back().request("unbind")


@pytest.mark.parametrize("protocol", ["cmpp", "sgip", "smgp"])
def test_another_ismg_can_be_the_carrier(protocol, new_gateway, smsc):
    back = f"{HOST}:{free_port()}"
    far, near = new_gateway(), new_gateway()
    account = dict(secret=PASSWORD, service_codes=["1069"], tariff="standard",
                   sgip_address=back if protocol == "sgip" else None)
    far.start({f"account {NAME}": account}, account=None, listen=[protocol],
              node={"gateway_code": "002002"})
    link = dict(type=protocol, address=f"{HOST}:{far.ports[protocol]}", system_id=NAME,
                password=PASSWORD, connections=2)
    if protocol == "sgip":
        link |= dict(node_id="3010012345", return_address=back)
    if protocol == "smgp":
        link |= dict(bind="split")
    sp = near.configure(link=None).start(link=link).cmpp()

    sent = [sp.send_submit(f"第{n}条") for n in range(200)]
    ids = {sp.response(sequence).msg_id for sequence in sent}
    assert {(r.report.msg_id, r.report.stat) for r in sp.reports.wait(200)} == {
        (msg_id, "DELIVRD") for msg_id in ids}
    assert sorted(text.on_handset([s]) for s in smsc.submits) == sorted(
        f"第{n}条" for n in range(200))
    assert {submit.destination_addr for submit in smsc.submits} == {"86" + PHONE}
    assert smsc.inbound("回复").status == 0
    assert sp.inbound.next().msg_content.decode("utf-16-be") == "回复"
    near.api.wait_cdrs(201)


def test_sgip_runs_over_tls_in_both_directions(new_gateway, new_folder):
    pem, back = new_folder() / "both.pem", f"{HOST}:{free_port()}"
    pem.write_bytes(subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
         "-nodes", "-subj", "/CN=test", "-addext", f"subjectAltName=IP:{HOST}", "-keyout", "-"],
        check=True, capture_output=True).stdout)
    far, near = new_gateway(), new_gateway()
    far.configure(listen=["sgip"]).start(
        {"listen sgip": {"tls_cert": pem}}, node={"gateway_code": "002002"},
        account=dict(secret=PASSWORD, sgip_address=back, sgip_tls=True))
    near.env["SSL_CERT_FILE"] = str(pem)  # tls_ca would also ask for a client certificate
    near.configure(link=None).start(link=dict(
        type="sgip", address=f"{HOST}:{far.ports['sgip']}", system_id=ACCOUNT, password=PASSWORD,
        node_id="3010012345", return_address=back, tls=True, tls_cert=pem))
    sp = near.cmpp()
    sp.submit("hello")
    far.wait_log("the return connection to .* failed: .*certificate")
    far.reload(account={"sgip_tls_ca": pem})
    assert sp.reports.next().report.stat == "DELIVRD"
